"""The shape of a tariff file. It is data: nothing in it is evaluated as code."""

import tomllib
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import combinations, pairwise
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


class Season(_Strict):
    start: MonthDay = Field(alias="from")
    end: MonthDay = Field(alias="through")


class Range(_Strict):
    above: Decimal | None = None
    at_least: Decimal | None = None
    at_most: Decimal | None = None
    below: Decimal | None = None

    def holds(self, value: Decimal) -> bool:
        return (
            (self.above is None or value > self.above)
            and (self.at_least is None or value >= self.at_least)
            and (self.at_most is None or value <= self.at_most)
            and (self.below is None or value < self.below)
        )


class Fact(_Strict):
    """Something known about a site, given with a read, or drawn from its earlier reads."""

    type: Literal["number", "flag", "choice"] = "number"
    source: Literal["site", "read", "history"] = "site"
    unit: str = ""
    about: str = ""
    choices: list[str] = []
    default: FactValue | None = None
    at_most: Decimal | None = None
    # A history fact is the `highest` value among the reads of the last `months`.
    highest: str = ""
    months: int = 12
    includes_period: bool = False
    season: Season | None = None
    daily_reads: bool = False

    def admits(self, value: object) -> bool:
        if self.type == "choice":
            return value in self.choices
        return isinstance(value, bool if self.type == "flag" else Decimal)

    @model_validator(mode="after")
    def _default_fits(self) -> "Fact":
        if self.default is not None and not self.admits(self.default):
            raise ValueError(f"the default {self.default} is not a value of this {self.type}")
        return self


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
    kind: Literal["daily", "monthly", "usage", "percent"]
    prices: list[Price] = []
    # Names of prices that come from a fact or an import. The first is needed; the greatest given applies.
    supplied: list[str] = []
    times: Decimal = Decimal(1)
    band: Range | None = None
    optional: bool = False
    section: str = ""
    quantity: str = ""
    above: Decimal = Decimal(0)
    up_to: Decimal | None = None
    # A percent charge is `of` these components' earlier lines, plus usage at a `deemed` price.
    of: list[str] = []
    deemed: str = ""
    when: dict[str, FactValue | list[str] | Range] = {}
    season: Season | None = None
    all_year: bool = False
    idle: bool = False

    @model_validator(mode="after")
    def _is_priced(self) -> "Charge":
        if not self.prices and not self.supplied:
            raise ValueError("give prices, or the name of a supplied price")
        if (self.kind == "percent") != bool(self.of):
            raise ValueError("a percent charge, and no other, needs `of`")
        if (self.above or self.up_to) and self.kind != "usage":
            raise ValueError("only a usage charge can be a block")
        if self.up_to is not None and self.up_to <= self.above:
            raise ValueError("up_to must be more than above")
        _check_order(self.prices)
        return self


class Fee(_Strict):
    """A one-time charge. With no prices, the operator gives the amount."""

    name: str
    section: str
    unit: str = "each"
    prices: list[Price] = []
    taxable: bool = True

    @model_validator(mode="after")
    def _prices_are_in_order(self) -> "Fee":
        _check_order(self.prices)
        return self


def _check_order(prices: list[Price]) -> None:
    for price in prices:
        if price.end and price.end < price.start:
            raise ValueError(f"the price from {price.start} ends before it starts")
    for earlier, later in pairwise(prices):
        if later.start <= (earlier.end or earlier.start):
            raise ValueError(f"the price from {later.start} overlaps the one from {earlier.start}")
        if earlier.end and (later.start - earlier.end).days > 1:
            raise ValueError(f"there is a gap between {earlier.end} and {later.start}")


class Limit(Range):
    """The size of site a rate is meant for. Outside it the site is rated with a warning."""

    of: str


class Proration(_Strict):
    """A calendar month, or a period of `least` to `most` days, is one month. Any other is days / `days`."""

    days: int = Field(gt=0)
    least: int = 0
    most: int = 0


class Tier(_Strict):
    """A further rate at one meter, for sites that have the fact named by `volume`."""

    rate: str
    volume: str


class Stacking(_Strict):
    """Each day's usage fills the site's own rate up to its `volume`, then each tier in turn."""

    volume: str
    tiers: list[Tier]


class Rate(_Strict):
    name: str
    section: str
    metered: bool = True
    season: Season | None = None
    limit: Limit | None = None
    proration: Proration | None = None
    # The rate that takes this one's place while a retailer serves the site.
    with_retailer: str = ""
    # The first day on which it is no longer offered. Earlier days are still billed and corrected.
    retired: date | None = None
    charges: dict[str, Charge]
    riders: list[str] = []

    @property
    def begins(self) -> date | None:
        """The first day for which the tariff states a price of one of its own charges."""
        return min(
            (charge.prices[0].start for charge in self.charges.values() if charge.prices), default=None
        )


class Tax(_Strict):
    name: str
    percent: Decimal


