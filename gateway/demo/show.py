"""Plays a distributor's stories in order."""

import importlib
import pkgutil
from types import ModuleType

from gateway.demo import stories
from gateway.demo.stage import Stage
from gateway.errors import Refused
from gateway.operations.audit import findings
from gateway.runtime.capabilities import CAPABILITIES


def stories_for(distributor: str) -> list[ModuleType]:
    every = [
        importlib.import_module(f"{stories.__name__}.{m.name}")
        for m in pkgutil.iter_modules(stories.__path__)
    ]
    chosen = sorted(
        (story for story in every if distributor in story.DISTRIBUTORS), key=lambda story: story.ORDER
    )
    if not chosen:
        known = sorted({name for story in every for name in story.DISTRIBUTORS})
        raise Refused(f"there is no demo for {distributor!r}; choose from {', '.join(known)}")
    return chosen


def play(stage: Stage, chosen: list[ModuleType]) -> None:
    for story in chosen:
        story.play(stage)
        stage.say("")
    if found := findings(stage.instance, CAPABILITIES):
        raise Refused("\n".join(["the audit failed:", *found]))
    stage.say("The audit passed.")
