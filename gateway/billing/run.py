"""The bill run: rates what is read and unbilled, in steps that each commit, then issues the invoices."""

import os
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date

from gateway.billing.books import monthly
from gateway.billing.drafts import add_bills, billed_cents
from gateway.billing.invoices import Invoice, Totals, issue_invoices
from gateway.billing.resending import replace_rejected
from gateway.billing.site_bills import Outcome, SiteBiller, rules_of
from gateway.billing.workers import WORKERS, RatedAhead, rated_ahead
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.progress import Progress, no_progress
from gateway.store import bills, books, counters, sites, unbilled
from gateway.store.unbilled import Queued

_SITES_A_STEP = 2_000
# A smaller run would be over before other processes had repaid their start.
_SITES_FOR_WORKERS = 10_000


@dataclass
class Run:
    bills: int = 0
    cancels: int = 0
    invoices: list[Invoice] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)

    def count(self, outcome: Outcome) -> None:
        cancels = sum(item.cancels is not None for item in outcome.bills)
        self.cancels += cancels
        self.bills += len(outcome.bills) - cancels
        self.set_aside |= {row.site_id: row.set_aside for row in outcome.left if row.set_aside}


def bill(
    instance: Instance,
    through: date,
    actor: str,
    *,
    dry_run: bool = False,
    cycle: str | None = None,
    progress: Progress = no_progress,
) -> Run:
    """Several runs may go at once: on PostgreSQL they share the sites between them."""
    _notice_tariff_change(instance)
    with instance.database.read() as db:
        if cycle and cycle not in (unbilled.DEFAULT_CYCLE, *(row.name for row in books.every_cycle(db))):
            raise Refused(f"there is no cycle {cycle!r}; see `gateway cycle calendar`")
        today = instance.calendar.day_of(instance.now(db))
        queued = unbilled.count(db, cycle)
    monthly.raise_due(instance, through)
    rules = rules_of(instance, min(through, today) + DAY, today)
    biller = SiteBiller(instance, rules)
    workers = WORKERS if queued >= _SITES_FOR_WORKERS and (os.cpu_count() or 1) > 1 else 0
    run = Run()
    totals: dict[str, Totals] = defaultdict(Totals)
    done = 0
    with closing(rated_ahead(instance, rules, _pages(instance, cycle), workers)) as steps:
        for page, ahead in steps:
            outcome = _step(instance, biller, page, ahead, dry_run=dry_run)
            for item in outcome.bills:
                totals[item.retailer_id].add(item.subtotal)
            run.count(outcome)
            done += len(page)
            progress(done, queued)
    if dry_run:
        run.invoices = _foresee(instance, totals, through)
    else:
        run.invoices = issue_invoices(instance, through, actor)
        replace_rejected(instance)
    return run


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
    instance: Instance, biller: SiteBiller, page: list[Queued], ahead: RatedAhead | None, *, dry_run: bool
) -> Outcome:
    with instance.database.read() if dry_run else instance.database.write(shared=True) as db:
        taken = unbilled.again(db, page, take=not dry_run)
        if not taken:
            return Outcome([], [])
        outcome = (
            ahead.outcome if ahead and taken == page and ahead.is_current(db) else biller.page(db, taken)
        )
        if not dry_run:
            add_bills(instance, db, outcome.bills)
            unbilled.settle(db, outcome.left)
    return outcome


def _foresee(instance: Instance, totals: dict[str, Totals], through: date) -> list[Invoice]:
    with instance.database.read() as db:
        for draft in bills.drafts(db):
            totals[draft.retailer_id].add(billed_cents(draft))
        for charge in bills.charges_due(db, through):
            totals[charge.retailer_id].add(charge.amount, charge.taxable)
    return [own.invoice(instance, retailer_id) for retailer_id, own in sorted(totals.items())]


def _notice_tariff_change(instance: Instance) -> None:
    """An edited tariff may have changed a price after the fact, so every bill is checked again."""
    digest = zlib.crc32(instance.tariff.model_dump_json().encode())
    with instance.database.write() as db:
        if counters.get(db, "tariff digest") != digest:
            unbilled.revisit_billed(db, sites.ALWAYS, instance.calendar.start_of(sites.ALWAYS))
            counters.put(db, "tariff digest", digest)
