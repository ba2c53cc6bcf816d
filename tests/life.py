"""Requests written by hand in the wire order, so that these tests do not trust the layouts they check."""

import json
from datetime import date
from itertools import count

from gateway.sites.timeline import Timeline, timeline_of
from gateway.store.sites import ALWAYS, Service, Site, State
from tests.support import A

_ids = count(500_000)
CUSTOMER = "Pat Sample,780-555-0100,Box 1,Leduc,AB,T9E 1A1,Gate house,780-555-0101,NE-1-2-3-W4,,"


def jan(day):
    return date(2025, 1, day)


def served(retailer, day, request_id=""):
    """From a day of January 2025. With a request ID, by enrolment."""
    return Service("site", jan(day), retailer, request_id=request_id)


def timeline(*service, residential=None, energized=True, states=()):
    site = Site("site", residential, "", "", "", jan(1))
    return Timeline(site, list(service), [State("site", ALWAYS, "1137", energized, ""), *states])


def line(kind, retailer, site, rest, number=None):
    return f"{kind},{number or next(_ids)},20250115090000,{retailer},,0990,{site},{rest}\r\n"


def dsr(retailer, site, reason="DROP", day=""):
    return line("DSR", retailer, site, f"{day},{reason}")


def der(retailer, site, reason="NONPAY", day=""):
    return line("DER", retailer, site, f",{day},Pat Sample,780-555-0100,Dog in yard,{reason}")


def enr(retailer, site, day=""):
    return line("ENR", retailer, site, f",{day},,,")


def ror(retailer, site, day=""):
    return line("ROR", retailer, site, f",{day},,,")


def uci(retailer, site, details=CUSTOMER):
    return line("UCI", retailer, site, details)


class Life:
    """A `Market`, with shorthand for a site's life."""

    def __init__(self, market):
        self.market = market
        self._serials = count(1)
        self.default = market.instance.settings.default_supplier
        self.rate = {"equs": "1137", "gazifere": "2", "enbridge": "1"}.get(
            market.instance.settings.distributor, "11"
        )

    def __getattr__(self, name):
        return getattr(self.market, name)

    def add(self, residential="no", retailer=A, rate=None, energized="yes"):
        site = self.market.site(next(self._serials))
        header = "site_id,rate,retailer_id,since,residential,energized"
        self.load(
            "sites", f"{header}\n{site},{rate or self.rate},{retailer},2025-01-01,{residential},{energized}\n"
        )
        return site

    def ask(self, *lines):
        kind, _, _, retailer = lines[0].split(",")[:4]
        return self.send(retailer, kind, "".join(lines))

    def reasons(self, retailer, kind):
        names = {code.code: name for name, code in self.instance.profile.codes.items()}
        return [names[record["status"]] for record in self.records(retailer, kind)]

    def go(self, time):
        self.clock(time)
        self.run_jobs()

    def show(self, site, *more):
        return self.run("site", "show", site, *more, "--json").json

    def service(self, site):
        with self.instance.database.read() as db:
            return [(f"{row.start:%m-%d}", row.retailer_id) for row in timeline_of(db, site).service]

    def orders(self, *more):
        return self.run("order", "list", *more, "--json").json["orders"]

    def ready(self):
        """The numbers of the orders that a crew may act on."""
        lines = self.run("export", "orders", "--ready", "--json").out.splitlines()
        return [json.loads(each)["order_id"] for each in lines]

    def letters(self, retailer=A):
        return "".join(text.decode() for text in self.collect(retailer, "NOTICE").values())

    def complete(self, *more, expect=0):
        """Complete the newest open order."""
        return self.run("order", "complete", self.orders()[-1]["order_id"], *more, expect=expect)

    def deadlines(self, *more):
        listed = self.run("deadline", "list", *more, "--json").json["deadlines"]
        return [(item["kind"], item["state"]) for item in listed]

    def attention(self):
        return "\n".join(item["text"] for item in self.run("status", "--json").json["attention"])

    def read(self, site, first, last, usage, *more, expect=0, **columns):
        names, values = "".join(f",{name}" for name in columns), "".join(f",{v}" for v in columns.values())
        text = f"site_id,start,end,usage{names}\n{site},{first},{last},{usage}{values}\n"
        return self.load("reads", text, *more, expect=expect)

    def sent_reads(self, retailer=A):
        """The first day, the day after the last, usage, and ME, ES or CA."""
        return [
            (r["read_from"][4:8], r["read_to"][4:8], r["usage"], r["cancelled"] or r["quality"])
            for r in self.records(retailer, "DCM")
        ]

    def bill(self, through, *more):
        return self.run("bill", "--through", through, *more, "--json").json

    def charges(self, retailer=A):
        """Bill, and return the one-time charges that the retailer is sent."""
        self.bill("2099-01-01")
        return [(r["charge"], r["amount"]) for r in self.records(retailer, "TBF") if r["type"] == "OC"]
