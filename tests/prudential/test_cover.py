from datetime import date
from decimal import Decimal

import pytest

from gateway.prudential.cover import Holding, Rating, cover_on, guarantor_key, holdings, last_day, ratings_on
from gateway.store.instruments import Instrument
from gateway.store.security import RatingChange
from rating.security_grades import parse
from tests.prudential.facts import EQUS, TODAY, day, holding

MILLION = 10**6


def instrument(dollars=100, kind="bond", **more):
    return Instrument(7, "A", kind, "R", "Big  Parent", None, False, None, None, dollars * 100)._replace(
        **more
    )


def worth(*held, **guarantors):
    rated = [Rating(name.replace("_", " "), parse(text), day(-9)) for name, text in guarantors.items()]
    return [(item.counts, item.note) for item in holdings(held, EQUS.requirement.credit, rated, TODAY)]


def test_each_agencys_latest_rating_by_the_day_stands_unless_withdrawn():
    changes = [
        RatingChange("A", "sp", day(-9), "AA"),
        RatingChange("A", "dbrs", day(-9), "A"),
        RatingChange("B", "sp", day(-8), "B"),
        RatingChange("A", "dbrs", day(-1), ""),
        RatingChange("A", "sp", TODAY, "BBB"),
        RatingChange("A", "sp", day(1), "D"),
    ]
    assert ratings_on(changes, TODAY) == [("A", parse("sp:BBB"), TODAY), ("B", parse("sp:B"), day(-8))]


def test_a_holding_carries_its_instruments_facts_and_an_empty_one_is_left_out():
    row = instrument(kind="letter-of-credit", expires=day(5), non_renewal_on=day(-1), failed_on=day(1))
    [found] = holdings([instrument(0), row], EQUS.requirement.credit, [], TODAY)
    assert found == Holding(7, "A", row.kind, "R", row.issuer, 100, 100, day(5), day(-1), day(1), "")
    assert (found.name, found.cause) == ("letter of credit R", "instrument 7")


def test_it_counts_on_its_last_day_but_not_on_the_day_its_issuer_fails():
    assert worth(instrument(expires=TODAY), instrument(expires=day(-1)), instrument(failed_on=TODAY)) == [
        (100, ""),
        (0, "expired after 2025-03-09"),
        (0, "its issuer failed on 2025-03-10"),
    ]


def test_cover_on_a_later_day_drops_what_will_have_expired():
    held = [holding(1), holding(20, last_day=day(3)), holding(300, counts=Decimal(0))]
    assert [cover_on(held, day(n)) for n in (3, 4)] == [21, 1]
    assert str(cover_on([], TODAY)) == "0.00"


@pytest.mark.parametrize(
    ("renews", "notice", "last"),
    [
        (False, date(2027, 1, 1), date(2025, 6, 30)),
        (True, None, None),
        (True, date(2020, 1, 1), date(2025, 6, 30)),
        (True, date(2025, 6, 30), date(2025, 6, 30)),
        (True, date(2025, 7, 1), date(2026, 6, 30)),
        (True, date(2027, 7, 1), date(2028, 6, 30)),
    ],
)
def test_one_that_renews_ends_at_the_first_expiry_after_notice(renews, notice, last):
    assert last_day(instrument(expires=date(2025, 6, 30), renews=renews, non_renewal_on=notice)) == last


def test_a_guarantee_needs_its_own_guarantor_to_qualify():
    guarantee = instrument(kind="guarantee")
    assert worth(guarantee, another="sp:AAA") == [(0, "the guarantor is unrated")]
    assert worth(guarantee, big_parent="sp:BB+") == [(0, "the guarantor's rating, S&P BB+, does not qualify")]
    assert guarantor_key(" Big  PARENT ") == "big parent"


def test_one_guarantors_guarantees_share_its_limit():
    held = [
        instrument(9 * MILLION),
        instrument(10 * MILLION, "guarantee", issuer="Other"),
        instrument(6 * MILLION, "guarantee"),
        instrument(6 * MILLION, "guarantee", issuer="big parent"),
    ]
    assert worth(*held, big_parent="sp:BBB-", other="sp:BBB-") == [
        (9 * MILLION, ""),
        (10 * MILLION, ""),
        (6 * MILLION, ""),
        (4 * MILLION, "a guarantor rated S&P BBB- counts for $10,000,000.00 at most"),
    ]
