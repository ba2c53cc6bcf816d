"""What meter data offers the rest of the gateway."""

from collections.abc import Iterator

from gateway.exchange.capability import Attention, Capability
from gateway.instance.home import Instance
from gateway.meter.checks import every_meter_doubt
from gateway.meter.estimates import estimate_switches
from gateway.meter.heat_import import CORRECTIONS
from gateway.meter.history import RFU
from gateway.meter.meter_doubts import REMEDY
from gateway.meter.staged_import import clear_abandoned
from gateway.store import reads, usage_requests
from gateway.store.database import Connection


def _unpriced(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    if waiting := usage_requests.listed(db, fee=usage_requests.UNPRICED):
        text = f"Usage requests with a fee to price: {len(waiting):,}, from number {waiting[0].id}"
        yield Attention("notice", "usage fees", text, "Price or waive each with `gateway history fee`")


def _doubted_meters(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    if found := list(every_meter_doubt(db)):
        site_id, doubt = found[0]
        text = f"Meters in doubt: {len(found):,}. At site {site_id}, {doubt}"
        yield Attention(
            "warning", "meters in doubt", text, f"{REMEDY}. `gateway meter check --from DATE` lists them"
        )


def _overlaps(instance: Instance, db: Connection) -> Iterator[str]:
    return (f"site {site} has overlapping reads" for site in reads.overlaps(db))


METER = Capability(
    handlers=[RFU],
    jobs={
        "estimates at switches": estimate_switches,
        "abandoned imports": clear_abandoned,
        "abandoned heating value imports": CORRECTIONS.steps.settle_abandoned,
    },
    attention=[_unpriced, _doubted_meters],
    audits={"no reads overlap": _overlaps},
)
