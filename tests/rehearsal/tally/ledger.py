"""Each retailer's balance, to the cent: its bill files with tax and its notices, less what it paid."""

import re
from collections import Counter
from decimal import ROUND_HALF_UP, Decimal

from tests.rehearsal.scenario import PLACES, RETAILERS
from tests.rehearsal.tally.files import cents

_GST = Decimal("0.05")
_MONEY = r"(-?[\d,]+\.\d\d)"


class Ledger:
    def __init__(self, happened):
        self._happened = happened
        self.balances = Counter()
        # By retailer and invoice number: the total that its bill file makes, and the one that it states.
        self._worked_out = {}
        self._stated = {}
        self._refunds_owed = []

    def billed(self, retailer, invoice, subtotal, one_time_charges):
        total = subtotal + int((subtotal * _GST).quantize(1, ROUND_HALF_UP))
        self._worked_out[retailer, invoice] = total
        self.balances[retailer] += total
        self._happened["invoices"] += 1
        for amount in one_time_charges:
            if (retailer, -amount) in self._refunds_owed:
                self._refunds_owed.remove((retailer, -amount))

    def paid(self, retailer, amount):
        self.balances[retailer] -= amount
        self._happened["payments"] += 1

    def promised(self, retailer, refund):
        self._refunds_owed.append((retailer, refund))
        self._happened["disputes"] += 1

    def read_invoice(self, retailer, content):
        page = content.decode()
        number = re.search(r"<h1>(?:Invoice|Credit note) (\d+)", page)[1]
        self._stated[retailer, number] = cents(re.search(rf"<td>Total<td><td>{_MONEY}", page)[1])

    def read_notice(self, retailer, content):
        text = " ".join(content.decode().split())
        for amount in re.findall(rf"Late charge \S+ of \${_MONEY} fell due", text):
            self.balances[retailer] += cents(amount)
            self._happened["late charges"] += 1
        for change, amount in re.findall(rf"Late charge \S+ is (reduced|raised) by \${_MONEY}", text):
            self.balances[retailer] += cents(amount) if change == "raised" else -cents(amount)
        for amount in re.findall(rf"\${_MONEY} was drawn and", text):
            self.balances[retailer] -= cents(amount)

    def disagreements(self, exported):
        for retailer, number in sorted(self._worked_out.keys() | self._stated.keys()):
            ours, stated = self._worked_out.get((retailer, number)), self._stated.get((retailer, number))
            if ours != stated:
                yield f"invoice {number} is for {stated} cents, and its bill file with tax for {ours}"
        theirs = {PLACES[row["retailer_id"]]: cents(row["balance"]) for row in exported}
        for place, retailer in enumerate(RETAILERS):
            ours, stated = self.balances[place], theirs.get(place, 0)
            if ours != stated:
                yield f"{retailer.id} owes {ours} cents, and {stated} in the gateway"
        for retailer, refund in self._refunds_owed:
            yield f"{RETAILERS[retailer].id} was not credited a dispute's refund of {refund} cents"
