"""The shape of a tariff file. It is data: nothing in it is evaluated as code."""

import tomllib
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    StringConstraints,
    ValidationError,
    model_validator,
)

from rating.errors import TariffError

FactValue = StrictBool | Decimal | str
MonthDay = Annotated[str, StringConstraints(pattern=r"^(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$")]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Fact(_Strict):
    """Something known about a site, given with a read, or drawn from its earlier reads."""

    type: Literal["number", "flag", "choice"] = "number"
    source: Literal["site", "read", "history"] = "site"
    unit: str = ""
    about: str = ""
    choices: list[str] = []
    default: FactValue | None = None
    highest: str = ""
    months: int = 12


class Term(_Strict):
    """(`of` or `value`) x `times` / `divided_by` - `minus`, where `of` names a fact or a quantity."""

    rule: str
    of: str = ""
    value: Decimal = Decimal(1)
    times: list[Decimal | str] = []
    divided_by: Decimal = Field(Decimal(1), gt=0)
    minus: Decimal = Decimal(0)
    optional: bool = False


class Quantity(_Strict):
    unit: str
    greatest_of: list[Term] = []
    first_of: list[Term] = []

    @model_validator(mode="after")
    def _has_one_list(self) -> "Quantity":
        if bool(self.greatest_of) == bool(self.first_of):
            raise ValueError("give either greatest_of or first_of")
        return self


class Price(_Strict):
    """In force from `start` through `end`, or with no `end` until the next price begins."""

    start: date = Field(alias="from")
    end: date | None = Field(None, alias="through")
    price: Decimal


class Charge(_Strict):
    name: str
    component: str
    kind: Literal["daily", "monthly", "usage"]
    prices: list[Price] = Field(min_length=1)
    section: str = ""
    quantity: str = ""
    above: Decimal = Decimal(0)
    up_to: Decimal | None = None
    when: dict[str, FactValue] = {}
    all_year: bool = False

    @model_validator(mode="after")
    def _prices_are_in_order(self) -> "Charge":
        for earlier, later in pairwise(self.prices):
            if later.start <= (earlier.end or earlier.start):
                raise ValueError(f"the price from {later.start} overlaps the one from {earlier.start}")
        return self


class Season(_Strict):
    start: MonthDay = Field(alias="from")
    end: MonthDay = Field(alias="through")


class Limit(_Strict):
    """The size of site a rate is meant for. Outside it the site is rated with a warning."""

    of: str
    at_least: Decimal | None = None
    below: Decimal | None = None


class Rate(_Strict):
    name: str
    section: str
    metered: bool = True
    season: Season | None = None
    limit: Limit | None = None
    charges: dict[str, Charge]
    riders: list[str] = []


class Tax(_Strict):
    name: str
    percent: Decimal


class Tariff(_Strict):
    name: str
    source: str
    unit: str
    taxes: list[Tax]
    facts: dict[str, Fact] = {}
    quantities: dict[str, Quantity] = {}
    riders: dict[str, Charge] = {}
    rates: dict[str, Rate]

    def charges(self, rate: str) -> dict[str, Charge]:
        chosen = self.rates[rate]
        return chosen.charges | {name: self.riders[name] for name in chosen.riders}

    def find_rate(self, written: str) -> str | None:
        return next((code for code in self.rates if code.lower() == written.lower()), None)


def load_tariff(path: Path) -> Tariff:
    try:
        tariff = Tariff.model_validate(tomllib.loads(path.read_text("utf-8-sig"), parse_float=Decimal))
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise TariffError(f"{path}: {error}") from None
    except ValidationError as error:
        mistakes = [f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()]
    else:
        mistakes = list(_broken_references(tariff))
    if mistakes:
        raise TariffError("\n".join(f"{path}: {mistake}" for mistake in mistakes))
    return tariff


def _broken_references(tariff: Tariff) -> Iterator[str]:
    known = {"", *tariff.facts}
    for name, quantity in tariff.quantities.items():
        for term in quantity.greatest_of + quantity.first_of:
            for used in (term.of, *term.times):
                if isinstance(used, str) and used not in known:
                    yield f"quantities.{name}: {used} is not a fact or an earlier quantity"
        known.add(name)
    for name, fact in tariff.facts.items():
        if fact.source == "history" and fact.highest not in known - {""}:
            yield f"facts.{name}.highest: name the fact or quantity to take the highest of"
    charges = {f"riders.{name}": charge for name, charge in tariff.riders.items()}
    for code, rate in tariff.rates.items():
        charges |= {f"rates.{code}.charges.{name}": charge for name, charge in rate.charges.items()}
        yield from (f"rates.{code}.riders: no rider {n}" for n in rate.riders if n not in tariff.riders)
        if rate.limit and rate.limit.of not in known:
            yield f"rates.{code}.limit.of: {rate.limit.of} is not a fact or quantity"
    for key, charge in charges.items():
        if charge.quantity not in known:
            yield f"{key}.quantity: {charge.quantity} is not a fact or quantity"
        yield from (f"{key}.when: {name} is not a fact" for name in charge.when if name not in tariff.facts)
