"""Runs every capability's checks over one consistent view of the database."""

from itertools import islice

from gateway.instance.home import Instance
from gateway.runtime.wiring import capabilities

MAX_FINDINGS = 100


def audit(instance: Instance) -> dict[str, list[str]]:
    """Each check by name, with the first of its findings."""
    with instance.database.read() as db:
        return {
            name: list(islice(check(instance, db), MAX_FINDINGS))
            for capability in capabilities()
            for name, check in capability.audits.items()
        }


def findings(instance: Instance) -> list[str]:
    return [finding for found in audit(instance).values() for finding in found]
