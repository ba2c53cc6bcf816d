"""Rating facts: from a user's cells, and to and from their stored form."""

import json
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import lru_cache, partial

from gateway.imports.readers import read_quantity
from rating.money import plain
from rating.tariff import Fact, FactValue, Tariff
from transactions.cells import Spelling, yes_or_no
from transactions.errors import BadValue, shown

_decode = json.JSONDecoder(parse_float=Decimal, parse_int=Decimal).decode


def fact_readers(tariff: Tariff, spelling: Spelling) -> dict[str, Callable[[str], FactValue]]:
    return {name: partial(_read_fact, fact, spelling) for name, fact in tariff.facts.items()}


def read_rate(tariff: Tariff, cell: str) -> str:
    rate = tariff.find_rate(cell) or tariff.find_rate(cell.lower().removeprefix("rate ").removesuffix(".0"))
    if rate is None:
        raise BadValue(f"{shown(cell)} is not a rate of {tariff.name} ({', '.join(tariff.rates)})")
    return rate


def dump_facts(facts: Mapping[str, object]) -> str:
    """JSON with sorted keys and exact numbers, so that equal facts give equal text. No facts give ""."""
    if not facts:
        return ""
    parts = (
        f'"{k}":{plain(v) if isinstance(v, Decimal) else json.dumps(v)}' for k, v in sorted(facts.items())
    )
    return "{" + ",".join(parts) + "}"


@lru_cache(maxsize=4096)
def load_facts(text: str) -> Mapping[str, FactValue]:
    facts: dict[str, FactValue] = _decode(text or "{}")
    return facts


def _read_fact(fact: Fact, spelling: Spelling, cell: str) -> FactValue:
    if fact.type == "flag":
        return yes_or_no(cell)
    if fact.type == "number":
        figure = cell.removesuffix("%") if fact.unit == "%" else cell
        # A price may be a credit.
        number = spelling.number(cell) if fact.unit.startswith("$/") else read_quantity(spelling, figure)
        if fact.at_most is not None and number > fact.at_most:
            raise BadValue(f"{shown(cell)} is more than {fact.at_most}")
        return number
    choice = "-".join(cell.lower().replace("_", " ").replace("/", " ").split())
    if choice not in fact.choices:
        raise BadValue(f"{shown(cell)} is not one of {', '.join(fact.choices)}")
    return choice
