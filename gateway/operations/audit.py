"""Runs every capability's checks over one consistent view of the database."""

from collections.abc import Sequence
from itertools import islice

from gateway.exchange.capability import Capability
from gateway.instance.home import Instance

MAX_FINDINGS = 100


def audit(instance: Instance, capabilities: Sequence[Capability]) -> dict[str, list[str]]:
    """Each check by name, with the first of its findings."""
    with instance.database.read() as db:
        return {
            name: list(islice(check(instance, db), MAX_FINDINGS))
            for capability in capabilities
            for name, check in capability.audits.items()
        }


def findings(instance: Instance, capabilities: Sequence[Capability]) -> list[str]:
    return [finding for found in audit(instance, capabilities).values() for finding in found]
