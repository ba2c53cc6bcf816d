"""Works out when each meter was at its site, from its reads and from the dates that staff have stated."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple, TypedDict

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.placing import ESTIMATE
from gateway.store import dials, meters, reads
from gateway.store.database import Connection
from gateway.store.dials import Span
from gateway.store.meters import Meter
from gateway.store.reads import Read, Run
from gateway.tariffs.facts import load_facts
from transactions import errors
from transactions.ids import refuse_scientific


class ShownMeter(TypedDict):
    meter: str
    installed: date
    removed: date | None
    last_read: date | None


class _Seen(NamedTuple):
    """Days on which a meter is known to have been in place. Of a single reading, `end` is `start`."""

    start: date
    end: date
    meter: str
    read_on: date | None
    stated: bool = False


def read_meter(instance: Instance, cell: str) -> str:
    refuse_scientific(cell)
    size = instance.profile.fields["meter"].size
    if not cell or len(cell) > size or not cell.isprintable():
        raise errors.BadValue(f"{errors.shown(cell)} is not a meter number of up to {size} characters")
    # A spreadsheet strips leading zeros, which must not make it another meter.
    return cell.upper().lstrip("0") or "0"


def shown(instance: Instance, db: Connection, site_id: str) -> list[ShownMeter]:
    return [
        ShownMeter(meter=row.meter, installed=row.installed, removed=row.removed, last_read=row.last_read)
        for row in meters.of_site(db, site_id)
    ]


def note_reads(calendar: MarketCalendar, db: Connection, new: Iterable[Read]) -> set[str]:
    """Record that meters in place were read again. Returns the sites whose other reads need `refit`."""
    by_site: dict[str, list[Read]] = {}
    for read in new:
        by_site.setdefault(read.site_id, []).append(read)
    routine = read_again(calendar, db, by_site)
    meters.replace(db, routine, [meter for own in routine.values() for meter in own])
    return by_site.keys() - routine.keys()


def read_again(
    calendar: MarketCalendar, db: Connection, by_site: Mapping[str, Sequence[Read]]
) -> dict[str, list[Meter]]:
    """The meters of those sites where new reads change only when each was last read."""
    return {
        site_id: [_read_again(calendar, meter, by_site[site_id]) for meter in own]
        for site_id, own in meters.of_sites(db, by_site).items()
        if _are_routine(calendar, own, by_site[site_id])
    }


def refit(
    calendar: MarketCalendar, db: Connection, site_ids: Collection[str], stated: Mapping[str, Sequence[Meter]]
) -> dict[str, list[Meter]]:
    """Work out and store these sites' meters afresh. Of those `stated`, only the stated dates count."""
    found = _worked_out(
        calendar, site_ids, reads.runs(db, site_ids), dials.first_and_last(db, site_ids), stated
    )
    meters.replace(db, site_ids, [meter for own in found.values() for meter in own])
    return found


def foreseen(
    calendar: MarketCalendar, db: Connection, site_ids: Collection[str], cancelled: Collection[int]
) -> dict[str, list[Meter]]:
    """What `refit` will find once the staged reads stand, for the sites where nothing more follows from it.

    Such a site has no correction, and one meter, which is new or has only been read again.
    """
    before = meters.of_sites(db, site_ids)
    runs = reads.runs_once_published(db, site_ids, cancelled)
    after = _worked_out(
        calendar, site_ids, runs, dials.first_and_last(db, site_ids, with_staged=True), before
    )
    corrected = meters.corrections(db, site_ids)
    return {
        site_id: own
        for site_id, own in after.items()
        if site_id not in corrected and _is_new_or_read_again(before.get(site_id, []), own)
    }


def _is_new_or_read_again(before: Sequence[Meter], after: Sequence[Meter]) -> bool:
    match before, after:
        case [], [_]:
            return True
        case [was], [now]:
            return now == was._replace(last_read=_later(was.last_read, now.last_read))
    return False


