"""The bill run: rates what is read and unbilled, in steps that each commit, then issues the invoices."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from itertools import islice

from gateway.billing import approval
from gateway.billing.books import monthly
from gateway.billing.drafts import add_bills, billed_cents
from gateway.billing.invoices import Invoice, Totals, issue_invoices
from gateway.billing.resending import replace_rejected
from gateway.billing.site_bills import Outcome, SiteBiller, no_outcome, rules_of
from gateway.billing.workers import WORKERS, RatedAhead, rated_ahead
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.progress import Progress, no_progress
from gateway.store import audit_log, bills, books, counters, kept_runs, tariffs_used, unbilled
from gateway.store.database import Connection
from gateway.store.sites import ALWAYS
from gateway.store.unbilled import Queued
from gateway.tariffs.in_force import InForce, in_force, queue_what_it_changes, take_up

_SITES_A_STEP = 2_000
# A smaller run would be over before other processes had repaid their start.
_SITES_FOR_WORKERS = 10_000
# An hourly site has a read for each day, so fewer such sites make a large run.
_READS_FOR_WORKERS = 100_000
_OF_EVERY_SITE = "last kept dry run of every site"
_SITES_SHOWN = 50
_CHANGED = (
    "what has changed since the dry run waits for the next run, and no site billed since is billed again"
)


@dataclass
class Run:
    """`set_aside`, `unusual` and `dropped` are by site. `kept` is the number that approves a dry run."""

    bills: int = 0
    cancels: int = 0
    invoices: list[Invoice] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)
    unusual: dict[str, str] = field(default_factory=dict)
    dropped: dict[str, str] = field(default_factory=dict)
    tariff: str = ""
    kept: int | None = None
    warnings: list[str] = field(default_factory=list)

    def count(self, outcome: Outcome) -> None:
        cancels = sum(item.cancels is not None for item in outcome.bills)
        self.cancels += cancels
        self.bills += len(outcome.bills) - cancels
        self.set_aside |= {row.site_id: row.set_aside for row in outcome.left if row.set_aside}
        self.unusual |= outcome.unusual
        self.dropped |= outcome.dropped

    def every_warning(self) -> list[str]:
        """With what was billed though unusual, since no one may have seen it in a dry run."""
        return [*self.warnings, *by_site("unusual", self.unusual)]


def by_site(label: str, reasons: dict[str, str]) -> Iterator[str]:
    for site_id, reason in islice(reasons.items(), _SITES_SHOWN):
        yield f"{label} {site_id}: {reason}"
    if len(reasons) > _SITES_SHOWN:
        yield f"{label}: {len(reasons) - _SITES_SHOWN} more sites, which --json lists"


def bill(
    instance: Instance,
    through: date,
    actor: str,
    *,
    dry_run: bool = False,
    keep: bool = False,
    cycle: str | None = None,
    progress: Progress = no_progress,
) -> Run:
    """Several runs may go at once: on PostgreSQL they share the sites between them.

    A dry run can `keep` its bills for `bill_approved`.
    """
    with instance.database.write() as db:
        if cycle and cycle not in (unbilled.DEFAULT_CYCLE, *(row.name for row in books.every_cycle(db))):
            raise Refused(f"there is no cycle {cycle!r}; see `gateway cycle calendar`")
        chosen = in_force(instance, db)
        run = _begin(instance, db, chosen, actor, dry_run=dry_run)
        if dry_run and keep:
            run.kept = approval.begin(instance, db, through, chosen.digest)
        today = instance.calendar.day_of(instance.now(db))
        queued = unbilled.count(db, cycle)
        is_large = queued >= _SITES_FOR_WORKERS or (
            queued > _SITES_A_STEP and unbilled.waits_on_reads(db, cycle, _READS_FOR_WORKERS)
        )
        if not dry_run:
            monthly.raise_due(instance, db, through)
        as_of = unbilled.changes(db)
    rules = rules_of(instance, chosen.tariff, min(through, today) + DAY, today)
    biller = SiteBiller(instance, rules)
    workers = WORKERS if is_large and (os.cpu_count() or 1) > 1 else 0
    totals: dict[str, Totals] = defaultdict(Totals)
    done = 0
    with closing(rated_ahead(instance, rules, _pages(instance, cycle), workers)) as steps:
        for page, ahead in steps:
            outcome = _step(instance, biller, page, ahead, run=run, actor=actor, dry_run=dry_run)
            if run.kept:
                approval.keep_page(instance, run.kept, done, outcome)
            for item in outcome.bills if dry_run else ():
                totals[item.retailer_id].add(item.subtotal)
            run.count(outcome)
            done += len(page)
            progress(done, queued)
    if dry_run:
        run.invoices = _foresee(instance, totals, through, run.kept)
    else:
        run.invoices = issue_invoices(instance, through, actor)
        replace_rejected(instance)
    if not cycle:
        with instance.database.write() as db:
            if not dry_run or _finds_nothing_new(db, run):
                unbilled.note_clear(db, min(through, today), as_of)
            if run.kept:
                counters.put(db, _OF_EVERY_SITE, run.kept)
    return run


def _finds_nothing_new(db: Connection, run: Run) -> bool:
    known_holds = sum(each.sites for each in unbilled.set_aside(db))
    return not (run.bills or run.cancels) and len(run.set_aside) == known_holds


def bill_approved(instance: Instance, number: int, actor: str) -> Run:
    """Invoice the bills and one-time charges that a kept dry run showed. If cut short, it can be rerun."""
    with instance.database.write() as db:
        kept = approval.waiting(instance, db, number)
        chosen = in_force(instance, db)
        if chosen.digest != kept.tariff_digest:
            raise Refused(
                "the tariff has changed since the dry run, so nothing was billed; do another dry run"
            )
        changed = (unbilled.changes(db), bills.last_id(db)) != (kept.changes, kept.last_bill)
        run = _begin(instance, db, chosen, actor, dry_run=False)
        if changed:
            run.warnings.append(_CHANGED)
        audit_log.record(db, instance.now(db), actor, "dry run approved", f"dry run {number}")
    while True:
        with instance.database.write() as db:
            if (outcome := approval.take_page(instance, db, kept)) is None:
                break
            _store(instance, db, outcome, run, actor)
        run.count(outcome)
    run.invoices = issue_invoices(instance, kept.through, actor, kept.last_charge)
    with instance.database.write() as db:
        if counters.get(db, _OF_EVERY_SITE) == number:
            today = instance.calendar.day_of(instance.now(db))
            unbilled.note_clear(db, min(kept.through, today), kept.changes)
        kept_runs.remove(db, number)
    replace_rejected(instance)
    return run


def recheck(instance: Instance, actor: str, *, own_tariff: bool) -> None:
    """Have the next run look at every bill again, by this node's tariff file if that is asked."""
    with instance.database.write() as db:
        if own_tariff:
            take_up(instance, db, in_force(instance, db, own_file=True), actor)
        unbilled.revisit_billed(db, ALWAYS, instance.calendar.start_of(ALWAYS))