class Tariff(_Strict):
    name: str
    source: str
    unit: str
    taxes: list[Tax]
    priced_by_last_day: bool = False
    idle_months: int | None = None
    stacking: Stacking | None = None
    # Facts that hold only while default supply serves the site. A retailer buys its own energy (EQUS 4.3).
    default_supply_facts: list[str] = ["regulated_energy"]
    fees: dict[str, Fee] = {}
    facts: dict[str, Fact] = {}
    quantities: dict[str, Quantity] = {}
    riders: dict[str, Charge] = {}
    rates: dict[str, Rate]

    def charges(self, rate: str) -> dict[str, Charge]:
        chosen = self.rates[rate]
        return chosen.charges | {name: self.riders[name] for name in chosen.riders}

    def rate_for(self, rate: str, *, retailer: bool) -> str:
        """The rate billed, where it depends on whether a retailer or default supply serves the site."""
        if retailer and rate in self.rates:
            return self.rates[rate].with_retailer or rate
        return next((code for code, other in self.rates.items() if other.with_retailer == rate), rate)

    def facts_for(self, facts: Mapping[str, FactValue], *, retailer: bool) -> dict[str, FactValue]:
        """Those of a site's facts that are billed, with a retailer or on default supply."""
        dropped = self.default_supply_facts if retailer else ()
        return {name: value for name, value in facts.items() if name not in dropped}

    def supplied_prices(self) -> set[str]:
        charges = [charge for rate in self.rates for charge in self.charges(rate).values()]
        return {name for charge in charges for name in (*charge.supplied, charge.deemed) if name}

    def find_rate(self, written: str) -> str | None:
        return next((code for code in self.rates if code.lower() == written.lower()), None)


def load_tariff(path: Path, text: str | None = None) -> Tariff:
    """Give the file's `text` if it may not be UTF-8."""
    try:
        written = path.read_text("utf-8-sig") if text is None else text
        tariff = Tariff.model_validate(tomllib.loads(written, parse_float=Decimal))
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
    known = {"", "usage", *(name for name, fact in tariff.facts.items() if fact.type == "number")}
    for name, quantity in tariff.quantities.items():
        for term in quantity.greatest_of + quantity.first_of:
            for used in (term.of, *term.times):
                if isinstance(used, str) and used not in known:
                    yield f"quantities.{name}: {used} is not a number fact or an earlier quantity"
        known.add(name)
    for name, fact in tariff.facts.items():
        if fact.source == "history" and fact.highest not in known - {""}:
            yield f"facts.{name}.highest: name the fact or quantity to take the highest of"
    charges = {f"riders.{name}": charge for name, charge in tariff.riders.items()}
    for code, rate in tariff.rates.items():
        charges |= {f"rates.{code}.charges.{name}": charge for name, charge in rate.charges.items()}
        yield from (f"rates.{code}.riders: no rider {n}" for n in rate.riders if n not in tariff.riders)
        if rate.with_retailer and rate.with_retailer not in tariff.rates:
            yield f"rates.{code}.with_retailer: no rate {rate.with_retailer}"
        yield from _broken_blocks(code, rate)
        yield from _broken_riders(tariff, code, rate)
        if rate.proration and rate.proration.least > rate.proration.most:
            yield f"rates.{code}.proration: most must be at least {rate.proration.least}"
        if rate.limit and rate.limit.of not in known:
            yield f"rates.{code}.limit.of: {rate.limit.of} is not a fact or quantity"
    for tier in tariff.stacking.tiers if tariff.stacking else ():
        if tier.rate not in tariff.rates or tier.volume not in tariff.facts:
            yield f"stacking.tiers: {tier.rate} must be a rate and {tier.volume} a fact"
    if tariff.stacking and tariff.stacking.volume not in tariff.facts:
        yield f"stacking.volume: {tariff.stacking.volume} is not a fact"
    components = {charge.component for charge in charges.values()}
    for key, charge in charges.items():
        if charge.quantity not in known:
            yield f"{key}.quantity: {charge.quantity} is not a number fact or a quantity"
        yield from (f"{key}.of: no charge has the component {c}" for c in charge.of if c not in components)
        yield from _broken_conditions(tariff, key, charge)


def _broken_conditions(tariff: Tariff, key: str, charge: Charge) -> Iterator[str]:
    for name, wanted in charge.when.items():
        fact = tariff.facts.get(name)
        if fact is None:
            yield f"{key}.when: {name} is not a fact"
            continue
        for value in wanted if isinstance(wanted, list) else [wanted]:
            if not (fact.type == "number" if isinstance(value, Range) else fact.admits(value)):
                yield f"{key}.when.{name}: {value} is not a value of this {fact.type}"


def _broken_riders(tariff: Tariff, code: str, rate: Rate) -> Iterator[str]:
    yield from (f"rates.{code}.charges.{n}: a rider has this name" for n in rate.riders if n in rate.charges)
    riders = [(name, tariff.riders[name]) for name in rate.riders if name in tariff.riders]
    for (name, charge), (later, other) in combinations([*rate.charges.items(), *riders], 2):
        if other.component in charge.of and other.kind != "percent":
            yield f"rates.{code}: {name} is a percentage of {later}, so it must come after it"


def _broken_blocks(code: str, rate: Rate) -> Iterator[str]:
    blocks = [(name, charge) for name, charge in rate.charges.items() if charge.above or charge.up_to]
    starts, ends = {charge.above for _, charge in blocks}, {charge.up_to for _, charge in blocks}
    for name, charge in blocks:
        if (charge.up_to and charge.up_to not in starts) or (charge.above and charge.above not in ends):
            yield f"rates.{code}.charges.{name}: this block leaves a gap or overlaps its neighbour"
