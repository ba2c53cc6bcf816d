"""Works out what new reads cancel, what is stored, and what retailers are sent. It writes nothing."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from gateway.imports.importing import Problems, Report
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.checks import Suspects
from gateway.meter.corrections import corrected
from gateway.meter.coverage import period_text
from gateway.meter.delivery import Records, records_of
from gateway.meter.histories import Histories
from gateway.meter.intervals import intervals_of, is_short
from gateway.meter.placer import Placer
from gateway.meter.placing import Placing
from gateway.meter.read_columns import Batch, LinesOf
from gateway.sites.catalogue import why_not_listed
from gateway.store import meters, reads
from gateway.store.database import Connection
from gateway.store.reads import Read


class Exchange(NamedTuple):
    """`stored` has what is `sent`, and the rest of any day that has an interval `cancelled`."""

    cancelled: Sequence[Read]
    stored: Sequence[Read]
    sent: Sequence[Read]
    histories: Histories

    def records(self, calendar: MarketCalendar) -> Iterator[Records]:
        histories = self.histories
        histories.load_for([*self.cancelled, *self.sent])
        yield from records_of(calendar, self.cancelled, histories.service, histories.shares, cancelled=True)
        yield from records_of(calendar, self.sent, histories.service, histories.shares)


class Vetting:
    """Of one import."""

    def __init__(
        self,
        instance: Instance,
        problems: Problems,
        report: Report,
        number: int,
        today: date,
        *,
        replace: bool,
    ) -> None:
        self._instance = instance
        self._problems = problems
        self._report = report
        self._number = number
        self._today = today
        self._replace = replace
        self._suspects = Suspects(instance)

    def vet(self, db: Connection, batch: Batch, lines_of: LinesOf) -> Exchange:
        calendar = self._instance.calendar
        histories = Histories(self._instance, db, {read.site_id for _, read in batch})
        batch = self._possible(batch, lines_of, histories.service)
        latest = reads.latest(db, histories.service)
        self._suspects.note(db, [read for _, read in batch], latest, histories)
        placer = Placer(calendar, db, self._problems, self._report, self._number, replace=self._replace)
        return exchange_for(calendar, db, placer.place(batch, lines_of, latest, histories), histories)

    def warn_of_doubts(self, db: Connection) -> None:
        """Once all the reads stand."""
        if self._report.added or self._report.changed:
            for site_id, text in self._suspects.doubts(db):
                self._report.warn(f"site {site_id}: {text}")

    def _possible(self, batch: Batch, lines_of: LinesOf, known: Collection[str]) -> Batch:
        tomorrow = self._instance.calendar.start_of(self._today + DAY)
        possible = []
        for line, read in batch:
            if read.site_id in known and read.start_at < read.end_at <= tomorrow:
                possible.append((line, read))
            else:
                for own_line, interval in zip(lines_of(line, read), intervals_of(read), strict=True):
                    self._problems.add(own_line, self._why_impossible(interval, known))
        return possible

    def _why_impossible(self, read: Read, known: Collection[str]) -> str:
        if read.site_id not in known:
            return why_not_listed(self._instance.profile, read.site_id)
        if read.end_at <= read.start_at:
            return "the read ends before it starts"
        period = period_text(self._instance.calendar, read.start_at, read.end_at)
        return f"the read for {period} ends after today, {self._today}"


def exchange_for(
    calendar: MarketCalendar, db: Connection, placing: Placing, histories: Histories
) -> Exchange:
    """The new reads are packed, and corrected if their days are."""
    sent = stored = with_corrections(db, _packed(calendar, placing.placed), histories)
    if placing.kept:
        stored = with_corrections(db, _packed(calendar, [*placing.kept, *placing.placed]), histories)
    return Exchange(placing.displaced, stored, sent, histories)


def with_corrections(db: Connection, new: Sequence[Read], histories: Histories) -> Sequence[Read]:
    corrections = meters.corrections(db, histories.service)
    if not corrections:
        return new
    histories.load(corrections)
    fitted = meters.of_sites(db, corrections)
    return [
        corrected(histories.shares[site], read, corrections[site], fitted.get(site, []))
        if (site := read.site_id) in corrections
        else read
        for read in new
    ]


def _packed(calendar: MarketCalendar, new: Sequence[Read]) -> Sequence[Read]:
    loose = [read for read in new if _is_loose(read)]
    if len(loose) < 2:
        return new
    from gateway.meter.packing import packed

    return [read for read in new if not _is_loose(read)] + packed(calendar, loose)


def _is_loose(read: Read) -> bool:
    return not read.intervals and is_short(read) and not read.as_read
