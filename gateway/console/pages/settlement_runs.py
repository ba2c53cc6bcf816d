"""Making a settlement run, and what a stored one changed."""

from collections.abc import Iterator

from gateway.console.chores import Asked, Outcome, Table, Work, chore
from gateway.console.pages.settlement import (
    basis,
    by_retailer,
    chosen_hour,
    described,
    figures,
    month,
    read_day,
    retailer_rows,
    sites,
)
from gateway.instance.day_runs import days_text
from gateway.instance.market_time import DAY
from gateway.settlement import results, stages, sums
from gateway.settlement.methods import method_of
from gateway.settlement.results import Changes
from gateway.settlement.stages import ADJUSTMENT, read_stage
from gateway.settlement.terms import settles_gas
from gateway.store import settlement
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.forms import FieldRefused
from gateway.web.routes import page
from gateway.web.visit import PAGE, Data, Visit, found

_SITES_NAMED = 20
_LARGEST = 100


@page("/settlement/runs/<number:number>", "settlement_run.html")
def stored_run(visit: Visit, db: Connection, number: int) -> Data:
    from gateway.settlement.site_results import changes_in

    instance, run = visit.instance, found(settlement.run(db, number), f"settlement run {number}")
    days = [each.day for each in settlement.settled_days(db, run.start, run.end) if each.run_id == run.id]
    standing = {each.id: own for each, own in results.standing_runs(db, run.start, run.end)}
    totals = by_retailer(sums.by_day(db, run, days))
    changes = changes_in(instance, db, run)
    skipped = visit.query.optional("skip", forms.whole) or 0
    return {
        **basis(instance),
        **described(visit, run),
        "days": days_text(days),
        "month": run.start.replace(day=1),
        "replaced_on": days_text(set(days) - set(standing.get(run.id, ()))),
        "warnings": run.notes.splitlines(),
        "retailers": retailer_rows(instance, totals),
        "total": figures(instance, sums.added(totals.values())),
        "since_runs": changes.since_runs,
        "counts": changes.counts,
        "listed": len(changes.largest),
        "sites": [each._asdict() for each in changes.largest[skipped : skipped + PAGE]],
        "next": skipped + PAGE if len(changes.largest) > skipped + PAGE else None,
    }


@chore("/settlement/run", month, "Settle the load")
def run_stage(asked: Asked) -> Work:
    form, instance = asked.form, asked.instance
    first, last = form.required("from", read_day), form.required("to", read_day)
    if last < first:
        raise FieldRefused("to", "the last day is before the first")
    wanted, dry_run = (
        stages.Asked(form.required("stage", read_stage), first, last + DAY),
        form.flag("dry_run"),
    )

    def work() -> Outcome:
        from gateway.settlement.runs import settle

        done = settle(instance, wanted, asked.actor, dry_run=dry_run)
        totals = sums.of_retailers(done.totals.shares, method_of(instance).places)
        unit = basis(instance)["unit"]
        outcome = Outcome(
            f"{done.verdict(wanted)}.",
            Table(
                ["Retailer", "~>Load", "~>Loss", "~>UFE", f">To buy, {unit}"],
                (
                    [retailer_id, *(f"{value:,f}" for value in (each.load, each.loss, each.ufe, each.to_buy))]
                    for retailer_id, each in totals.items()
                ),
            ),
            notes=list(_in_words(done.changes)),
            warnings=list(done.totals.notes),
        )
        if done.to_adjust:
            outcome.warnings = [*outcome.warnings, f"an adjustment is due for {days_text(done.to_adjust)}"]
        if done.run:
            outcome.link = (f"/settlement/runs/{done.run.id}", f"Open run {done.run.id}")
        elif done.days:
            outcome.go_ahead = "Send the adjustment" if wanted.stage == ADJUSTMENT else "Settle and send"
        elif done.to_adjust:
            outcome.go_ahead = "Try the adjustment"
            days = {"from": str(done.to_adjust[0]), "to": str(done.to_adjust[-1])}
            outcome.carried = {"stage": ADJUSTMENT, "dry_run": "1", **days}
        return outcome

    return work


@chore("/settlement/sites/largest", sites, "Find the largest sites")
def largest(asked: Asked) -> Work:
    form, instance = asked.form, asked.instance
    day, stage = form.required("day", read_day), form.optional("stage", read_stage)
    start_at = chosen_hour(instance, form, day)
    retailer_id, zone = form.optional("retailer", str), form.optional("zone", str.upper)

    def work() -> Outcome:
        from gateway.settlement.site_results import sites_of_hour

        with instance.database.read() as db:
            count, listed = sites_of_hour(
                instance, db, start_at, stage, retailer_id=retailer_id, zone=zone, most=_LARGEST
            )
        period = "gas day" if settles_gas(instance) else "hour"
        start = instance.calendar.show(start_at)
        return Outcome(
            f"The {len(listed):,} largest of {count:,} in the {period} from {start}.",
            Table(
                ["Site", "Retailer", f">Load, {basis(instance)['unit']}"],
                ([each.site_id, each.retailer_id, f"{each.load:,f}"] for each in listed),
            ),
        )

    return work


def _in_words(changes: Changes) -> Iterator[str]:
    if changes.since_runs:
        yield changes.headline
    for site in changes.largest[:_SITES_NAMED]:
        yield f"site {site.site_id}, by {site.cause}: {site.load_before:,f} becomes {site.load:,f}"
