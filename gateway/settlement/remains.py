"""Clears what a killed run left unpublished."""

from contextlib import suppress

from gateway.exchange.staging import Stage, staging
from gateway.instance.home import Instance
from gateway.store import settlement
from gateway.store.database import Busy

STAGE = "settlement run"


def clear_remains(instance: Instance, stage: Stage) -> None:
    with instance.database.read() as db:
        abandoned = settlement.unpublished(db)
    for run in abandoned:
        more = True
        while more:
            with stage.step() as db:
                more = settlement.trim(db, run.id)


def clear_abandoned(instance: Instance) -> None:
    """For the daemon. A run that is under way is left alone."""
    with instance.database.read() as db:
        if not settlement.unpublished(db):
            return
    with suppress(Busy), staging(instance, STAGE, wait=False) as stage:
        clear_remains(instance, stage)
