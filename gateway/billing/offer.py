"""What billing offers the rest of the gateway."""

from collections.abc import Iterator

from gateway.billing.invoices import discrepancies
from gateway.capability import Attention, Capability
from gateway.instance import Instance
from gateway.store import unbilled
from gateway.store.database import Connection


def _set_aside(instance: Instance, db: Connection, now: int) -> Iterator[Attention]:
    for row in unbilled.set_aside(db):
        text = f"{row.sites} sites are not billed, {row.example} among them: {row.reason}"
        yield Attention(
            "warning", f"set aside {row.reason}", text, "Mend the cause and run `gateway bill` again"
        )


CAPABILITY = Capability(attention=[_set_aside], audits={"invoices equal their bills": discrepancies})
