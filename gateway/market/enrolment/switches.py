"""SRR: decides each enrolment, records the switch, and tells the retailer that loses the site."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from gateway.deadlines import obligations
from gateway.exchange.handler import Handler, Step, Verdict
from gateway.market import terms
from gateway.market.enrolment import default_supply, rules
from gateway.market.enrolment.handover import reads_follow
from gateway.market.enrolment.notices import tell_lost
from gateway.market.orders.review import review_orders
from gateway.sites import changes
from gateway.sites.classes import Classes, class_changes, classes_on
from gateway.sites.timeline import Timeline, timelines
from gateway.store import de_enrolments, retailers
from gateway.store.de_enrolments import OVERTAKEN, DeEnrolment
from gateway.store.sites import Change, Service
from transactions.requests import EnrolmentRequest


class _Answer(NamedTuple):
    switch_date: date
    profile_class: str
    loss_class: str
    energized: str


class Switch(NamedTuple):
    old: Service
    new: Service
    overtakes: DeEnrolment | None


def _enrol(step: Step, requests: Sequence[EnrolmentRequest]) -> list[Verdict]:
    obligations.answered(step, terms.ENROLMENT_ANSWER, terms.market_terms(step.instance).enrolment.answer)
    sender = _sender(step, requests)
    known = timelines(step.db, [request.site_id for request in requests])
    changing = [
        site_id for site_id, timeline in known.items() if timeline.service[-1].start >= sender.earliest_switch
    ]
    leaving = de_enrolments.pending_of(step.db, changing)
    verdicts, switches = decide(sender, requests, known, leaving, class_changes(step.db, known))
    _take_effect(step, switches, sender.earliest_switch)
    return verdicts


def decide(
    sender: rules.Sender,
    requests: Sequence[EnrolmentRequest],
    known: dict[str, Timeline],
    leaving: Mapping[str, DeEnrolment],
    reclassed: Mapping[str, Sequence[Change]],
) -> tuple[list[Verdict], list[Switch]]:
    """Each switch goes into `known` at once, since the file may name its site again. Nothing is stored."""
    verdicts, switches = [], []
    for request in requests:
        site_id = request.site_id
        application = rules.ask(sender, request, known.get(site_id), leaving.get(site_id))
        if refusal := rules.objection(application):
            verdicts.append(refusal)
            continue
        won = rules.accept(application)
        earlier = [service for service in application.service if service.start < won.start]
        timeline = known[site_id] = known[site_id].with_service([*earlier, won])
        switches.append(Switch(application.service[-1], won, application.overtakes))
        classes = classes_on(timeline.site, reclassed.get(site_id, ()), won.start)
        verdicts.append(_accepted(won.start, classes, timeline.energized))
    return verdicts, switches


def _sender(step: Step, requests: Sequence[EnrolmentRequest]) -> rules.Sender:
    instance = step.instance
    arrived = instance.calendar.day_of(step.received_at)
    refusals = (gate(step, requests) for gate in step.gates)
    return rules.Sender(
        retailer=retailers.known(step.db, step.retailer_id),
        discontinued=de_enrolments.discontinuance(step.db, step.retailer_id) is not None,
        barred=next(filter(None, refusals), None),
        profile=instance.profile,
        arrived=arrived,
        earliest_switch=rules.earliest_switch(
            arrived, instance.calendar.day_of(step.now), instance.terms.enrolment.lead_days
        ),
        default_supplier=instance.settings.default_supplier,
        closed_rates=rules.closed_rates(instance.tariff),
    )


@lru_cache(maxsize=1024)
def _accepted(day: date, classes: Classes, energized: bool) -> Verdict:
    return Verdict(
        values=_Answer(day, classes.profile_class, classes.loss_class, "yes" if energized else "no")
    )


def _take_effect(step: Step, switches: Sequence[Switch], earliest: date) -> None:
    instance, db, me = step.instance, step.db, step.retailer_id
    site_ids = [switch.new.site_id for switch in switches]
    overtaken: dict[date, list[DeEnrolment]] = {}
    for switch in switches:
        if switch.overtakes:
            overtaken.setdefault(switch.new.start, []).append(switch.overtakes)
    with reads_follow(instance, db, step.outbox, site_ids, earliest):
        for day, falls in overtaken.items():
            default_supply.call_off(instance, db, falls, OVERTAKEN, day)
        never_begun = [switch.old for switch in switches if switch.old.start == switch.new.start]
        changes.remove_service(instance, db, never_begun)
        changes.start_service(instance, db, [switch.new for switch in switches])
        tell_lost(
            step.outbox,
            ((switch.old, switch.new.start) for switch in switches if switch.old.retailer_id != me),
        )
    review_orders(instance, db, step.outbox, step.now, site_ids)
    if limit := terms.market_terms(instance).enrolment.customer_information:
        obligations.track(
            db, terms.CUSTOMER_AFTER_ENROLMENT, site_ids, me, limit.starting(instance, step.received_at)
        )


SRR = Handler(
    "SRR",
    _enrol,
    request=EnrolmentRequest,
    answer="SRN",
    answer_fields=_Answer._fields,
    echo=("site_id", "business_function", "account_number", "reference"),
)
