from gateway.meter.interval_columns import as_columns
from gateway.meter.intervals import unpacked
from gateway.meter.packing import holding
from gateway.store.reads import Read


def valued(read, *pairs):
    return [read._replace(usage=usage, exported=exported) for usage, exported in pairs]


def test_columns_say_what_the_intervals_do():
    hours = Read("a", 0, 3 * 3600, "", False, "")
    quarters = Read("b", 900, 2700, "", True, "", meter="M1")
    reads = [
        holding(hours, valued(hours, ("1", ""), ("0.25", "2"), ("3", ""))),
        Read("a", 86_400, 31 * 86_400, "700", False, "", exported="12"),
        holding(quarters, valued(quarters, ("4", ""), ("5", ""))),
    ]
    rows = as_columns(reads).to_pylist()
    assert [row.pop("read") for row in rows] == [0, 0, 0, 1, 2, 2]
    assert [row.pop("exported") for row in rows] == [None, "2", None, "12", None, None]
    assert rows == [{name: getattr(read, name) for name in rows[0]} for read in unpacked(reads)]


def test_no_reads_give_no_rows():
    assert not len(as_columns([]))
