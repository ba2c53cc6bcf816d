"""The electric method. Each site is loaded once, and kept on disk for the two later passes.

First come the measured and deemed sites, which leave the net system load. That spreads every other read,
and leaves what is unaccounted for. Only then can each site be given its days.
"""

import pickle
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from gateway.errors import Refused
from gateway.instance.day_runs import days_text
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.progress import Progress
from gateway.settlement.electric import sharing
from gateway.settlement.electric.by_site import SiteSettler
from gateway.settlement.electric.courses import Courses
from gateway.settlement.electric.findings import Findings
from gateway.settlement.electric.hours import Flags, Floats, Hours
from gateway.settlement.electric.ledger import Account, Ledger
from gateway.settlement.electric.pages import Loader, Page
from gateway.settlement.electric.patterns import Patterns, Portion
from gateway.settlement.electric.shapes import Shape, Shapes
from gateway.settlement.electric.sharing import Settled
from gateway.settlement.electric.system_load import HOUR, SystemLoad, hours_text, in_zone
from gateway.settlement.method import Keep, Totals
from gateway.settlement.stages import Asked
from gateway.settlement.terms import NET, settlement_terms
from gateway.store import retailers, settlement_inputs, sites
from gateway.store.database import Connection
from gateway.store.settlement import ShapeHour, ZoneHour
from rating.money import plain

# Float error in a net system load that is exactly zero is smaller than this, in kWh.
_NOISE = 1e-7


def work_out(instance: Instance, db: Connection, asked: Asked, keep: Keep, progress: Progress) -> Totals:
    working = _Working(instance, db, asked)
    total = 2 * sites.count(db)
    done = 0
    with TemporaryFile() as file:
        for page in working.pages():
            working.add_measured_and_deemed(page)
            in_run = page.measured.cut_to(working.run, working.window)
            pickle.dump(page._replace(measured=in_run), file, pickle.HIGHEST_PROTOCOL)
            done += len(page.site_ids)
            progress(done, total)
        working.check()
        net = working.net_system_load()
        for page in _read_back(file):
            working.add_profiled(page)
        settled, totals = working.share_out(net)
        settler = SiteSettler(working.run, working.window, working.patterns, working.ledger, settled)
        keep(settler.without_sites())
        for page in _read_back(file):
            keep(settler.days_of(page))
            done += len(page.site_ids)
            progress(done, total)
    return totals


def _read_back(file: IO[bytes]) -> Iterator[Page]:
    size = file.seek(0, 2)
    file.seek(0)
    while file.tell() < size:
        yield pickle.load(file)


