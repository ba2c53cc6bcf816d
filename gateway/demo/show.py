"""Plays a distributor's stories in order."""

from collections.abc import Callable

from gateway.demo.stage import Stage
from gateway.demo.stories import (
    banked_gas,
    gas_balancing,
    gas_market,
    gas_settlement,
    large_volume,
    load_settlement,
    new_retailer,
    security_call,
    switch_and_bill,
    untidy_month,
)
from gateway.errors import Refused
from gateway.operations.audit import findings
from gateway.runtime.capabilities import CAPABILITIES

Story = Callable[[Stage], None]

_STORIES: dict[str, list[Story]] = {
    "apex": [gas_market.play, gas_balancing.play, gas_settlement.play],
    "enbridge": [large_volume.play],
    "equs": [
        switch_and_bill.play,
        security_call.play,
        new_retailer.play,
        untidy_month.play,
        load_settlement.play,
    ],
    "gazifere": [banked_gas.play],
}


def stories_for(distributor: str) -> list[Story]:
    if distributor not in _STORIES:
        raise Refused(f"there is no demo for {distributor!r}; choose from {', '.join(_STORIES)}")
    return _STORIES[distributor]


def play(stage: Stage, stories: list[Story]) -> None:
    for story in stories:
        story(stage)
        stage.say("")
    if found := findings(stage.instance, CAPABILITIES):
        raise Refused("\n".join(["the audit failed:", *found]))
    stage.say("The audit passed.")
