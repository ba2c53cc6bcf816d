"""What meter data offers the rest of the gateway."""

from gateway.capability import Capability
from gateway.store import reads

CAPABILITY = Capability(
    audits={
        "no reads overlap": lambda _, db: (
            f"site {site} has overlapping reads" for site in reads.overlaps(db)
        )
    }
)
