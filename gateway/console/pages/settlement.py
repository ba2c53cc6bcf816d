"""Settled load, from a month down to a day, and from an hour down to its sites."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter

from gateway.console import settlement_calendar
from gateway.console.pages.books import chosen_month
from gateway.console.remedies import with_link
from gateway.console.visit import ConsoleVisit
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.delivery import hour_ending
from gateway.settlement import results, schedule, sums
from gateway.settlement.stages import ADJUSTMENT, STAGES, Asked, read_stage
from gateway.settlement.sums import DayResult, Sum
from gateway.settlement.terms import settlement_terms, settles_gas
from gateway.store import settlement
from gateway.store.database import Connection
from gateway.store.rows import grouped
from gateway.store.settlement import Run
from gateway.web import forms
from gateway.web.charts import day_label
from gateway.web.forms import Typed
from gateway.web.routes import page
from gateway.web.visit import PAGE, Data, Visit, picked
from rating.periods import next_month
from transactions.errors import BadValue, shown

_PAINTS = ("one", "three", "four", "five", "two")
_OTHERS = "others"
_YEARS = range(1900, 3000)


@page("/settlement", "settlement.html")
def month(visit: ConsoleVisit, db: Connection) -> Data:
    instance, every_run = visit.instance, results.runs(db)
    first = chosen_month(visit, db)
    if every_run and not visit.query.text("month"):
        first = min(first, _last_settled(every_run).replace(day=1))
    end = next_month(first)
    stage, zone = _chosen(visit.query)
    everywhere = [
        each
        for run, days in results.standing_runs(db, first, end, stage)
        for each in sums.by_day(db, run, days)
    ]
    found = [each for each in everywhere if zone in (None, each.zone)]
    by_day = sorted(grouped(found, attrgetter("day")).items())
    periods = {day_label(day): by_retailer(own) for day, own in by_day}
    begun = bool(every_run) or schedule.settles(instance, db)
    return {
        **basis(instance),
        **_totals(visit, periods),
        "begun": begun,
        "month": first,
        "last": end - DAY,
        "zones": sorted({each.zone for each in everywhere} - {""}),
        "days": [
            {"day": day, "label": day_label(day), "stage": own[0].run.stage, "run": own[0].run.id}
            | figures(instance, sums.added(each.figures for each in own))
            for day, own in by_day
        ],
        "calendar": list(settlement_calendar.listed(schedule.entries(instance, db, first, end))),
        "runs": [described(visit, run) for run in reversed(results.runs(db, first, end))][:PAGE],
        "adjustments": [
            {"from": look.start, "to": look.end - DAY, "cause": look.finding}
            for look in settlement.looks(db)
            if look.stage == ADJUSTMENT
        ],
        "attention": _attention(visit) if begun else [],
    }


@page("/settlement/day", "settlement_day.html")
def hours(visit: Visit, db: Connection) -> Data:
    instance, day = visit.instance, _chosen_day(visit, db)
    stage, zone = _chosen(visit.query)
    found = results.by_retailer(db, day, day + DAY, stage, zone=zone)
    by_hour = grouped(found, attrgetter("start_at"))
    labels = {start_at: _label(instance, start_at) for start_at in by_hour}
    periods = {
        labels[start_at]: {each.retailer_id: sums.added([each]) for each in own}
        for start_at, own in by_hour.items()
    }
    return {
        **basis(instance),
        **_totals(visit, periods),
        "day": day,
        "run": {"id": found[0].run_id, "stage": found[0].stage} if found else None,
        "hours": [
            {"hour": number, "label": labels[start_at], "start": visit.show(start_at)}
            | figures(instance, sums.added(own))
            for number, (start_at, own) in enumerate(by_hour.items(), 1)
        ],
    }


@page("/settlement/sites", "settlement_sites.html")
def sites(visit: Visit, db: Connection) -> Data:
    from gateway.settlement.site_results import next_sites_of_hour

    instance, query, day = visit.instance, visit.query, _chosen_day(visit, db)
    start_at = chosen_hour(instance, query, day)
    stage, zone = _chosen(query)
    shares = [
        each
        for each in results.by_retailer(db, day, day + DAY, stage, zone=zone)
        if each.start_at == start_at
    ]
    listed, following = next_sites_of_hour(
        instance,
        db,
        start_at,
        stage,
        retailer_id=query.text("retailer") or None,
        zone=zone,
        first_site=query.text("site"),
        most=PAGE,
    )
    return {
        **basis(instance),
        "day": day,
        "label": _label(instance, start_at),
        "start": visit.show(start_at),
        "run": {"id": shares[0].run_id, "stage": shares[0].stage} if shares else None,
        "by_site": bool(shares) and settlement.has_pages(db, shares[0].run_id),
        "retailers": retailer_rows(instance, {each.retailer_id: sums.added([each]) for each in shares}),
        "total": figures(instance, sums.added(shares)),
        "sites": [each._asdict() for each in listed],
        "next": following,
    }


def basis(instance: Instance) -> Data:
    gas = settles_gas(instance)
    return {"gas": gas, "unit": instance.tariff.unit if gas else "kWh", "stages": STAGES}


def figures(instance: Instance, total: Sum) -> Data:
    """Gas's share is of the load, as Rider H is stated, and so is never unusual."""
    gas = settles_gas(instance)
    whole = total.load if gas else abs(total.to_buy)
    percent = 100 * total.ufe / whole if whole else None
    limit = settlement_terms(instance).electricity.unusual_ufe_percent
    return total._asdict() | {
        "to_buy": total.to_buy,
        "ufe_percent": None if percent is None else percent.quantize(Decimal("0.01")) + 0,
        "unusual": not gas and percent is not None and abs(percent) > limit,
    }


