"""The bill run: rates what is read and unbilled, in steps that each commit, then issues the invoices."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from gateway.billing.invoices import Invoice, issue_invoices, totals
from gateway.billing.periods import Period, Site, unbilled_periods
from gateway.facts import dump_facts
from gateway.importing import Progress, no_progress
from gateway.instance import Instance
from gateway.market_time import DAY
from gateway.store import bills, reads, sites, unbilled
from gateway.store.bills import Bill
from gateway.store.database import Connection, Row
from rating import engine
from rating.engine import Rater
from rating.errors import RatingError
from rating.money import as_integer, plain
from rating.periods import add_months

_SITES_A_STEP = 1_000


@dataclass
class Run:
    bills: int = 0
    invoices: list[Invoice] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)


def bill(
    instance: Instance, through: date, actor: str, *, dry_run: bool = False, progress: Progress = no_progress
) -> Run:
    rater, run = Rater(instance.tariff), Run()
    with instance.database.read() as db:
        end = min(through, instance.calendar.day_of(instance.now(db))) + DAY
        queued = unbilled.count(db)
    subtotals: Counter[str] = Counter()
    last_site, done = "", 0
    while True:
        with instance.database.read() if dry_run else instance.database.write() as db:
            page = unbilled.page(db, last_site, instance.calendar.start_of(end), _SITES_A_STEP)
            if not page:
                break
            rated, remaining = _rate_page(instance, db, rater, page, end)
            if not dry_run:
                bills.add(db, rated)
                unbilled.settle(db, [row.site_id for row in page], remaining)
        for item in rated:
            subtotals[item.retailer_id] += item.subtotal
        run.bills += len(rated)
        run.set_aside |= {site_id: reason for site_id, _, reason in remaining if reason}
        last_site, done = page[-1].site_id, done + len(page)
        progress(done, queued)
    if dry_run:
        run.invoices = [totals(rater, retailer_id, cents) for retailer_id, cents in sorted(subtotals.items())]
    else:
        run.invoices = issue_invoices(instance, rater, actor)
    return run


def _rate_page(
    instance: Instance, db: Connection, rater: Rater, page: Sequence[Row], end: date
) -> tuple[list[Bill], list[tuple[str, int, str | None]]]:
    calendar, tariff = instance.calendar, instance.tariff
    site_ids = [row.site_id for row in page]
    earliest = calendar.day_of(min(row.from_at for row in page))
    service, states = sites.service_of(db, site_ids), sites.states_of(db, site_ids)
    held = reads.overlapping(db, site_ids, calendar.start_of(add_months(earliest, -12)))
    billed = bills.periods(db, site_ids, earliest)
    rated: list[Bill] = []
    remaining: list[tuple[str, int, str | None]] = []
    for site_id, from_at, _ in page:
        site = Site(
            site_id, service[site_id], states[site_id], held.get(site_id, []), billed.get(site_id, [])
        )
        try:
            periods = unbilled_periods(calendar, tariff, site, calendar.day_of(from_at), end)
            rated += [_rate(rater, site_id, period) for period in periods]
        except RatingError as error:
            remaining.append((site_id, from_at, str(error)))
            continue
        until = calendar.start_of(end)
        later = [read.start_at for read in site.reads if read.end_at > until]
        if later or not tariff.rates[site.states[-1].rate].metered:
            remaining.append((site_id, min(later[0], until) if later else until, None))
    return rated, remaining


def _rate(rater: Rater, site_id: str, period: Period) -> Bill:
    retailer_id, start, end, rate, usage, estimated, facts = period
    rated = rater.rate(rate, engine.Period(start, end, usage, facts))
    lines = json.dumps([line.as_json() for line in rated.lines], separators=(",", ":"))
    used = None if usage is None else plain(usage)
    return Bill(
        site_id,
        retailer_id,
        start,
        end,
        rate,
        used,
        estimated,
        dump_facts(facts),
        lines,
        as_integer(rated.subtotal),
    )
