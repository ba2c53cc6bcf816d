"""Days that change hands after their reads were sent. `sites.changes` has them billed again."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date

from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.meter.delivery import deliver
from gateway.sites.timeline import timelines
from gateway.store import reads
from gateway.store.database import Connection


@contextmanager
def reads_follow(
    instance: Instance, db: Connection, outbox: Outbox, site_ids: Collection[str], since: date
) -> Iterator[None]:
    """Cancel and send again the reads of each day from `since` that changes hands within the block."""
    start_of = instance.calendar.start_of
    sent = reads.overlapping(db, site_ids, start_of(since)) if start_of(since) <= instance.now(db) else {}
    if not sent:
        yield
        return
    before = timelines(db, sent)
    yield
    after = timelines(db, sent)
    moved = []
    for site_id, own in sent.items():
        if days := before[site_id].days_served_otherwise(after[site_id]):
            start_at = start_of(days.start)
            end_at = start_of(days.end) if days.end else reads.END_OF_TIME
            moved += [read for read in own if read.end_at > start_at and read.start_at < end_at]
    deliver(instance, outbox, moved, before, cancelled=True)
    deliver(instance, outbox, moved, after)
