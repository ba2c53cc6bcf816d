"""What the market offers the rest of the gateway."""

from collections.abc import Iterator

from gateway import obligations
from gateway.capability import Capability
from gateway.instance import Instance
from gateway.market.enrolment import SRR
from gateway.store import sites
from gateway.store.database import Connection


def _histories(instance: Instance, db: Connection) -> Iterator[str]:
    return (f"site {site_id} has no retailer or no rate" for site_id in sites.without_history(db))


CAPABILITY = Capability(
    handlers=[SRR],
    attention=[obligations.attention],
    audits={"every site has a retailer and a rate": _histories},
)
