"""An Apex sandbox, and short ways to feed its accounts."""

from decimal import Decimal

from tests.support import A, Market


class Apex(Market):
    def __init__(self, folder, database="", time="2025-01-15T09:00", distributor="apex"):
        super().__init__(folder, database, distributor, time)

    def give(self, what, first, last, quantity, *more, retailer=A, expect=0):
        text = f"retailer_id,date,end,quantity\n{retailer},{first},{last},{quantity}\n"
        return self.load(what, text, *more, expect=expect)

    def prices(self, first, last, low="2.00", high="3.00", *more):
        return self.load("market-prices", f"date,end,low,high\n{first},{last},{low},{high}\n", *more)

    def steady(self, first, last, nomination="2021.8"):
        """A load of 2,000 GJ, which 2,021.8 balances exactly."""
        self.give("backcasts", first, last, 2000)
        self.give("nominations", first, last, nomination)
        self.prices(first, last)

    def days(self, retailer=A):
        return {day["day"]: day for day in self.run("balance", "show", retailer, "--json").json}

    def notices(self, retailer=A):
        return "".join(text.decode() for text in self.collect(retailer, "NOTICE").values())

    def invoiced(self, through):
        invoices = self.run("bill", "--through", through, "--json").json["invoices"]
        return {each["retailer_id"]: Decimal(each["subtotal"]) for each in invoices}

    def attention(self):
        return "\n".join(item["text"] for item in self.run("status", "--json", expect=None).json["attention"])
