from decimal import Decimal

from gateway.meter.read_periods import read_periods
from gateway.meter.shares import Shares
from gateway.sites.timeline import timeline_of
from gateway.store import meters, reads


def dials(life, site, *lines, header="meter,date,reading", expect=0):
    return life.load(
        "dials", f"site_id,{header}\n" + "".join(f"{site},{line}\n" for line in lines), expect=expect
    )


def usage(life, site, first, last):
    """Days are of 2025, as `01-31`."""
    return life.run("usage", site, "--from", f"2025-{first}", "--to", f"2025-{last}", "--json").json


def used(life, site, first, last):
    return Decimal(usage(life, site, first, last)["usage"])


def fitted(life, site):
    with life.instance.database.read() as db:
        own = meters.of_site(db, site)
    return [(m.meter, f"{m.installed:%m-%d}", m.removed and f"{m.removed:%m-%d}") for m in own]


def held(life, site):
    with life.instance.database.read() as db:
        return reads.overlapping(db, [site], 0).get(site, [])


def periods(life, site):
    """The first day, the day after the last, the usage, and any meters that are unread."""
    instance = life.instance
    with instance.database.read() as db:
        shares = Shares(instance.calendar, instance.tariff, timeline_of(db, site))
        found = read_periods(shares, held(life, site), meters.of_site(db, site))
    return [
        (
            *(f"{instance.calendar.day_of(at):%m-%d}" for at in (period.start_at, period.end_at)),
            period.usage(shares),
            *(gap.meter for gap in period.unread),
        )
        for period in found
    ]


def doubts(life):
    return "\n".join(
        row["doubt"] for row in life.run("meter", "check", "--from", "2025-01-01", "--json").json
    )
