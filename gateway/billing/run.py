"""The bill run: rates what is read and unbilled, in steps that each commit, then issues the invoices."""

import zlib
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from operator import attrgetter, countOf

from gateway.billing.drafts import Draft, add_bills
from gateway.billing.invoices import Invoice, Totals, issue_invoices
from gateway.billing.resending import replace_rejected
from gateway.billing.site_bills import SiteBiller
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.progress import Progress, no_progress
from gateway.store import bills, books, counters, sites, unbilled

_SITES_A_STEP = 2_000


@dataclass
class Run:
    bills: int = 0
    cancels: int = 0
    invoices: list[Invoice] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)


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
        today, queued = instance.calendar.day_of(instance.now(db)), unbilled.count(db)
    biller, run = SiteBiller(instance, min(through, today) + DAY, today), Run()
    foreseen: dict[str, Totals] = defaultdict(Totals)
    last_site, done = "", 0
    while True:
        with instance.database.read() if dry_run else instance.database.write(shared=True) as db:
            page = unbilled.page(db, last_site, _SITES_A_STEP, cycle, take=not dry_run)
            if not page:
                break
            outcomes = list(biller.page(db, page))
            rated = [item for outcome in outcomes for item in outcome.bills]
            if not dry_run:
                add_bills(instance, db, rated)
                unbilled.settle(db, [outcome[:3] for outcome in outcomes])
        for item in rated if dry_run else ():
            foreseen[item.retailer_id].add(item.subtotal)
        cancels = len(rated) - countOf(map(attrgetter("cancels"), rated), None)
        run.bills, run.cancels = run.bills + len(rated) - cancels, run.cancels + cancels
        run.set_aside |= {outcome.site_id: outcome.set_aside for outcome in outcomes if outcome.set_aside}
        last_site, done = page[-1].site_id, done + len(page)
        progress(done, queued)
    if dry_run:
        run.invoices = _foresee(instance, foreseen, through)
    else:
        run.invoices = issue_invoices(instance, through, actor)
        replace_rejected(instance)
    return run


def _foresee(instance: Instance, foreseen: dict[str, Totals], through: date) -> list[Invoice]:
    with instance.database.read() as db:
        for row in bills.drafts(db):
            foreseen[row.retailer_id].add(Draft(instance, db, row.retailer_id, row).cents)
        for charge in bills.charges_of(db, None):
            if charge.day <= through:
                foreseen[charge.retailer_id].add(charge.amount, charge.taxable)
    return [totals.invoice(instance, retailer_id) for retailer_id, totals in sorted(foreseen.items())]


def _notice_tariff_change(instance: Instance) -> None:
    """An edited tariff may have changed a price after the fact, so every bill is checked again."""
    digest = zlib.crc32(instance.tariff.model_dump_json().encode())
    with instance.database.write() as db:
        if counters.get(db, "tariff digest") != digest:
            unbilled.revisit_billed(db, sites.ALWAYS, instance.calendar.start_of(sites.ALWAYS))
            counters.put(db, "tariff digest", digest)
