"""What a contract comes to: each month's charges, then those of its end."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from statistics import mean
from typing import NamedTuple

from gateway.errors import Refused
from gateway.gas.direct_purchase.account import Account, carried, kept
from gateway.gas.direct_purchase.contracts import Contract, renewal_of
from gateway.gas.direct_purchase.prices import Prices
from gateway.gas.direct_purchase.terms import ContractRate, Formula, curtailment_terms, purchase_terms
from gateway.gas.direct_purchase.withdrawals import Span, served_spans
from gateway.gas.quantities import each_day
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.progress import batched
from gateway.sites.timeline import timelines
from gateway.store.database import Connection
from rating.direct_purchase import ZERO, ContractDay, curtailment_relief, supply_used, variable_daily_volume
from rating.engine import Line
from rating.money import plain, to_cents
from rating.periods import months_in, next_month


class Minimum(NamedTuple):
    volume: Decimal
    rule: str


class Charges:
    def __init__(
        self, instance: Instance, db: Connection, every: dict[str, Contract], account: Account
    ) -> None:
        self._instance, self._db, self._every, self._account = instance, db, every, account
        self._terms, self._contract = purchase_terms(instance), account.contract
        self._rate = self._terms.rates.get(self._contract.rate)
        self._prices = Prices(instance, db, (account.previous or account.contract).start)

    def stages(self, through: date) -> Iterator[tuple[date, list[Line]]]:
        """Each day on which charges fall due, in order, with them. A missing price is refused."""
        contract, bank = self._contract, self._terms.bank
        for month, group in groupby(self._account.days, lambda day: day.day.replace(day=1)):
            days = list(group)
            if days[-1].day == min(next_month(month) - DAY, contract.end):
                daily = self._overrun, self._delivered_supply, self._banked
                lines = [line for day in days for charges in daily for line in charges(day)]
                lines += self._administration(days[0].day, days[-1].day)
                yield days[-1].day, lines + (list(self._deficiency()) if days[-1].day == contract.end else [])
        if not (bank and self._account.complete and contract.mean_daily_volume is not None):
            return
        if (day := contract.end + DAY * bank.election_days) <= through:
            rest = self._account.days[-1].balance - kept(self._instance, self._every, self._account)
            yield day, list(self._disposal("banked_gas", "Banked gas", day, rest, contract, contract.end))
        carry = carried(self._instance, self._every, self._account)
        if carry.until <= through and not renewal_of(self._every, contract.id):
            yield carry.until, list(self._unreturned(carry.until, carry.volume, contract))

    def minimum_volume(self) -> Minimum | None:
        """Until the contract ends, it rests on the days so far."""
        contract, rate, flows = self._contract, self._rate, self._account.flows
        demand = contract.contract_demand or ZERO
        if contract.minimum_volume is not None:
            volume, rule = contract.minimum_volume, "agreed"
        elif rate is None:
            return None
        elif rate.minimum == "multiple":
            volume = demand * (contract.minimum_multiple or ZERO)
            rule = f"{contract.minimum_multiple} x {demand}"
        else:
            if rate.variable_percent and not contract.daily_recorder and flows:
                demand = variable_daily_volume(demand, flows, rate.variable_percent)
            percent = max(contract.load_factor or ZERO, rate.least_load_factor)
            volume = demand * contract.days * percent / 100
            rule = f"{plain(demand)} x {contract.days} days x {percent}%"
        if rate and volume < rate.floor:
            volume, rule = rate.floor, "the floor"
        if rate and rate.curtailment_relief and (relief := curtailment_relief(demand, flows)):
            volume, rule = max(volume - relief, ZERO), f"{rule}, less {plain(relief)} for curtailment"
        return Minimum(volume, rule)

    def _line(self, code: str, name: str, day: date, volume: Decimal, price: Decimal, section: str) -> Line:
        unit, price = self._instance.tariff.unit, Decimal(plain(round(price, 9)))
        text, amount = f"{name}, contract {self._contract.id}", to_cents(volume * price)
        return Line(code, "gas", text, day, day + DAY, volume, unit, 1, price, unit, amount, "", section)

    def _overrun(self, day: ContractDay) -> Iterator[Line]:
        rules, contract, prices = self._terms.overrun, self._contract, self._prices
        buys_ours = contract.mean_daily_volume is None

        def price(formula: Formula) -> Decimal:
            billed = prices.of_tariff(contract, rules.in_place_of, day.day) if buys_ours else ZERO
            return prices.on(formula, day.day) - billed

        note = " above the supply charge" if buys_ours else ""
        if day.unauthorized_overrun:
            general = rules.general[contract.delivery_area or next(iter(rules.general))]
            each = price(rules.contract if contract.contract_demand else general)
            name, volume = f"Unauthorized overrun{note}", day.unauthorized_overrun
            yield self._line("unauthorized_overrun", name, day.day, volume, each, rules.section)
        if day.authorized_overrun and (rules.authorized_for_sales or not buys_ours):
            each, name = price(rules.authorized), f"Authorized overrun{note}"
            yield self._line(
                "authorized_overrun", name, day.day, day.authorized_overrun, each, rules.authorized_section
            )

    def _delivered_supply(self, day: ContractDay) -> Iterator[Line]:
        contract, rule = self._contract, curtailment_terms(self._instance).delivered_supply
        flow = self._account.flows[(day.day - contract.start).days]
        if rule and (used := supply_used(flow.supplied, day)):
            price, name = self._prices.on(rule.price, day.day), "Curtailment delivered supply"
            if billed := rule.not_charged.get(contract.service):
                price -= sum(self._prices.of_tariff(contract, charge, day.day) for charge in billed)
                name += ", less the charges for gas sold"
            yield self._line("delivered_supply", name, day.day, used, price, rule.section)

    def _banked(self, day: ContractDay) -> Iterator[Line]:
        contract, account, purchase = self._contract, self._account, self._terms.curtailment_purchase
        if day.curtailment_purchase and purchase:
            price = self._prices.on(_for_service(purchase.prices, contract), day.day)
            if contract.service in purchase.plus_charge:
                price += self._prices.of_tariff(contract, purchase.plus_charge[contract.service], day.day)
            name = "Gas bought during curtailment"
            yield self._line(
                "curtailment_purchase", name, day.day, -day.curtailment_purchase, price, purchase.section
            )
        yield from self._disposal(
            "over_limit", "Debit over the limit", day.day, -day.limit_sale, contract, day.day
        )
        if account.previous and day.day == account.carry.until:
            owed = min(account.carry.volume + sum(each.returned for each in account.days), ZERO)
            yield from self._unreturned(day.day, owed, account.previous)

    def _unreturned(self, day: date, balance: Decimal, ended: Contract) -> Iterator[Line]:
        return self._disposal("unreturned", "Unreturned gas", day, balance, ended, ended.end)

    def _disposal(
        self, code: str, name: str, day: date, balance: Decimal, priced_by: Contract, last: date
    ) -> Iterator[Line]:
        if balance and (bank := self._terms.bank):
            formula = _for_service(bank.credit if balance > 0 else bank.debit, priced_by)
            price = self._prices.average(formula, priced_by.start, last)
            yield self._line(
                code, f"{name} {'bought' if balance > 0 else 'sold'}", day, -balance, price, bank.section
            )

    def _administration(self, first: date, last: date) -> Iterator[Line]:
        rule, contract = self._terms.administration, self._contract
        if contract.service not in rule.services:
            return
        renewed = {*contract.renewal_sites, *(self._account.previous.sites if self._account.previous else ())}
        price = rule.base + (self._prices.on({rule.imported: Decimal(1)}, last) if rule.imported else ZERO)
        for site_id, spans in self._served.items() if rule.new_account or rule.renewal_account else ():
            if any(span.start <= last and span.end > first for span in spans):
                price += rule.renewal_account if site_id in renewed else rule.new_account
        if rule.most is not None:
            price = min(price, rule.most)
        months = round(months_in(first, last + DAY), 9)
        line = self._line("administration", "Administration charge", last, months, price, rule.section)
        yield line._replace(start=first, days=(last - first).days + 1, unit="month", per="month")

    @cached_property
    def _served(self) -> dict[str, list[Span]]:
        return {
            site_id: served_spans(timeline, self._contract, self._contract.end + DAY)
            for page in batched(self._contract.sites)
            for site_id, timeline in timelines(self._db, page).items()
        }

    def _deficiency(self) -> Iterator[Line]:
        contract, rate, minimum = self._contract, self._rate, self.minimum_volume()
        short = minimum.volume - sum(day.withdrawn for day in self._account.days) if minimum else ZERO
        if minimum and short > 0:
            price = mean(
                _deficiency_price(contract, rate, day) for day in each_day(contract.start, contract.end + DAY)
            )
            section = rate.section if rate else "the contract"
            line = self._line("deficiency", "Minimum volume deficiency", contract.end, short, price, section)
            yield line._replace(start=contract.start, days=contract.days, rule=minimum.rule)


def _for_service(formulas: dict[str, Formula], contract: Contract) -> Formula:
    if contract.service not in formulas:
        raise Refused(f"direct_purchase.toml has no price for {contract.service} service")
    return formulas[contract.service]


def _deficiency_price(contract: Contract, rate: ContractRate | None, day: date) -> Decimal:
    offered = [
        each
        for each in (rate.deficiency if rate else ())
        if each.start <= day
        and (not each.load_factor or each.load_factor.holds(contract.load_factor or ZERO))
    ]
    stated = max(offered, key=lambda each: each.start, default=None)
    price = stated.price if stated and contract.deficiency_price is None else contract.deficiency_price
    if price is None:
        raise Refused(f"rate {contract.rate} has no deficiency price on {day}")
    most = stated.most.get(contract.service) if stated else None
    if rate and contract.service in rate.capped_at_negotiated:
        most = contract.negotiated_price
    return price if most is None else max(price, min(price + (contract.upstream_share or ZERO), most))
