"""Sends each read to whoever served the site, and each retailer only its own days."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gateway.exchange.outbox import Outbox
from gateway.facts import load_facts
from gateway.instance import Instance
from gateway.meter.shares import share
from gateway.store.database import Row
from rating.money import plain

_COLUMNS = ("site_id", "business_function", "usage", "read_from", "read_to", "quality", "peak_kva", "peak_kw")


def deliver(
    instance: Instance,
    outbox: Outbox,
    reads: Iterable[Row],
    service: Mapping[str, Sequence[Row]],
    *,
    cancelled: bool = False,
) -> None:
    """A read that spans a switch is shared, and its parts are marked as estimates."""
    calendar = instance.calendar
    start_of, local = calendar.start_of, calendar.local
    rows: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
    for read in reads:
        site_id, start_at, end_at, usage, estimated, facts = read[:6]
        peaks = (None, None) if not facts else tuple(map(load_facts(facts).get, ("peak_kva", "peak_kw")))
        parts = []
        stop = end_at
        for served in reversed(service[site_id]):
            begins = start_of(served.start)
            if begins < stop:
                parts.append((served, max(begins, start_at), stop))
                if begins <= start_at:
                    break
                stop = begins
        for served, first, last in reversed(parts):
            whole = first == start_at and last == end_at
            used = usage if whole else plain(share(calendar, read, first, last))
            quality = "measured" if whole and not estimated else "estimated"
            rows[served.retailer_id].append(
                (site_id, served.business_function, used, local(first), local(last), quality, *peaks)
            )
    for retailer_id, records in rows.items():
        outbox.send(retailer_id, "DCM", _COLUMNS, records, cancelled="yes" if cancelled else "")
