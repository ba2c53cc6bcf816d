"""A request that waited out a stoppage may move days whose reads have been sent."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from gateway.exchange.handler import Step
from gateway.instance.market_time import DAY
from gateway.meter.delivery import deliver
from gateway.store import reads, sites, unbilled


@contextmanager
def reads_follow(step: Step, site_ids: Collection[str]) -> Iterator[None]:
    """Cancel and send again the reads of any day that changes hands within the block."""
    instance, db, calendar = step.instance, step.db, step.instance.calendar
    since = calendar.start_of(calendar.day_of(step.received_at) + DAY)
    sent = reads.overlapping(db, site_ids, since) if site_ids and since <= step.now else {}
    before = sites.service_of(db, sent) if sent else {}
    yield
    if not sent:
        return
    after, moved = sites.service_of(db, sent), []
    for site_id, own in sent.items():
        old, new = ({(row.start, row.retailer_id) for row in rows[site_id]} for rows in (before, after))
        if old != new:
            moved += [read for read in own if read.end_at > calendar.start_of(min(old ^ new)[0])]
    unbilled.revisit(db, {read.site_id: read.start_at for read in reversed(moved)}.items())
    deliver(instance, step.outbox, moved, before, cancelled=True)
    deliver(instance, step.outbox, moved, after)
