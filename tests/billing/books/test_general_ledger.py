from decimal import Decimal

import pytest
import sqlalchemy as sa

from tests.billing.books.clerk import correct, edit, invoice, journal, late, pay
from tests.support import A

RECEIVABLE, BANK = ("1200", "Accounts receivable"), ("1000", "Bank")


def test_a_month_has_revenue_by_component_and_balances_with_the_ledger(each):
    each.read(each.add(), "2025-01-01", "2025-01-14", 280)
    each.run("bill", "charge", "member_deposit", "--retailer", A, "--amount", 40)
    [issued] = invoice(each, 100)["invoices"]
    lines = [record for record in each.records(A, "TBF") if record["type"] == "CH"]
    january = journal(each, "2025-01")
    assert january.pop(RECEIVABLE) == issued["total"]
    assert january.pop(("2210", "Tax: GST")) == "-" + issued["taxes"]["GST"]
    assert january.pop(("2300", "Fee: member_deposit")) == "-40.00"
    assert january.pop(("4800", "Revenue: fee")) == "-100.00"
    by_component = {}
    for line in lines:
        name = f"Revenue: {line['component']}"
        by_component[name] = by_component.get(name, 0) - Decimal(line["amount"])
    assert {name: Decimal(net) for (_, name), net in january.items()} == by_component and len(january) > 1
    each.run("audit")


def test_each_correction_goes_to_its_own_account(equs):
    invoice(equs, 1000)
    late(equs, "2025-02-20")
    pay(equs, 300, "R")
    pay(equs, 9, "S")
    correct(equs, "void", "S")
    correct(equs, "write-off")
    assert journal(equs, "2025-02") == {
        BANK: "300.00",
        RECEIVABLE: "-1050.00",
        ("4900", "Late charges"): "-21.00",
        ("6100", "Bad debts"): "771.00",
    }
    report = equs.run("ledger", "general", "--month", "2025-02", "--json").json
    assert (report["opening_receivable"], report["closing_receivable"]) == ("1050.00", "0.00")
    assert not report["closed"]


def test_each_tax_is_apart_under_the_operators_numbers_and_safe_in_a_spreadsheet(start):
    life = start("gazifere")
    invoice(life, 1000)
    edit(life, "distributors/gazifere/books.toml", '"QST" = "2220"', "")
    edit(life, "distributors/gazifere/books.toml", '"2210"', '"=1+1"')
    edit(life, "distributors/gazifere/books.toml", '"1200"', "11")
    assert journal(life, "2025-01") == {
        ("11", "Accounts receivable"): "1149.75",
        ("'=1+1", "Tax: GST"): "-50.00",
        ("2200", "Tax: QST"): "-99.75",
        ("4800", "Revenue: fee"): "-1000.00",
    }


def test_an_entry_backdated_into_an_exported_month_goes_to_the_next(each):
    invoice(each, 1000)
    each.clock("2025-02-03T09:00")
    journal(each, "2025-01", "--dry-run")
    pay(each, 50, "R", "--on", "2025-01-31")
    january = journal(each, "2025-01")
    assert january[BANK] == "50.00"
    pay(each, 70, "S", "--on", "2025-01-31")
    assert journal(each, "2025-01") == january
    assert journal(each, "2025-02") == {BANK: "70.00", RECEIVABLE: "-70.00"}
    assert "S of 100000001 is dated 2025-01-31" in each.run("ledger", "general", "--month", "2025-02").err
    each.run("ledger", "general", "--month", "9999-12", expect=1)
    each.run("ledger", "general", "--month", "January", expect=2)
    each.run("audit")


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ("UPDATE ledger SET kind = 'gift' WHERE reference = 'R'", "2025-01 is out of balance by -$50.00"),
        ("UPDATE ledger SET booked_on = '2025-02-01' WHERE reference = 'R'", "since they were exported"),
        ("UPDATE ledger SET undoes = 1 WHERE kind = 'void'", "does not negate"),
    ],
)
def test_the_audit_finds_books_that_do_not_reconcile(equs, change, finding):
    invoice(equs, 1000)
    pay(equs, 50, "R")
    pay(equs, 5, "S")
    correct(equs, "void", "S")
    equs.clock("2025-02-03T09:00")
    journal(equs, "2025-01")
    with equs.instance.database.write() as db:
        db.execute(sa.text(change))
    assert finding in equs.run("audit", expect=1).out
