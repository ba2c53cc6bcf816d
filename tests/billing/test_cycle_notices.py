"""A retailer hears before its site's schedule changes (Apex 12.2(4))."""

from tests.support import A, B, rows


def moves(life, retailer):
    return [row for content in life.collect(retailer, "CYCLE").values() for row in rows(content)[1:]]


def test_the_retailer_of_a_site_that_moves_is_told_once_and_a_new_day_is_told_to_all(apex):
    moved, _ = apex.add(), apex.add(retailer=B)
    listed = apex.file(f"site_id\n{moved}\n", "north.csv")
    for _ in range(2):
        apex.run("cycle", "set", "north", "--day", 12, "--sites", listed)
    assert moves(apex, A) == [[moved, "default", "north", "2025-02-12", "2025-02-11"]]
    assert not apex.collect(B)

    apex.run("cycle", "set", "north", "--day", 20)
    [calendar] = apex.collect(B, "CALENDAR").values()
    assert rows(calendar)[1] == ["north", "2025-01-20", "2025-01-19"]
