"""The past peaks of demand sites with interval meters, kept from one security check to the next.

A ratchet looks back a year, which is hundreds of reads for each such site. So a month's are worked through
once, and again only after a change that reaches the month.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple
from weakref import WeakKeyDictionary

from gateway.billing.basis import readings_of
from gateway.instance.home import Instance
from gateway.meter.corrections import is_measured
from gateway.meter.totals import is_interval
from gateway.progress import batched
from gateway.store import dated_changes, reads
from gateway.store.database import Connection
from gateway.store.reads import Read
from rating.history import Reading, history_facts
from rating.periods import next_month
from rating.tariff import Tariff

_SITES_A_QUERY = 500


class _Month(NamedTuple):
    """A site has None if it had a longer read, which may belong with those of another month."""

    changes: int
    by_site: dict[str, list[Reading] | None]


_months: WeakKeyDictionary[Instance, dict[date, _Month]] = WeakKeyDictionary()


def of_sites(
    instance: Instance, db: Connection, site_ids: Sequence[str], since: date, through: date
) -> dict[str, list[Reading]]:
    """The days of those months that could set a ratchet, for each site that has only had intervals."""
    listed = [site_id for site_id, read in reads.latest(db, site_ids).items() if read.intervals]
    months = []
    first = since.replace(day=1)
    while listed and first <= through:
        months.append(_month(instance, db, listed, first))
        first = next_month(first)
    found = {}
    for site_id in listed:
        own = [month[site_id] for month in months]
        if None not in own:
            found[site_id] = list(chain.from_iterable(filter(None, own)))
    return found


def _month(
    instance: Instance, db: Connection, site_ids: Sequence[str], first: date
) -> Mapping[str, list[Reading] | None]:
    start_at = instance.calendar.start_of(first)
    end_at = instance.calendar.start_of(next_month(first))
    changes = dated_changes.before(db, end_at)
    kept = _months.setdefault(instance, {})
    month = kept.get(first)
    if month is None or month.changes != changes:
        month = kept[first] = _Month(changes, {})
    for page in batched([each for each in site_ids if each not in month.by_site], _SITES_A_QUERY):
        held = reads.overlapping(db, page, start_at, end_at)
        for site_id in page:
            month.by_site[site_id] = _peak_days(instance, held.get(site_id, []))
    return month.by_site


def _peak_days(instance: Instance, held: Sequence[Read]) -> list[Reading] | None:
    """A ratchet's year begins or ends in the month, so only the highest since or until some day can count."""
    if any(is_measured(read) and not is_interval(read) for read in held):
        return None
    tariff = instance.tariff
    days = readings_of(instance.calendar, tariff, list(filter(is_interval, held))) if held else []
    ratchets = [name for name, fact in tariff.facts.items() if fact.source == "history"]
    if any(tariff.facts[name].highest == "usage" for name in ratchets):
        return days
    wanted: set[int] = set()
    for name in ratchets:
        values = [(place, _value(tariff, name, day)) for place, day in enumerate(days)]
        wanted |= _records(values) | _records(reversed(values))
    return [days[place] for place in sorted(wanted)]


def _value(tariff: Tariff, name: str, day: Reading) -> Decimal | None:
    found = history_facts(tariff, [name], [day], day.end, day.end)
    return Decimal(found[name]) if found else None


def _records(values: Iterable[tuple[int, Decimal | None]]) -> set[int]:
    """The places of those that are higher than all before them, or that cannot be compared."""
    places = set()
    highest = Decimal("-Infinity")
    for place, value in values:
        if value is None or value > highest:
            places.add(place)
            highest = highest if value is None else value
    return places