def _begin(instance: Instance, db: Connection, chosen: InForce, actor: str, *, dry_run: bool) -> Run:
    if dry_run:
        queue_what_it_changes(instance, db, chosen)
    else:
        take_up(instance, db, chosen, actor)
    # The invoice's taxes and the bill file's units must be those of the tariff that rates the bills.
    instance.tariff = chosen.tariff
    return Run(tariff=chosen.digest, warnings=[chosen.warning] if chosen.warning else [])


def _pages(instance: Instance, cycle: str | None) -> Iterator[list[Queued]]:
    last_site = ""
    while True:
        with instance.database.read() as db:
            page = unbilled.page(db, last_site, _SITES_A_STEP, cycle)
        if not page:
            return
        yield page
        last_site = page[-1].site_id


def _step(
    instance: Instance,
    biller: SiteBiller,
    page: list[Queued],
    ahead: RatedAhead | None,
    *,
    run: Run,
    actor: str,
    dry_run: bool,
) -> Outcome:
    with instance.database.read() if dry_run else instance.database.write(shared=True) as db:
        taken = unbilled.again(db, page, take=not dry_run)
        if not taken:
            return no_outcome()
        outcome = (
            ahead.outcome if ahead and taken == page and ahead.is_current(db) else biller.page(db, taken)
        )
        if not dry_run:
            _store(instance, db, outcome, run, actor)
    return outcome


def _store(instance: Instance, db: Connection, outcome: Outcome, run: Run, actor: str) -> None:
    if tariffs_used.latest_digest(db) != run.tariff:
        raise Refused("another run has taken up a newer tariff; run `gateway bill` again to finish this one")
    add_bills(instance, db, outcome.bills)
    unbilled.settle(db, outcome.left)
    for site_id, text in outcome.dropped.items():
        audit_log.record(db, instance.now(db), actor, "under-billing dropped", site_id, reason=text)


def _foresee(instance: Instance, totals: dict[str, Totals], through: date, kept: int | None) -> list[Invoice]:
    """Monthly charges are raised to be counted, and stay only if the run is kept for approval."""
    with instance.database.write() as db:
        monthly.raise_due(instance, db, through)
        for draft in bills.drafts(db):
            totals[draft.retailer_id].add(billed_cents(draft))
        charges = bills.charges_due(db, through)
        for charge in charges:
            totals[charge.retailer_id].add(charge.amount, charge.taxable)
        if kept:
            kept_runs.complete(db, kept, max((charge.id for charge in charges), default=0))
        else:
            db.rollback()
    return [own.invoice(instance, retailer_id) for retailer_id, own in sorted(totals.items())]