def _worked_out(
    calendar: MarketCalendar,
    site_ids: Collection[str],
    runs: Mapping[str, Sequence[Run]],
    readings: Mapping[str, Sequence[Span]],
    stated: Mapping[str, Sequence[Meter]],
) -> dict[str, list[Meter]]:
    found = {}
    for site_id in site_ids:
        own = stated.get(site_id, ())
        seen = [_Seen(m.installed, m.installed, m.meter, None, stated=True) for m in own if m.install_stated]
        for run in runs.get(site_id, ()):
            read_on = calendar.day_of(run.read_at) if run.read_at else None
            seen.append(_Seen(calendar.day_of(run.start_at), calendar.day_of(run.end_at), run.meter, read_on))
        for span in readings.get(site_id, ()):
            seen += [_Seen(day, day, span.meter, day) for day in (span.first, span.last)]
        found[site_id] = _fitted(site_id, seen, stated_removals(own))
    return found


def stated_removals(own: Iterable[Meter]) -> set[tuple[str, date]]:
    return {(meter.meter, meter.removed) for meter in own if meter.removed and meter.removal_stated}


def first_difference(before: Sequence[Meter], after: Sequence[Meter]) -> date | None:
    """The first installation or removal that only one of two lists has."""
    was, now = (
        {(m.meter, day) for m in own for day in (m.installed, m.removed) if day} for own in (before, after)
    )
    return min((day for _, day in was ^ now), default=None)


def _are_routine(calendar: MarketCalendar, own: Sequence[Meter], new: Sequence[Read]) -> bool:
    """Whether the reads are all of meters in place, and begin well after the site's last change of meter."""
    settled_at = calendar.start_of(max(meter.removed or meter.installed for meter in own) + DAY)
    in_place = {meter.meter for meter in own if not meter.removed}
    return all(read.meter in in_place and read.start_at > settled_at for read in new)


def _read_again(calendar: MarketCalendar, meter: Meter, new: Sequence[Read]) -> Meter:
    ends = [
        read.end_at for read in new if read.meter == meter.meter and ESTIMATE not in load_facts(read.basis)
    ]
    if meter.removed or not ends:
        return meter
    return meter._replace(last_read=_later(meter.last_read, calendar.day_of(max(ends))))


def _fitted(site_id: str, seen: Sequence[_Seen], removals: Collection[tuple[str, date]]) -> list[Meter]:
    gone: list[Meter] = []
    latest: dict[str, Meter] = {}
    reached: dict[str, date] = {}
    for day, starting in groupby(sorted(seen, key=attrgetter("start", "end")), attrgetter("start")):
        latest = {name: _as_stated(meter, removals, day) for name, meter in latest.items()}
        for each in starting:
            meter = latest.get(each.meter)
            if meter and _had_left(meter, each):
                gone.append(meter)
                meter = None
            meter = meter or Meter(site_id, each.meter, day)
            stated = meter.install_stated or (each.stated and meter.installed == day)
            last_read = _later(meter.last_read, each.read_on)
            latest[each.meter] = meter._replace(last_read=last_read, install_stated=stated)
            reached[each.meter] = max(each.end, reached.get(each.meter, day))
        for meter in _exchanged(latest.values(), reached, day):
            latest[meter.meter] = meter._replace(removed=reached[meter.meter])
    every = [*gone, *(_as_stated(meter, removals, date.max) for meter in latest.values())]
    return sorted(every, key=attrgetter("installed", "meter"))


def _as_stated(meter: Meter, removals: Collection[tuple[str, date]], by: date) -> Meter:
    days = [day for name, day in removals if name == meter.meter and meter.installed <= day <= by]
    return meter._replace(removed=min(days), removal_stated=True) if days else meter


def _had_left(meter: Meter, seen: _Seen) -> bool:
    """Then it has been refitted."""
    if meter.removed is None or seen.start == meter.installed:
        return False
    return seen.start >= meter.removed and seen.end > meter.removed


def _exchanged(known: Collection[Meter], reached: Mapping[str, date], day: date) -> list[Meter]:
    """Meters whose reads stop as others' begin. A period read may count the day of the exchange for both.

    If more stop than begin, it is not yet known which have left.
    """
    arrivals = sum(meter.installed == day and not meter.install_stated for meter in known)
    stated = sum(meter.installed < day and meter.removed == day for meter in known)
    stopped = [
        meter
        for meter in known
        if not meter.removed and meter.installed < day and reached[meter.meter] in (day, day + DAY)
    ]
    return stopped if len(stopped) <= arrivals - stated else []


def _later(one: date | None, other: date | None) -> date | None:
    return max(filter(None, (one, other)), default=None)
