import pytest

from rating.errors import RatingError
from rating.security_grades import SCALE, grade, lowest, parse, split


@pytest.mark.parametrize(
    ("typed", "shown", "equal"),
    [
        ("S&P: bbb\u2212", "S&P BBB-", "BBB-"),
        ("sp:SD", "S&P SD", "D"),
        ("Moody's:baa3", "Moody's Baa3", "BBB-"),
        ("moodys:Aaa", "Moody's Aaa", "AAA"),
        ("moodys:Ca", "Moody's Ca", "CC"),
        ("Morningstar DBRS:BBB(low)", "DBRS BBB (low)", "BBB-"),
        ("dbrs:AL", "DBRS A (low)", "A-"),
        ("dbrs:AA (H)", "DBRS AA (high)", "AA+"),
        ("dbrs:CC (high)", "DBRS CC (high)", "CC"),
    ],
)
def test_each_agencys_rating_has_its_place_on_one_scale(typed, shown, equal):
    found = parse(typed)
    assert (str(found), SCALE[found.rank]) == (shown, equal)


@pytest.mark.parametrize(
    ("typed", "told"),
    [
        ("BBB", "not an agency and a rating"),
        ("fitch:A", "not a rating agency"),
        ("sp:Baa3", "not a rating of S&P"),
        ("sp:A:B", "not a rating of S&P"),
    ],
)
def test_what_is_no_rating_is_refused(typed, told):
    with pytest.raises(RatingError, match=told):
        parse(typed)


def test_an_agency_may_be_named_loosely_apart_from_its_rating():
    assert split("S&P: withdrawn ") == ("sp", "withdrawn")
    assert grade("Moody's", "A1").agency == "moodys"


def test_the_lowest_is_the_worst():
    assert lowest(map(parse, ["sp:A", "moodys:Baa1", "dbrs:AA"])) == parse("moodys:Baa1")
    assert lowest([]) is None
