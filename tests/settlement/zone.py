"""Shorthand for settling a small zone by the commands."""

from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from gateway.instance.market_time import load_zone
from tests.support import A, B

ALBERTA = load_zone("America/Edmonton")
HOUR = timedelta(hours=1)
FIGURES = ("load", "loss", "ufe", "exported")


def jan(day):
    return date(2025, 1, day)


def midnight(day):
    return datetime(day.year, day.month, day.day, tzinfo=ALBERTA).astimezone(UTC)


def hours(first, last=None):
    """Of some days, both included, in UTC."""
    start, end = midnight(first), midnight((last or first) + timedelta(1))
    return [start + HOUR * n for n in range((end - start) // HOUR)]


def day_of(hour):
    return hour.astimezone(ALBERTA).date()


def span(start, length=HOUR):
    return f"{start.astimezone(ALBERTA).isoformat()},{(start + length).astimezone(ALBERTA).isoformat()}"


class Zone:
    def __init__(self, market):
        self.market = market

    def __getattr__(self, name):
        return getattr(self.market, name)

    def table(self, what, header, *lines, more=(), expect=0):
        return self.load(what, "\n".join([header, *lines, ""]), *more, expect=expect)

    def add(self, serial, retailer=A, rate="1137", since="2025-01-01", **columns):
        values = [self.site(serial), rate, retailer, since, *columns.values()]
        self.table(
            "sites", ",".join(["site_id,rate,retailer_id,since", *columns]), ",".join(map(str, values))
        )
        return self.site(serial)

    def read(self, site, first, last, usage, exported=""):
        self.table("reads", "site_id,start,end,usage,exported", f"{site},{first},{last},{usage},{exported}")

    def intervals(self, site, by_hour):
        self.table(
            "reads", "site_id,start,end,usage", *(f"{site},{span(h)},{kwh}" for h, kwh in by_hour.items())
        )

    def system(self, by_hour, zone="", point=""):
        lines = (f"{span(hour)},{kwh},{zone},{point}" for hour, kwh in by_hour.items())
        return self.table("system-load", "start,end,energy,zone,point", *lines)

    def flat(self, first, last, kwh, **where):
        return self.system(dict.fromkeys(hours(first, last), kwh), **where)

    def amend(self, site, first, *flags):
        return self.run("site", "amend", site, "--from", first, *flags, "--reason", "Found so")

    def settle(self, first, last, stage="initial", *more, expect=0):
        return self.run(
            "settle", "run", "--from", first, "--to", last, "--stage", stage, *more, expect=expect
        )

    def shown(self, first, last, *more):
        """By retailer and hour, or with --site by retailer and the day's start."""
        rows = self.run("settle", "show", "--from", first, "--to", last, *more, "--json").json
        return {
            (row["retailer_id"], datetime.fromisoformat(row["start"]).astimezone(UTC)): {
                name: Decimal(row[name]) for name in FIGURES
            }
            for row in rows
        }

    def daily(self, site, first, last, name="load", *more):
        return [row[name] for row in self.shown(first, last, "--site", site, *more).values()]

    def sent(self, retailer):
        """Collects the settlement files, and gives their kinds."""
        return sorted(name[:3] for kind in ("WS", "SSI", "SPV") for name in self.collect(retailer, kind))

    def attention(self):
        return "\n".join(item["text"] for item in self.run("status", "--json").json["attention"])

    def two_sites(self, last=None, load=10):
        """An hourly site of A's that takes 4 kWh, and a home of B's whose one read is 5 kWh an hour."""
        last = last or jan(4)
        plant, home = self.add(1), self.add(2, B)
        self.intervals(plant, dict.fromkeys(hours(jan(1), last), 4))
        self.read(home, jan(1), last, 5 * len(hours(jan(1), last)))
        self.flat(jan(1), last, load)
        return plant, home

    def check_files(self, retailer):
        """As a retailer would: each day's WSD adds up to its WSI. Returns both."""
        wsi, wsd = self.records(retailer, "WSI"), self.records(retailer, "WSD")
        left = defaultdict(Decimal)
        for sign, records in ((1, wsi), (-1, wsd)):
            for record in records:
                for name in ("settled_load", "settled_loss", "settled_ufe", "settled_exports"):
                    key = record["settlement_run"], record["settlement_zone"], record["settlement_day"], name
                    left[key] += sign * Decimal(record[name])
        assert not any(left.values())
        return wsi, wsd
