"""A distributor's terms for direct purchase, curtailment and deposits."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from gateway.deadlines import yearly
from gateway.deadlines.obligations import Limit
from gateway.instance.configuration import Model
from gateway.instance.home import Instance
from rating.tariff import Range

# A sum of imported prices, each times its factor.
Formula = dict[str, Decimal]


class Overrun(Model):
    section: str
    authorized_percent: Decimal
    general: dict[str, Formula] = Field(min_length=1)
    contract: Formula
    in_place_of: str
    authorized: Formula
    authorized_section: str
    authorized_for_sales: bool
    may_go_unsold: bool = False
    seasonal_options: dict[str, list[int]] = Field(default_factory=dict)


class CurtailmentPurchase(Model):
    section: str
    prices: dict[str, Formula]
    plus_charge: dict[str, str] = Field(default_factory=dict)


class Administration(Model):
    section: str
    services: list[str]
    imported: str = ""
    base: Decimal = Decimal(0)
    new_account: Decimal = Decimal(0)
    renewal_account: Decimal = Decimal(0)
    most: Decimal | None = None


class Bank(Model):
    section: str
    election_days: int
    adjustment_days: int
    days_in_kind: int
    limit_percent: Decimal
    limit_most: Decimal
    notice_days: int
    debit: dict[str, Formula]
    credit: dict[str, Formula]
    deposit: dict[str, list[str]]


class DeficiencyPrice(Model):
    start: date = Field(alias="from")
    load_factor: Range | None = None
    price: Decimal
    most: dict[str, Decimal] = Field(default_factory=dict)


class ContractRate(Model):
    section: str
    minimum: Literal["load factor", "multiple", "agreed"]
    least_load_factor: Decimal = Decimal(0)
    variable_percent: Decimal | None = None
    floor: Decimal = Decimal(0)
    curtailment_relief: bool = False
    interruptible: bool = False
    deficiency: list[DeficiencyPrice] = Field(default_factory=list)
    capped_at_negotiated: list[str] = Field(default_factory=list)


class DirectPurchaseTerms(Model):
    delivering: list[str]
    standard_heat: Decimal | None = Field(default=None, gt=0)
    demand_fact: str
    overrun: Overrun
    curtailment_purchase: CurtailmentPurchase | None = None
    administration: Administration
    bank: Bank | None = None
    rates: dict[str, ContractRate]

    def price_names(self) -> list[str]:
        formulas = [*self.overrun.general.values(), self.overrun.contract, self.overrun.authorized]
        formulas += self.curtailment_purchase.prices.values() if self.curtailment_purchase else ()
        formulas += (*self.bank.debit.values(), *self.bank.credit.values()) if self.bank else ()
        return sorted({self.administration.imported, *(name for each in formulas for name in each)} - {""})


class DeliveredSupply(Model):
    section: str
    price: Formula
    # By service, the charges of the site's own bill that come off that price.
    not_charged: dict[str, list[str]] = Field(default_factory=dict)


class CurtailmentTerms(Model):
    """curtailment.toml. Each section is empty where the terms have no such rule."""

    yearly_section: str = ""
    forfeit_section: str = ""
    delivered_supply: DeliveredSupply | None = None


class DepositInterest(Model):
    section: str
    percent_of_prime: Decimal
    less: Decimal
    prime: dict[int, Decimal] = Field(min_length=1)

    @property
    def percents(self) -> dict[int, Decimal]:
        share = self.percent_of_prime / 100
        return {year: max(prime * share - self.less, Decimal(0)) for year, prime in self.prime.items()}

    @property
    def prime_rate(self) -> yearly.YearlyFigure:
        return yearly.of_years("The prime rate on deposits", self.prime, "deposits")


class DepositTerms(Model):
    """deposits.toml."""

    section: str
    return_within: Limit
    return_extension: Limit | None = None
    interest: DepositInterest


def curtailment_terms(instance: Instance) -> CurtailmentTerms:
    return instance.topic("curtailment", CurtailmentTerms)


def holds_deposits(instance: Instance) -> bool:
    return instance.has_topic("deposits")


def deposit_terms(instance: Instance) -> DepositTerms:
    return instance.topic("deposits", DepositTerms)


def offers_contracts(instance: Instance) -> bool:
    return instance.has_topic("direct_purchase")


def purchase_terms(instance: Instance) -> DirectPurchaseTerms:
    return instance.topic("direct_purchase", DirectPurchaseTerms)
