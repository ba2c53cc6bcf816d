"""What retailers say of their bills, and what they pay."""

from itertools import count

import pytest

from tests.support import A, B

_ids = count(1)


def invoice(life, amount, fee="unauthorized_use"):
    """An invoice of this amount and 5% tax. Returns its bill file's header ID."""
    life.run("bill", "charge", fee, "--retailer", A, "--amount", amount)
    life.bill("2099-01-01")
    return life.records(A, "TBF")[0]["record_id"]


def answer(life, kind, *fields, retailer=A):
    return life.send(
        retailer, kind, ",".join((kind, str(next(_ids)), "20250115090000", retailer, "0990", *fields))
    )


def late(life, day):
    life.clock(f"{day}T12:00")
    return [(row["date"], row["amount"]) for row in life.run("ledger", "late", "--json").json]


def aging(life):
    [ages] = [row for row in life.run("ledger", "aging", "--json").json if row["retailer_id"] == A]
    return {age: amount for age, amount in ages.items() if amount not in (A, "0.00")}


def test_a_rejected_file_is_replaced_until_a_person_is_needed(each):
    header = invoice(each, 100)
    assert each.code("bill_file_unknown") in answer(each, "TBA", header, retailer=B)
    for expected in (1, 1, 0):
        assert "Accepted: 1" in answer(each, "TBR", header, "Cannot load")
        each.run_jobs()
        records = each.records(A, "TBF")
        assert len([r for r in records if r["type"] == "FT" and r["total"] == "100.00"]) == expected
        header = records[0]["record_id"] if records else header
    assert "Cannot load" in each.attention()
    each.run("bill", "resend", 1)
    assert each.code("bill_file_answered") in answer(each, "TBA", header)
    assert "Accepted: 1" in answer(each, "TBA", each.records(A, "TBF")[0]["record_id"])
    assert "Cannot load" not in each.attention() and aging(each)["balance"] == "105.00"
    each.run("audit")


def test_a_dispute_is_tracked_to_its_end_and_the_amount_stays_due(equs):
    header = invoice(equs, 100)
    assert equs.code("bill_record_unknown") in answer(equs, "TBD", header, "Wrong", "7")
    answer(equs, "TBD", header, "Not our site", str(int(header) + 1))
    assert "Not our site" in equs.attention()
    assert late(equs, "2025-02-10") == [("2025-02-10", "2.10")]
    equs.run("dispute", "settle", 1, "--outcome", "It stands")
    equs.run("dispute", "settle", 1, "--outcome", "Again", expect=1)
    assert b"It stands" in equs.collect(A, "NOTICE").popitem()[1] and "Not our site" not in equs.attention()
    equs.clock("2027-01-16T09:00")
    assert equs.code("dispute_too_late") in answer(equs, "TBD", header, "Late")


def test_payments_settle_the_oldest_debt_and_a_dishonoured_one_is_undone(each):
    invoice(each, 1000)
    each.clock("2025-02-20T09:00")
    invoice(each, 2000)
    payments = f"retailer_id,date,amount,reference\n{A},2025-02-20,1000.00,=EFT1\n"
    each.load("payments", payments)
    assert "1 unchanged" in each.load("payments", payments).out
    assert aging(each) == {"current": "2100.00", "1-30": "50.00", "balance": "2150.00"}
    each.run("ledger", "dishonour", A, "=EFT1")
    assert aging(each) == {"current": "2100.00", "1-30": "1050.00", "balance": "3150.00"}
    assert each.charges() == [("dishonoured_payment", "30.00")]
    assert each.run("ledger", "statement", A, "--send", "--json").json[-1]["balance"] == "3180.00"
    assert each.collect(A, "STATEMENT").popitem()[1].decode() == each.run("ledger", "export").out
    assert ",'=EFT1,-1000.00," in each.run("ledger", "export").out
    each.run("audit")


def test_a_payment_file_with_errors_changes_nothing(equs):
    rows = f"{A},2025-01-02,5,R1\n{A},2025-01-02,6,R1\n999999999,2025-01-02,5,R2\n{A},2025-01-02,5.001,R3\n"
    refusal = equs.load("payments", "retailer_id,date,amount,reference\n" + rows, expect=1).err
    assert all(f"line {n}:" in refusal for n in (3, 4, 5)) and aging(equs) == {}


@pytest.mark.parametrize(
    ("distributor", "due", "charges"),
    [
        ("equs", "2025-02-09", [("2025-02-10", "21.00"), ("2025-03-10", "21.00")]),
        ("apex", "2025-02-05", [("2025-02-06", "15.75"), ("2025-03-06", "15.99")]),
    ],
)
def test_late_charges_are_simple_at_equs_and_compounded_at_apex(start, distributor, due, charges):
    life = start(distributor)
    invoice(life, 1000)
    assert late(life, due) == []
    assert late(life, "2025-03-20") == charges
    assert late(life, "2025-03-21") == []


def test_a_payment_on_the_due_date_draws_no_charge_however_late_it_is_entered(equs):
    invoice(equs, 1000)
    equs.clock("2025-03-01T09:00")
    equs.run("ledger", "pay", A, "--amount", "1050", "--reference", "R", "--on", "2025-02-09")
    assert late(equs, "2025-04-01") == []


def test_enbridge_charges_on_the_seventeenth_day_after_the_due_date_and_a_credit_lessens_it(start):
    life = start("enbridge")
    invoice(life, 1000, "adjustment")
    invoice(life, -200, "adjustment")
    # Due on January 18. With 13% tax, 904.00 is unpaid.
    assert late(life, "2025-02-03") == []
    assert late(life, "2025-03-04") == [("2025-02-04", "13.56"), ("2025-03-04", "13.76")]