class _Working:
    """`window` is the run, widened as far as its reads reach and system load is known."""

    def __init__(self, instance: Instance, db: Connection, asked: Asked) -> None:
        self._instance = instance
        self._db = db
        self._calendar = calendar = instance.calendar
        self._terms = settlement_terms(instance).electricity
        self.run = run = Hours(calendar, asked.start, asked.end)
        since, until = settlement_inputs.reach_of_reads(db, run.start_at, run.end_at)
        first, end = calendar.day_of(since), calendar.day_of(until - 1) + DAY
        self._system = SystemLoad(db, calendar.start_of(first), calendar.start_of(end))
        self._zones = self._system.zones(run.start_at, run.end_at)
        known = {zone: self._known_days(zone, first, end) for zone in self._zones}
        self.window = window = Hours(calendar, min(map(min, known.values())), max(map(max, known.values())))
        self._in_run = window.between(run.start_at, run.end_at)
        self._shapes = Shapes(calendar, db, window)
        for zone, days in known.items():
            self._shapes.net[zone] = Shape(window.start_at, np.empty(0), list(map(calendar.start_of, days)))
        self.patterns = Patterns(instance, self._shapes, run, window)
        self.ledger = Ledger(calendar, window, settlement_inputs.every_loss_factor(db))
        self._findings = Findings()
        # By zone: the period whose net system load spreads some read of the run.
        self._needed = dict.fromkeys(self._zones, (run.start_at, run.end_at))
        # By zone and profile.
        self._shapes_used: dict[tuple[str, str], Flags] = {}

    def pages(self) -> Iterator[Page]:
        courses = Courses(self._instance, self._zones)
        loader = Loader(
            self._instance, self._db, self.run, self.window, courses, self.patterns, self._findings
        )
        return loader.pages()

    def add_measured_and_deemed(self, page: Page) -> None:
        self.ledger.add_sites(page)
        for portion, weight in page.totals():
            if portion.profile == NET:
                self._need(portion)
            elif not portion.known:
                self._lacks_profile(portion)
            else:
                self.ledger.add_curves(self.patterns.curves(portion), weight, exported=portion.exported)
                used = self._shapes_used.setdefault(
                    (portion.zone, portion.profile), np.zeros(len(self.run), bool)
                )
                used[self.run.between(portion.start_at, portion.end_at)] = True

    def check(self) -> None:
        """Refuses the run if it lacks a zone's system load, a percentage, a profile or a rating fact."""
        run = self.run.start_at, self.run.end_at
        for (zone, loss_class), classed in sorted(self.ledger.classed.items()):
            if zone in self._zones:
                self._check_percentage(zone, loss_class, classed)
            elif classed[self._in_run].any():
                whose = f"are in zone {zone}" if zone else "have no zone"
                has = ", ".join(each or "sites with no zone" for each in self._zones)
                text = f"some sites {whose}, and there is system load for {self._period} only for {has}"
                self._findings.fault(text, zone, *run)
        self._findings.check(self._needed, run)

    def net_system_load(self) -> dict[str, Floats]:
        """Zone load, less the load and loss of the measured and deemed sites."""
        ledger, found = self.ledger, {}
        for zone in self._zones:
            net = np.array([float(self._system.delivered(zone, hour)) for hour in self.window.instants])
            for account in ledger.accounts(zone):
                net += ledger.exported[account] - ledger.load(account) - ledger.loss(account)
            net[abs(net) < _NOISE] = 0
            self._report_negative(zone, net)
            self._shapes.net[zone] = self._shapes.net[zone]._replace(weights=np.maximum(net, 0))
            found[zone] = net
        return found

    def add_profiled(self, page: Page) -> None:
        for portion, weight in page.totals():
            if portion.profile == NET and portion.known:
                self.ledger.add_curves(self.patterns.curves(portion), weight, exported=portion.exported)

    def share_out(self, net: Mapping[str, Floats]) -> tuple[dict[Account, Settled], Totals]:
        fallback = retailers.known(
            self._db, self._terms.unshared_ufe_to or self._instance.settings.default_supplier
        ).id
        settled: dict[Account, Settled] = {}
        hours: list[ZoneHour] = []
        for zone in self._zones:
            delivered = [self._system.delivered(zone, hour) for hour in self.run.instants]
            own, zone_load = sharing.share_zone(
                zone, self.ledger, delivered, self.run, self._in_run, fallback
            )
            hours += sharing.zone_hours(zone, own, zone_load, net[zone][self._in_run], self.run)
            settled |= own
        shares = list(sharing.shares(settled, self.run))
        return settled, Totals(shares, self._findings.notes(), hours, list(self._shape_hours(hours)))

    @property
    def _period(self) -> str:
        return days_text(self.run.days)

    def _known_days(self, zone: str, first: date, end: date) -> tuple[date, date]:
        """The unbroken days around the run for which a zone has all its system load, within a period."""

        def is_known(day: date) -> bool:
            hours = range(self._calendar.start_of(day), self._calendar.start_of(day + DAY), HOUR)
            return not any(self._system.silent(zone, hour) for hour in hours)

        since, until = self.run.start, self.run.end
        while since > first and is_known(since - DAY):
            since -= DAY
        while until < end and is_known(until):
            until += DAY
        return since, until

    def _need(self, portion: Portion) -> None:
        if portion.known:
            since, until = self._needed[portion.zone]
            self._needed[portion.zone] = min(since, portion.start_at), max(until, portion.end_at)
            if portion.cut_short and self._terms.unknown_system_load == "refuse":
                first, end = map(self._calendar.day_of, self._shapes.edges(portion.zone, NET))
                text = (
                    f"some reads reach beyond {first} to {end - DAY}, the days around the run that have "
                    f"system load{in_zone(portion.zone)}; import the rest"
                )
                self._findings.fault(text, portion.zone, portion.start_at, portion.end_at)

    def _lacks_profile(self, portion: Portion) -> None:
        zone, profile = portion.zone, portion.profile
        start_at, end_at = (
            max(portion.start_at, self.window.start_at),
            min(portion.end_at, self.window.end_at),
        )
        if not self._shapes.edges(zone, profile) and not settlement_inputs.weights(self._db, profile):
            text = (
                f"there is no profile {profile}; import it with `gateway import profiles`, or list it under "
                "net_profile_classes in settlement.toml if its sites follow the net system load"
            )
            self._findings.fault(text, zone, start_at, end_at)
            return
        day = self._calendar.day_of(start_at)
        while (since := self._calendar.start_of(day)) < end_at:
            day += DAY
            until = self._calendar.start_of(day)
            unknown = np.flatnonzero(np.isnan(self._shapes.weights(zone, profile, since, until))).tolist()
            hours = hours_text(self._calendar, [since + HOUR * position for position in unknown])
            text = f"profile {profile} has no weight for {hours}; import it with `gateway import profiles`"
            self._findings.fault(text, zone, since, until)

    def _check_percentage(self, zone: str, loss_class: str, classed: Flags) -> None:
        """Outside the run it matters only for load that is taken from the net system load."""
        matters = np.zeros(len(self.window), bool)
        needed = self.window.between(*self._needed[zone])
        matters[needed] = self.ledger.loaded(zone, loss_class)[needed]
        matters[self._in_run] = classed[self._in_run]
        lacking = self.window.day_of_hour[matters & np.isnan(self.ledger.loss_rates[loss_class])]
        if len(lacking):
            days = days_text({self.window.days[position] for position in lacking})
            text = f"loss class {loss_class} has no percentage for {days}; see `gateway import loss-factors`"
            self._findings.fault(text, zone, self.run.start_at, self.run.end_at)

    def _report_negative(self, zone: str, net: Floats) -> None:
        needed = self.window.between(*self._needed[zone])
        if hours := [self.window.instants[needed][position] for position in np.flatnonzero(net[needed] < 0)]:
            text = f"net system load is negative{in_zone(zone)} in {hours_text(self._calendar, hours)}"
            if self._terms.negative_net_load == "refuse":
                raise Refused(f"{text}; correct the system load or the reads")
            self._findings.note(f"{text}, and weighs nothing")

    def _shape_hours(self, hours: list[ZoneHour]) -> Iterator[ShapeHour]:
        run = self.run
        for hour in hours:
            weight = Decimal(max(hour.net, 0)) / sharing.PER_KWH
            yield ShapeHour(hour.start_at, hour.zone, NET, hour.day, plain(weight))
        for (zone, profile), used in self._shapes_used.items():
            weights = self._shapes.weights(zone, profile, run.start_at, run.end_at).tolist()
            whole_days = run.by_day(used.astype(float))[run.day_of_hour] > 0
            for position in np.flatnonzero(whole_days).tolist() if zone in self._zones else ():
                day = run.days[run.day_of_hour[position]]
                weight = Decimal(f"{weights[position]:.12g}")
                yield ShapeHour(run.instants[position], zone, profile, day, plain(weight))