def by_retailer(found: Sequence[DayResult]) -> dict[str, Sum]:
    own = grouped(found, attrgetter("retailer_id"))
    return {retailer_id: sums.added(each.figures for each in days) for retailer_id, days in own.items()}


def retailer_rows(instance: Instance, totals: Mapping[str, Sum]) -> list[Data]:
    return [{"retailer_id": each} | figures(instance, totals[each]) for each in _largest_first(totals)]


def described(visit: Visit, run: Run) -> Data:
    days = Asked(run.stage, run.start, run.end).period
    return picked(run, "id stage actor") | {"days": days, "made_at": visit.show(run.made_at)}


def read_day(text: str) -> date:
    day = forms.day(text)
    if day.year not in _YEARS:
        raise BadValue(f"{shown(text)} is not in the years {_YEARS[0]} to {_YEARS[-1]}")
    return day


def chosen_hour(instance: Instance, typed: Typed, day: date) -> int:
    """Hours are counted from 1, so the one that the clocks repeat has a number of its own."""
    calendar = instance.calendar
    starts = range(calendar.start_of(day), calendar.start_of(day + DAY), 3600)
    numbered = {str(number): start_at for number, start_at in enumerate(starts, 1)}
    return starts[0] if settles_gas(instance) else numbered[typed.choice("hour", numbered, "1")]


def _chosen(query: Typed) -> tuple[str | None, str | None]:
    return query.optional("stage", read_stage), query.optional("zone", str.upper)


def _chosen_day(visit: Visit, db: Connection) -> date:
    if day := visit.query.optional("day", read_day):
        return day
    every_run = results.runs(db)
    return _last_settled(every_run) if every_run else visit.instance.today(db)


def _last_settled(runs: Sequence[Run]) -> date:
    return max(run.end for run in runs) - DAY


def _label(instance: Instance, start_at: int) -> str:
    calendar = instance.calendar
    return "Gas day" if settles_gas(instance) else f"HE {hour_ending(calendar, start_at)}"


def _largest_first(totals: Mapping[str, Sum]) -> list[str]:
    return sorted(totals, key=lambda retailer_id: (-totals[retailer_id].to_buy, retailer_id))


def _totals(visit: Visit, periods: Mapping[str, Mapping[str, Sum]]) -> Data:
    """From each day's or hour's sums by retailer. The chart gives the smallest retailers one colour."""
    totals = {
        retailer_id: sums.added(own[retailer_id] for own in periods.values() if retailer_id in own)
        for retailer_id in {retailer_id for own in periods.values() for retailer_id in own}
    }
    paints = dict(zip(_largest_first(totals), _PAINTS, strict=False))
    series = [(each, visit.retailer_names.get(each, each), paint) for each, paint in paints.items()]
    if len(totals) > len(paints):
        series.append((_OTHERS, "Other retailers", "rest"))
    points = []
    for label, own in periods.items():
        heights = {key: Decimal(0) for key, _, _ in series}
        for retailer_id, total in own.items():
            heights[retailer_id if retailer_id in paints else _OTHERS] += total.to_buy
        points.append({"label": label, **heights})
    return {
        "retailers": retailer_rows(visit.instance, totals),
        "total": figures(visit.instance, sums.added(totals.values())),
        "chart": {"series": series, "points": points},
    }


def _attention(visit: ConsoleVisit) -> list[Data]:
    """Of every month. An adjustment has a form of its own on the page."""
    items = (with_link(item, ()) for item in visit.outlooks.current().attention)
    return [
        item
        for item in items
        if str(item["link"]).startswith(("/settlement", "/imports?kind=temperatures"))
        and not str(item["key"]).startswith(f"settlement {ADJUSTMENT}")
    ]
