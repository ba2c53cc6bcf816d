"""The ledger as a clerk works it: by its commands."""

import csv
import html
import io
import re
from decimal import Decimal

from tests.support import A


def invoice(life, amount, fee="adjustment"):
    """An invoice of this amount and its tax, issued today."""
    life.run("bill", "charge", fee, "--retailer", A, "--amount", amount)
    return life.bill("2099-01-01")


def pay(life, amount, reference, *more, expect=0):
    return life.run("ledger", "pay", A, "--amount", amount, "--reference", reference, *more, expect=expect)


def correct(life, command, *more, expect=0):
    return life.run("ledger", command, A, *more, "--reason", "A slip", expect=expect)


def owed(life):
    return life.run("ledger", "statement", A, "--json").json[-1]["balance"]


def late(life, day=None):
    if day:
        life.clock(f"{day}T12:00")
    return [(row["reference"], row["amount"]) for row in life.run("ledger", "late", "--json").json]


def aging(life):
    [ages] = [row for row in life.run("ledger", "aging", "--json").json if row["retailer_id"] == A]
    return {age: amount for age, amount in ages.items() if amount not in (A, "0.00")}


def told(life):
    return b"".join(life.collect(A, "NOTICE").values()).decode()


def page(life):
    """The HTML of the one invoice that is waiting."""
    [content] = [text for name, text in life.collect(A, "INV").items() if name.lower().endswith(".html")]
    return content.decode()


def account_on(text):
    """The lines of an invoice's account, without their details."""
    rows = re.findall(r"<tr><td>([^<]+)<td><td>([-\d,.]+)", text.partition("</table>")[0])
    return {html.unescape(label): Decimal(amount.replace(",", "")) for label, amount in rows}


def journal(life, month, *more):
    """Debits are positive."""
    rows = csv.DictReader(io.StringIO(life.run("ledger", "general", "--month", month, *more).out))
    return {
        (row["account"], row["name"]): str(Decimal(row["debit"]) - Decimal(row["credit"])) for row in rows
    }


def edit(life, name, old, new):
    if not (life.home / "config" / name).exists():
        life.run("config", "copy", name)
    copy = life.home / "config" / name
    assert old in copy.read_text()
    copy.write_text(copy.read_text().replace(old, new))
