"""A distributor's direct_purchase.toml."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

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


def offers_contracts(instance: Instance) -> bool:
    return instance.has_topic("direct_purchase")


def purchase_terms(instance: Instance) -> DirectPurchaseTerms:
    return instance.topic("direct_purchase", DirectPurchaseTerms)
