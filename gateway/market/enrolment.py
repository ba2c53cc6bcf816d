"""SRR: decides each enrolment, records the switch, and tells the retailer that loses the site."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from gateway.exchange.handler import Handler, Step, Verdict
from gateway.market import enrolment_rules as rules
from gateway.market.catalogue import not_listed
from gateway.market_time import DAY
from gateway.store import retailers, sites
from transactions.records import Record


class _Switch(NamedTuple):
    site_id: str
    start: date
    retailer_id: str
    account_number: str
    business_function: str
    request_id: str


def _enrol(step: Step, records: Sequence[Record]) -> list[Verdict]:
    if barred := _barred(step, records):
        return [barred] * len(records)
    instance, db = step.instance, step.db
    arrived = instance.calendar.day_of(step.received_at)
    earliest = rules.switch_day(
        arrived, instance.calendar.day_of(step.now), instance.terms.enrolment.lead_days
    )
    site_ids = {record.site_id for record in records}
    catalogue, service = sites.get_many(db, site_ids), sites.service_of(db, site_ids)
    states = sites.states_of(db, site_ids)
    verdicts, switches = [], []
    lost: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
    for record in records:
        site_id = record.site_id
        if site_id not in catalogue:
            verdicts.append(not_listed(instance.profile, site_id))
            continue
        if refusal := rules.objection(rules.Request(step.retailer_id, service[site_id], arrived)):
            verdicts.append(refusal)
            continue
        previous, site = service[site_id][-1], catalogue[site_id]
        day = earliest if earliest > previous.start else previous.start + DAY
        account, function = getattr(record, "account_number", ""), getattr(record, "business_function", "")
        switches.append(_Switch(site_id, day, step.retailer_id, account, function, record.transaction_id))
        service[site_id].append(switches[-1])
        lost[previous.retailer_id].append((site_id, day, previous.business_function, previous.account_number))
        energized = "yes" if sites.in_force(states[site_id], day).energized else "no"
        verdicts.append(Verdict(values=(day, site.profile_class, site.loss_class, energized)))
    sites.add_service(db, switches)
    for retailer_id, rows in lost.items():
        step.outbox.send(
            retailer_id, "SRO", ("site_id", "switch_date", "business_function", "account_number"), rows
        )
    return verdicts


def _barred(step: Step, records: Sequence[Record]) -> Verdict | None:
    refusals = (gate(step, records) for gate in step.gates)
    return next(filter(None, refusals), None) or rules.standing(retailers.get(step.db, step.retailer_id))


SRR = Handler(
    "SRR",
    _enrol,
    answer="SRN",
    answer_fields=("switch_date", "profile_class", "loss_class", "energized"),
    echo=("site_id", "business_function", "account_number", "reference"),
)
