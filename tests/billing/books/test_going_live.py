"""Taking over from an earlier system: its unpaid invoices, and its numbers."""

import pytest

from tests.billing.books.clerk import (
    account_on,
    aging,
    correct,
    edit,
    invoice,
    journal,
    late,
    owed,
    page,
    pay,
    told,
)
from tests.console.forms import console_of, marked
from tests.support import A

HEADER = "retailer_id,reference,as_of,amount,due,late_charge\n"
OVERDUE = f"{A},1,2024-12-31,1000.00,2024-11-10,\n"
CURRENT = f"{A},2024/12,2024-12-31,500.00,2025-01-25,\n"


def bring(life, *rows, header=HEADER, expect=0):
    return life.run("import", "opening-balances", life.file(header + "".join(rows)), "--json", expect=expect)


def test_balances_age_by_their_due_dates_and_the_oldest_is_paid_first(each):
    assert bring(each, CURRENT, OVERDUE, f"{A},CN-3,2024-12-31,-100,,\n").json["added"] == 3
    assert "OLD-2024-12: $500.00 as of 2024-12-31, due on 2025-01-25" in told(each)
    assert bring(each, OVERDUE, CURRENT).json["unchanged"] == 2 and not told(each)
    pay(each, 300, "R")
    assert aging(each) == {"current": "500.00", "61-90": "600.00", "balance": "1100.00"}
    each.run("audit")


def test_they_are_the_first_invoices_previous_balance_and_neither_revenue_nor_taxed(equs):
    bring(equs, OVERDUE)
    [issued] = invoice(equs, 100)["invoices"]
    account = account_on(page(equs))
    assert (issued["total"], account["Previous balance"], account["Amount due"]) == ("105.00", 1000, 1105)
    assert equs.run("invoice", "show", 1, "--json").json["unpaid"] == "105.00"
    receivable = ("1200", "Accounts receivable")
    december = journal(equs, "2024-12")
    assert december == {receivable: "1000.00", ("1200", "Opening balances"): "-1000.00"}
    edit(equs, "distributors/equs/books.toml", "[accounts]\n", '[accounts]\nopening = "3900"\n')
    assert journal(equs, "2024-12")["3900", "Opening balances"] == "-1000.00"
    bring(equs, CURRENT)
    invoice(equs, 100)
    assert account_on(page(equs))["Other adjustments"] == 500
    equs.run("audit")


def test_only_lateness_after_the_balances_day_is_charged_and_simple_interest_stays_simple(equs):
    bring(equs, OVERDUE, CURRENT, f"{A},LC,2024-12-31,40,2024-12-11,yes\n")
    assert late(equs, "2025-01-26") == [("OLD-1/3", "20.00"), ("OLD-2024-12/1", "10.00")]


def test_an_old_late_charge_draws_more_where_they_compound(apex):
    bring(apex, f"{A},LC,2024-12-31,200,2024-12-11,yes\n")
    assert late(apex, "2025-02-12") == [("OLD-LC/2", "3.00"), ("OLD-LC/3", "3.05")]


def test_a_slip_is_voided_with_its_late_charges_and_imported_again(equs):
    bring(equs, OVERDUE)
    late(equs)
    mended = OVERDUE.replace("1000.00", "100.00")
    assert "ledger void" in bring(equs, mended, expect=1).out
    correct(equs, "void", "OLD-1")
    assert owed(equs) == "0.00"
    bring(equs, mended)
    late(equs)
    assert owed(equs) == "102.00"
    equs.run("audit")


def test_importing_the_file_again_does_not_bring_back_a_voided_row(equs):
    bring(equs, OVERDUE)
    correct(equs, "void", "OLD-1")
    [warning] = bring(equs, OVERDUE, CURRENT).json["warnings"]
    assert "line 2: OLD-1 was voided" in warning and owed(equs) == "500.00"


@pytest.mark.parametrize(
    ("row", "said"),
    [
        (f"{A},9,2024-12-31,5,,", "a debt needs the date"),
        (f"{A},9,2025-12-31,5,2025-01-01,", "in the future"),
        (f"{A},9,2024-12-31,5.001,2025-01-01,", "whole cents"),
        (f"{A},9,2024-12-31,5,2095-01-01,", "20 years"),
        (f"{A},1,2024-12-31,5,2025-01-01,", "line 2 has the same"),
        (f"{A},9,2024-12-31,5,2025-01-01,Credit note", "amount negative"),
        (f"{A},9,2024-12-31,5,2025-01-01,Paid", "not owed"),
        (f"{A},9,2024-12-31,-5,,Voided", "not owed"),
        ("100000009,9,2024-12-31,5,2025-01-01,", "no retailer"),
    ],
)
def test_a_bad_row_refuses_the_file(equs, row, said):
    assert said in bring(equs, OVERDUE, row, header=HEADER.replace("late_charge", "Type"), expect=1).out
    assert not aging(equs)


def test_a_status_that_leaves_it_owed_is_taken(equs):
    rows = (f"{A},{said},2024-12-31,5,2025-01-01,{said}\n" for said in ("Unpaid", "Partially paid", "Open"))
    assert bring(equs, *rows, header=HEADER.replace("late_charge", "Status")).json["added"] == 3


def test_numbers_go_on_from_the_old_system_and_a_slip_can_be_mended_until_one_is_used(each):
    each.run("invoice", "continue-after", 10410)
    assert "number 1042." in each.run("invoice", "continue-after", 1041).out
    assert invoice(each, 100)["invoices"][0]["number"] == 1042
    assert "1042 has been issued" in each.run("invoice", "continue-after", 1041, expect=1).err
    assert "eight digits" in each.run("invoice", "continue-after", 10**8, expect=1).err
    assert "number P8." in each.run("invoice", "continue-after", "P7").out
    assert invoice(each, 100)["invoices"][0]["number"] == 1043
    each.run("audit")


def test_the_console_does_both(market):
    with console_of(market) as clerk:
        assert marked(clerk.submit("/invoices", "Continue from it", last="INV-7"))[0] == "last"
        assert "number 1042." in clerk.does("/invoices", "Continue from it", last="1041").words
        file = (HEADER + OVERDUE).encode()
        clerk.does(
            clerk.submit("/imports", "Check the file", kind="opening-balances", file=file), "Import it"
        )
        account = f"/retailers/{A}/ledger"
        assert "$1,000.00" in clerk.get(account).words
        clerk.does(account, "Void the entry", reference="opening OLD-1", reason="A slip")
    assert owed(market) == "0.00"


@pytest.mark.parametrize(("column", "mark", "amount"), [("type", "Debit", "-100"), ("sign", "-", "100")])
def test_a_mark_that_contradicts_the_amount_is_refused(equs, column, mark, amount):
    header = f"retailer_id,reference,as_of,amount,due,{column}\n"
    said = bring(equs, f"{A},1,2024-12-31,{amount},2025-01-25,{mark}\n", header=header, expect=1)
    assert f"'{column}' is '{mark}'" in said.err


@pytest.mark.parametrize("balances_first", [True, False])
def test_a_payment_that_the_balance_may_already_allow_for_draws_a_warning(equs, balances_first):
    payments = f"retailer_id,date,amount,reference\n{A},2024-12-31,10,EARLY\n{A},2025-01-01,10,AFTER\n"
    imports = [lambda: bring(equs, OVERDUE), lambda: equs.load("payments", payments, "--json")]
    first, second = (
        "".join(each().json["warnings"]) for each in (imports if balances_first else reversed(imports))
    )
    assert (first, "'EARLY'" in second, "AFTER" in second) == ("", True, False)
