"""The invoice as a payables clerk reads it."""

import random
from datetime import date, timedelta
from decimal import Decimal

from gateway.billing import documents
from gateway.store import bills
from tests.billing.books.clerk import account_on, correct, invoice, late, owed, page, pay
from tests.support import A


def test_an_invoice_brings_the_account_forward(equs):
    invoice(equs, 1000)
    page(equs)
    late(equs, "2025-02-20")
    pay(equs, 50, "<b>R", "--on", "2025-01-02")
    correct(equs, "write-off", "--amount", 7)
    invoice(equs, 200)
    text = page(equs)
    assert account_on(text) == {
        "Previous balance": 1050,
        "Payments since": -50,
        "Late charges": 20,
        "Other adjustments": -7,
        "Current charges": 210,
        "Amount due": 1223,
    }
    assert "1,013.00 of the amount due is overdue" in text
    assert "2025-01-02 Payment &lt;b&gt;R" in text and "Write-off WO-1: A slip" in text


def test_a_negative_total_is_a_credit_note_that_nets_its_usage(each):
    site = each.add()
    each.read(site, "2025-01-01", "2025-01-14", "1234.5")
    each.bill("2025-01-14")
    assert "Total usage 1,234.5 kWh" in page(each)
    pay(each, owed(each), "R")
    each.read(site, "2025-01-01", "2025-01-14", 1000, "--replace")
    each.bill("2025-01-14")
    text = page(each)
    assert "<title>Credit note 2<" in text and ", due " not in text
    assert "Total usage -234.5 kWh: 1,000 kWh billed, less 1,234.5 kWh cancelled" in text
    assert account_on(text)["Amount due (a credit: do not pay)"] == Decimal(owed(each)) < 0


def test_an_invoice_renders_with_a_rate_that_has_left_the_tariff(equs):
    invoice(equs, 10)
    draft = bills.DraftInvoice(1, A, 1, 0, '[["99", true, 1, -500]]', date(2025, 1, 1), date(2025, 1, 9))
    with equs.instance.database.read() as db:
        shown = documents.invoice_page(equs.instance, db, bills.get_invoice(db, 1), draft, "file")
    assert ("Cancelled: Rate 99", "1", "-5.00") in shown.rows and documents.as_pdf(shown).startswith(b"%PDF")


def test_every_invoice_adds_up_and_follows_the_last(apex):
    chance, day, previous = random.Random(1), date(2025, 1, 15), 0
    for number in range(8):
        invoice(apex, chance.randrange(-300, 1000))
        *parts, due = account_on(page(apex)).values()
        assert parts[0] == previous and sum(parts) == due == Decimal(owed(apex))
        previous, day = due, day + timedelta(chance.choice((0, 25, 40)))
        late(apex, day)
        pay(apex, chance.randrange(1, 700), f"R{number}", "--on", day - timedelta(chance.randrange(90)))
        slips = [("void", f"R{number // 2}"), ("waive", f"{number}/1"), ("refund", "--reference", number)]
        correct(apex, *chance.choice(slips), expect=None)
    apex.run("audit")
