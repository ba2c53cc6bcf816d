import pytest

from gateway.billing.corrections import corrections
from gateway.store.bill_lines import BillLine, Wording
from gateway.store.bills import Bill, StoredBill
from tests.rating.small_tariff import day

WORDING = Wording("u", "delivery", "Usage", day(1), day(11), "kWh", 10, "1", "kWh", "usage", "Rate 1")
LINES = [BillLine(WORDING, "5", 130), BillLine(WORDING, "-2.5", -30), BillLine(WORDING, "0", 0)]


def due(first, end, cents=100, **more):
    return Bill("site", "A", day(first), day(end), "1", "5", False, "", cents, LINES)._replace(**more)


def billed(number, *args, **more):
    fields = due(*args, **more)._asdict()
    del fields["lines"]
    return StoredBill(id=number, invoice_number=1, **fields)


def differences(new, old):
    lines = {bill.id: LINES for bill in old}
    found = [correction for correction in corrections(new, old) if not correction.only_merges(lines)]
    return [bill for correction in found for bill in correction.entries(lines)]


def changes(new, old):
    added = differences(new, old)
    return [(bill.subtotal, bill.cancels, bill.replaces) for bill in added]


def test_only_what_is_new_is_added():
    assert changes([due(1, 11)], []) == [(100, None, None)]
    assert changes([due(1, 11, estimated=True, facts="{}")], [billed(7, 1, 11)]) == []
    assert changes([due(1, 11), due(11, 21, 50)], [billed(7, 1, 11)]) == [(50, None, None)]
    assert changes([], [billed(7, 1, 11)]) == [(-100, 7, None)]


@pytest.mark.parametrize(
    "change",
    [
        {"retailer_id": "B"},
        {"start": day(2)},
        {"end": day(10)},
        {"rate": "2"},
        {"usage": "6"},
        {"subtotal": 101},
    ],
)
def test_any_difference_that_matters_cancels_and_rebills(change):
    right = due(1, 11)._replace(**change)
    cancel, rebill = differences([right], [billed(7, 1, 11)])
    assert cancel.cancels == 7 and rebill == right._replace(replaces=7)


@pytest.mark.parametrize(("usage", "negated"), [("5", "-5"), ("0", "0"), (None, None)])
def test_a_cancel_repeats_its_bill_negated(usage, negated):
    lines = [BillLine(WORDING, "-5", -130), BillLine(WORDING, "2.5", 30), BillLine(WORDING, "0", 0)]
    [cancel] = differences([], [billed(7, 1, 11, usage=usage, replaces=3)])
    assert cancel == due(1, 11, -100, usage=negated, lines=lines, cancels=7)


def test_each_rebill_names_the_first_bill_that_it_overlaps():
    old = [billed(7, 5, 11), billed(8, 11, 21), billed(9, 30, 40)]
    new = [due(1, 6, 1), due(6, 8, 2), due(8, 15, 3), due(15, 25, 4), due(25, 30, 5), due(30, 40, 6)]
    assert changes(new, old) == [
        *[(-100, 7, None), (-100, 8, None), (1, None, 7), (2, None, 7), (3, None, 7), (4, None, 8)],
        *[(5, None, None), (-100, 9, None), (6, None, 9)],
    ]
    assert changes([due(1, 12, 1), due(12, 15, 2)], [billed(7, 1, 11), billed(8, 11, 21)])[-1] == (2, None, 8)


@pytest.mark.parametrize(
    ("change", "stands"),
    [
        ({"subtotal": 204}, True),
        ({"subtotal": 205}, False),
        ({"usage": "11"}, False),
        ({"rate": "2"}, False),
        ({"retailer_id": "B"}, False),
        ({"end": day(22)}, False),
    ],
)
def test_bills_that_one_would_only_merge_stand(change, stands):
    """The nine lines may differ by half a cent each."""
    merged = due(1, 21, 200, usage="10")._replace(**change)
    assert (changes([merged], [billed(7, 1, 11), billed(8, 11, 21)]) == []) is stands
