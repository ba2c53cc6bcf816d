"""A sandbox with contracts. Sites are served by A from the first day of the contract year."""

from datetime import date, timedelta
from decimal import Decimal

from tests.support import A, Market


class Desk(Market):
    def __init__(self, folder, database, distributor, first, last):
        super().__init__(folder, database, distributor, f"{first}T12:00")
        self.first, self.last, self.sites = first, last, []

    def row(self, what, *more, expect=0, **cells):
        text = f"{','.join(cells)}\n{','.join(map(str, cells.values()))}\n"
        return self.load(what, text, *more, expect=expect)

    def add_site(self, rate, service, **facts):
        self.sites.append(self.site(len(self.sites) + 1))
        self.row(
            "sites",
            site_id=self.sites[-1],
            rate=rate,
            retailer_id=A,
            since=self.first,
            service=service,
            **facts,
        )

    def contract(self, contract_id="C1", expect=0, **terms):
        terms = {"contract_id": contract_id, "retailer_id": A, "start": self.first, "end": self.last} | terms
        rows = "".join(f"{site},{','.join(map(str, terms.values()))}\n" for site in self.sites)
        return self.load("contracts", f"site_id,{','.join(terms)}\n{rows}", expect=expect)

    def deliver(self, first, last, volume, contract_id="C1", **more):
        return self.row("deliveries", contract_id=contract_id, date=first, end=last, volume=volume, **more)

    def event(self, day, event, volume="", contract_id="C1", **more):
        return self.row(
            "contract-days", contract_id=contract_id, date=day, event=event, volume=volume, **more
        )

    def prices(self, first, last, **prices):
        self.load(
            "gas-prices",
            "name,start,end,price\n" + "".join(f"{n},{first},{last},{p}\n" for n, p in prices.items()),
        )

    def read(self, first, last, usage, site=0):
        self.row("reads", site_id=self.sites[site], start=first, end=last, usage=usage)

    def read_daily(self, first, last, usage, others=None):
        start = date.fromisoformat(first)
        days = [str(start + timedelta(n)) for n in range((date.fromisoformat(last) - start).days + 1)]
        rows = "".join(f"{self.sites[0]},{day},{day},{(others or {}).get(day, usage)}\n" for day in days)
        self.load("reads", "site_id,start,end,usage\n" + rows)

    def show(self, contract_id="C1"):
        return self.run("contract", "show", contract_id, "--json").json

    def days(self, contract_id="C1"):
        return {day["day"]: day for day in self.run("contract", "days", contract_id, "--json").json}

    def charges(self, contract_id="C1", expect=0):
        """Run the contracts, and give what one has been charged, but for administration."""
        self.run("contract", "run", expect=expect)
        charged = self.show(contract_id)["charges"].items()
        return {item: amount for item, amount in charged if "administration" not in item and Decimal(amount)}
