"""A WSI and its WSD for a test. Each case is a day, whose first site has the largest load."""

import random
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from gateway.compliance.plan import SETTLED_HOURS, SETTLED_SITES
from gateway.compliance.scenario import Case, Scenario
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.delivery import hour_ending
from gateway.settlement.methods import method_of
from gateway.settlement.results import energy
from gateway.settlement.stages import INITIAL
from gateway.settlement.terms import settles_gas

_HOUR = 3600
# In the last decimal place. The two files must agree exactly, so the smallest is one.
_ERRORS = (1, -1, 90, -2_700, 10_000)
_random = random.SystemRandom()

Record = dict[str, object]


def send(instance: Instance, outbox: Outbox, retailer_id: str, scenario: Scenario) -> None:
    first_day = scenario.clock.date().replace(day=1) - DAY * len(scenario.cases)
    hours: list[Record] = []
    sites: list[Record] = []
    for number, case in enumerate(scenario.cases):
        day = first_day + DAY * number
        figures = _figures(instance, case)
        totals = {name: sum(values) for name, values in figures.items()}
        if not scenario.group_of(case).adds_up:
            totals[_random.choice([name for name in totals if any(figures[name])])] += _random.choice(_ERRORS)
        sites += _site_records(instance, case, day, figures)
        hours += _hour_records(instance, day, totals)
    sites.sort(key=lambda record: str(record["site_id"]))
    run = {"settlement_stage": INITIAL, "settlement_run": scenario.cases[0].number, "settlement_zone": ""}
    for kind, records in ((SETTLED_HOURS, hours), (SETTLED_SITES, sites)):
        columns = {name: [record[name] for record in records] for name in records[0]}
        outbox.send_columns(retailer_id, kind, columns, **run)


def _figures(instance: Instance, case: Case) -> dict[str, list[int]]:
    """Each site's, in the last decimal place."""
    loads = sorted(_random.sample(range(500_000, 2_000_000), len(case.site_ids)), reverse=True)
    return {
        "settled_load": loads,
        "settled_loss": [0 if settles_gas(instance) else load * 3 // 100 for load in loads],
        "settled_ufe": [load * 11 // 1000 for load in loads],
        "settled_exports": [0] * len(loads),
    }


def _site_records(instance: Instance, case: Case, day: date, figures: dict[str, list[int]]) -> list[Record]:
    places = method_of(instance).places
    return [
        {"settlement_day": day, "site_id": site_id, "quality": "measured"}
        | {name: energy(values[number], places) for name, values in figures.items()}
        for number, site_id in enumerate(case.site_ids)
    ]


def _hour_records(instance: Instance, day: date, totals: dict[str, int]) -> list[Record]:
    """For gas, the one record of the gas day."""
    calendar, hourly, places = instance.calendar, not settles_gas(instance), method_of(instance).places
    begins, ends = calendar.start_of(day), calendar.start_of(day + DAY)
    periods = list(pairwise(range(begins, ends + 1, _HOUR if hourly else ends - begins)))
    weights = [_random.randint(60, 140) for _ in periods]
    parts = {name: _spread(total, weights) for name, total in totals.items()}
    return [
        {
            "settlement_day": day,
            "interval_end": calendar.local(end_at),
            "minutes": (end_at - start_at) // 60,
            "hour_ending": hour_ending(calendar, start_at) if hourly else "",
        }
        | {name: energy(values[number], places) for name, values in parts.items()}
        for number, (start_at, end_at) in enumerate(periods)
    ]


def _spread(total: int, weights: Sequence[int]) -> list[int]:
    parts = [total * weight // sum(weights) for weight in weights[:-1]]
    return [*parts, total - sum(parts)]
