"""Finds gaps and implausible use in a site's reads. Neither refuses an import."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from gateway.imports.importing import MAX_WARNINGS
from gateway.instance.home import Instance
from gateway.meter.coverage import gaps, period_text, unread_meters
from gateway.meter.histories import Histories
from gateway.meter.meter_doubts import meter_doubts
from gateway.meter.shares import Shares
from gateway.meter.terms import meter_terms
from gateway.meter.totals import totalled
from gateway.progress import batched
from gateway.sites.timeline import timelines
from gateway.store import meters, reads, sites
from gateway.store.database import Connection
from gateway.store.meters import Meter
from gateway.store.reads import Read

STRANDED = "falls on days when the site was disconnected, out of season or unmetered"
# More sites than this in doubt are left to `gateway meter check`.
_MAX_DOUBTED = 20 * MAX_WARNINGS
_DAY = 86_400
_WEEK = 7 * _DAY


def exceeds(usage: str, seconds: int, daily: Decimal) -> bool:
    """A read shorter than a day is allowed a day's use."""
    return Decimal(usage) * _DAY > daily * max(seconds, _DAY)


def jumps(last: Read, read: Read, factor: int) -> bool:
    """Only reads of a week or more are compared, since shorter ones vary too much."""
    seconds = read.end_at - read.start_at
    last_seconds = last.end_at - last.start_at
    if seconds < _WEEK or last_seconds < _WEEK:
        return False
    return Decimal(read.usage) * last_seconds > Decimal(last.usage) * (seconds * factor) > 0


class Suspects:
    """The sites that an import checks as it ends. Until then, a later row may still fill a gap."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._doubted: dict[str, int] = {}

    def doubts(self, db: Connection) -> Iterator[tuple[str, str]]:
        if self._doubted:
            yield from doubts(self._instance, db, self._doubted)

    def note(
        self, db: Connection, batch: Sequence[Read], latest: Mapping[str, Read], histories: Histories
    ) -> None:
        terms = meter_terms(self._instance)
        lowest = min(terms.most_a_day.values(), default=Decimal("Infinity"))
        seasonal = [code for code, rate in self._instance.tariff.rates.items() if rate.season]
        idle = meters.sometimes_idle(db, histories.service, seasonal)
        histories.load(idle)
        latest = dict(latest)
        for read in batch:
            last = latest.get(read.site_id)
            if last and (read.start_at != last.end_at or jumps(last, read, terms.jump)):
                self._doubt(read.site_id, min(read.start_at, last.end_at))
            elif exceeds(read.usage, read.end_at - read.start_at, lowest) or (
                read.site_id in idle and histories.shares[read.site_id].stranded(read)
            ):
                self._doubt(read.site_id, read.end_at)
            if not last or read.end_at > last.end_at:
                latest[read.site_id] = read

    def _doubt(self, site_id: str, since: int) -> None:
        if site_id in self._doubted or len(self._doubted) < _MAX_DOUBTED:
            self._doubted[site_id] = min(since, self._doubted.get(site_id, since))


def every_doubt(instance: Instance, db: Connection, first: date) -> list[tuple[str, str]]:
    """A doubt about a meter holds bills for as long as it lasts, so it is listed whatever its date."""
    found: list[tuple[str, str]] = []
    last_site = ""
    while page := [site.id for site in sites.page(db, last_site, 500)]:
        found += doubts(instance, db, dict.fromkeys(page, instance.calendar.start_of(first)))
        last_site = page[-1]
    return found + list(every_meter_doubt(db))


def every_meter_doubt(db: Connection) -> Iterator[tuple[str, str]]:
    for page in batched(meters.unsettled_sites(db), 500):
        for site_id, own in meters.of_sites(db, page).items():
            yield from ((site_id, text) for text in meter_doubts(own))


def doubts(instance: Instance, db: Connection, since: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    """Each site's doubts about the reads that end at or after its instant."""
    known = timelines(db, since)
    fitted = meters.of_sites(db, since)
    for site_id, held in reads.overlapping(db, since, min(since.values()) - 1).items():
        shares = Shares(instance.calendar, instance.tariff, known[site_id])
        recent = [read for read in held if read.end_at >= since[site_id]]
        missed = _missed(shares, recent, fitted.get(site_id, []), since[site_id])
        yield from ((site_id, text) for text in (*_doubts(instance, shares, recent), *missed))


def _doubts(instance: Instance, shares: Shares, held: Sequence[Read]) -> Iterator[str]:
    calendar = instance.calendar
    terms = meter_terms(instance)
    totals = totalled(shares, held)
    for last, read in zip([None, *totals], totals, strict=False):
        if last and last.end_at < read.start_at and shares.seconds_in_use(last.end_at, read.start_at):
            yield f"no read covers {period_text(calendar, last.end_at, read.start_at)}"
        most = terms.most(shares.timeline.state_on(calendar.day_of(read.start_at)).rate)
        if exceeds(read.usage, read.end_at - read.start_at, most):
            doubt = f"is more than {most} a day"
        elif shares.stranded(read):
            doubt = f"{STRANDED}; it is kept"
        elif last and jumps(last, read, terms.jump):
            doubt = f"is over {terms.jump} times the daily use of the read before"
        else:
            continue
        period = period_text(calendar, read.start_at, read.end_at)
        yield f"{read.usage} {instance.tariff.unit} for {period} {doubt}"


def _missed(shares: Shares, held: Sequence[Read], fitted: Sequence[Meter], since: int) -> Iterator[str]:
    """One meter's gaps among the others' reads. The time since its last read is no gap yet."""
    if len(fitted) < 2 or not held:
        return
    end_at = held[-1].end_at
    start_at = max(since, min(read.start_at for read in held))
    of_all = set(gaps(held, start_at, end_at))
    for meter, begins, ends in unread_meters(shares, held, fitted, start_at, end_at):
        if ends < end_at and (begins, ends) not in of_all:
            yield f"no read of meter {meter} covers {period_text(shares.calendar, begins, ends)}"
