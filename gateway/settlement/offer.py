"""What load settlement offers the rest of the gateway."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from operator import attrgetter

from gateway.exchange.capability import Attention, Capability
from gateway.instance.day_runs import days_text
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.settlement import results, schedule
from gateway.settlement.due import COMPARED, run_due
from gateway.settlement.electric.system_load import in_zone
from gateway.settlement.stages import ADJUSTMENT, STAGES, Asked
from gateway.settlement.terms import settlement_terms
from gateway.store import settlement
from gateway.store.database import Connection
from gateway.store.rows import grouped
from gateway.store.settlement import Run, Share, ZoneHour

# An unusual share is raised for this long after its run.
_NEWS_FOR = 14 * 86_400


def _waiting(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    """One item for each stage, which says what its earliest run lacks."""
    waiting = [each for each in schedule.recent(instance, db) if each.state == "waiting"]
    for stage in STAGES:
        if own := [each for each in waiting if each.asked.stage == stage]:
            days = days_text([day for each in own for day in each.asked.days])
            text = f"The {stage} settlement of {days} is waiting: {own[0].waiting_for.splitlines()[0]}"
            yield Attention("warning", f"settlement {stage}", text, "See `gateway settle calendar`")


def _adjustments(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    for look in settlement.looks(db):
        which = f"The final settlement of {Asked(look.stage, look.start, look.end).period}"
        command = f"gateway settle run --from {look.start} --to {look.end - DAY} --stage {ADJUSTMENT}"
        remedy = f"Try `{command} --dry-run`, and send it without --dry-run"
        if look.stage == ADJUSTMENT:
            text = f"{which} needs an adjustment: {look.finding}"
            yield Attention("warning", f"settlement adjustment {look.start}", text, remedy)
        elif look.stage == COMPARED and look.finding:
            text = f"{which} can no longer be worked out: {look.finding.splitlines()[0]}"
            yield Attention("warning", f"settlement compared {look.start}", text, remedy)


def _unusual_ufe(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    """Of each recent run, over the days for which it still stands."""
    recent = [run for run in settlement.runs(db) if now - run.made_at < _NEWS_FOR]
    if not recent:
        return
    limit = settlement_terms(instance).electricity.unusual_ufe_percent
    start, end = min(run.start for run in recent), max(run.end for run in recent)
    for run, days in results.standing_runs(db, start, end):
        hours = settlement.of_run(db, run.id, ZoneHour, days) if run in recent else []
        for zone, own in grouped(hours, attrgetter("zone")).items():
            ufe, zone_load = sum(hour.ufe for hour in own), sum(abs(hour.zone_load) for hour in own)
            if 100 * abs(ufe) > limit * zone_load:
                share = f"{Decimal(100 * ufe) / zone_load:.1f}% of" if zone_load else "more than"
                text = (
                    f"Unaccounted-for energy is {share} the load{in_zone(zone)} "
                    f"in the {run.stage} settlement of {days_text(days)}"
                )
                remedy = "Look for missing or wrong reads and system load, then run the stage again"
                yield Attention("warning", f"unaccounted energy {run.id} {zone}".strip(), text, remedy)


def _adds_up(instance: Instance, db: Connection) -> Iterator[str]:
    for run in settlement.runs(db):
        days = Asked(run.stage, run.start, run.end).days
        shares = settlement.of_run(db, run.id, Share, days)
        given: Counter[tuple[str, int]] = Counter()
        for share in shares:
            given[share.zone, share.start_at] += share.load + share.loss + share.ufe
        for hour in settlement.of_run(db, run.id, ZoneHour, days):
            if not given[hour.zone, hour.start_at] == hour.zone_load == hour.load + hour.loss + hour.ufe:
                when = instance.calendar.show(hour.start_at)
                yield f"run {run.id}: the hour from {when} does not add up to the load{in_zone(hour.zone)}"
        if settlement.has_pages(db, run.id):
            yield from _sites_add_up(db, run, days, shares)


def _sites_add_up(db: Connection, run: Run, days: list[date], shares: list[Share]) -> Iterator[str]:
    from gateway.settlement import site_days

    left: Counter[tuple[str, date, str]] = Counter()
    for share in shares:
        left.update({(share.retailer_id, share.day, name): getattr(share, name) for name in site_days.ENERGY})
    try:
        for page in site_days.stored(db, run.id, days):
            left.subtract(site_days.sums(page))
    except site_days.Damaged:
        yield f"run {run.id}: its results by site are damaged"
        return
    for retailer_id, day in sorted({(who, day) for (who, day, _), difference in left.items() if difference}):
        yield f"run {run.id}: the sites of {retailer_id} do not add up to its share of {day}"


SETTLEMENT = Capability(
    slow_jobs={"load settlement": run_due},
    attention=[_waiting, _adjustments, _unusual_ufe],
    audits={"settled load adds up": _adds_up},
)
