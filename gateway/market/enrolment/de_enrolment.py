"""DSR: de-enrols a site, revokes that, or undoes an enrolment made in error."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from gateway.deadlines import obligations
from gateway.exchange.handler import Handler, Step, Verdict
from gateway.instance.market_time import DAY
from gateway.market import terms
from gateway.market.enrolment import correction, default_supply
from gateway.market.enrolment.handover import reads_follow
from gateway.market.site_requests import NOT_OF_RECORD, runs_of_distinct_sites, too_far
from gateway.sites.catalogue import not_listed
from gateway.sites.timeline import Timeline, timelines
from gateway.store import customers, de_enrolments
from gateway.store.de_enrolments import DeEnrolment, Fall
from transactions.requests import DeEnrolmentRequest


class _Answer(NamedTuple):
    effective_date: date | None


def objection(timeline: Timeline, retailer_id: str, arrived: date, default_supplier: str) -> Verdict | None:
    """Why a retailer may not de-enrol a site."""
    if timeline.retailer_on(arrived) != retailer_id:
        return NOT_OF_RECORD
    if retailer_id == default_supplier:
        return Verdict("on_default_supply", "site_id")
    coming = timeline.service_after(arrived)
    if not coming:
        return None
    if coming[0].request_id:
        return Verdict("enrolment_pending", "site_id", f"it takes effect on {coming[0].start}")
    return Verdict(
        "de_enrolment_pending", "site_id", f"for {coming[0].start}; revoke it to give another date"
    )


def objection_to_revoking(
    timeline: Timeline, retailer_id: str, arrived: date, fall: DeEnrolment | None, discontinued: bool
) -> Verdict | None:
    """`fall` is the site's pending de-enrolment."""
    if timeline.retailer_on(arrived) != retailer_id:
        return NOT_OF_RECORD
    if not fall or fall.retailer_id != retailer_id or fall.effective <= arrived:
        return Verdict("nothing_to_revoke", "site_id")
    if discontinued:
        return Verdict("retailer_discontinued", "retailer_id")
    if later := timeline.service_after(fall.effective):
        return Verdict("enrolment_pending", "site_id", f"it takes effect on {later[-1].start}")
    return None


def _decide(step: Step, requests: Sequence[DeEnrolmentRequest]) -> list[Verdict]:
    return [verdict for run in runs_of_distinct_sites(requests) for verdict in _Run(step, run).decide()]


class _Run:
    def __init__(self, step: Step, requests: dict[str, DeEnrolmentRequest]) -> None:
        self._step = step
        self._requests = requests
        self._terms = terms.market_terms(step.instance)
        self._arrived = step.instance.calendar.day_of(step.received_at)
        self._pending = de_enrolments.pending_of(step.db, requests)
        self._discontinued = de_enrolments.discontinuance(step.db, step.retailer_id) is not None
        self._falls: list[Fall] = []
        self._revoked: list[DeEnrolment] = []

    def decide(self) -> list[Verdict]:
        instance, db = self._step.instance, self._step.db
        known = timelines(db, self._requests)
        ways = {"revoke": self._revoke, "error": self._report_error}
        verdicts = [
            ways.get(request.de_enrol_reason, self._de_enrol)(request, known[site_id])
            if site_id in known
            else not_listed(instance.profile, site_id)
            for site_id, request in self._requests.items()
        ]
        with reads_follow(instance, db, self._step.outbox, known, self._arrived + DAY):
            default_supply.schedule(instance, db, self._falls)
            default_supply.call_off(instance, db, self._revoked, de_enrolments.REVOKED)
        self._track()
        return verdicts

    def _de_enrol(self, request: DeEnrolmentRequest, timeline: Timeline) -> Verdict:
        step, arrived = self._step, self._arrived
        if refusal := objection(timeline, step.retailer_id, arrived, step.instance.settings.default_supplier):
            return refusal
        wanted = request.requested_date or arrived
        if (wanted - arrived).days > self._terms.days_ahead:
            return too_far(self._terms.days_ahead)
        earliest = arrived + timedelta(self._terms.de_enrolment.lead_days)
        effective = max(wanted, earliest, step.instance.calendar.day_of(step.now))
        reason = request.de_enrol_reason
        self._falls.append(
            Fall(
                request.site_id, step.retailer_id, effective, reason, request.transaction_id, step.received_at
            )
        )
        return Verdict(values=_Answer(effective))

    def _revoke(self, request: DeEnrolmentRequest, timeline: Timeline) -> Verdict:
        fall = self._pending.get(request.site_id)
        if refusal := objection_to_revoking(
            timeline, self._step.retailer_id, self._arrived, fall, self._discontinued
        ):
            return refusal
        self._revoked.append(self._pending[request.site_id])
        return Verdict()

    def _report_error(self, request: DeEnrolmentRequest, timeline: Timeline) -> Verdict:
        step, rules = self._step, self._terms.enrolment
        if not timeline.serves_or_will(step.retailer_id, self._arrived):
            return NOT_OF_RECORD
        wrong = [service for service in timeline.service if service.retailer_id == step.retailer_id][-1]
        if not wrong.request_id:
            return Verdict("nothing_to_correct", "site_id")
        if (self._arrived - wrong.start).days > rules.undo_days:
            return Verdict("correction_needs_staff", "site_id", f"the limit is {rules.undo_days} days")
        cause = f"DSR {request.transaction_id}"
        restored_to = correction.undo(step.instance, step.db, step.outbox, step.now, wrong, cause)
        if rules.error_report:
            window = rules.error_report.starting(step.instance, step.instance.calendar.start_of(wrong.start))
            window = window._replace(opened_at=min(window.opened_at, step.received_at))
            obligations.track(
                step.db,
                terms.ERROR_REPORT,
                request.site_id,
                step.retailer_id,
                window,
                met_at=step.received_at,
            )
        return Verdict(values=_Answer(None if restored_to == step.retailer_id else wrong.start))

    def _track(self) -> None:
        step, db, me = self._step, self._step.db, self._step.retailer_id
        leaving = [fall.site_id for fall in self._falls]
        obligations.meet(db, terms.DE_ENROLMENT_AFTER_DISCONNECT, leaving, me, step.received_at)
        staying = [fall.site_id for fall in self._revoked]
        obligations.withdraw(db, terms.CUSTOMER_WITH_DE_ENROLMENT, staying, me, step.received_at)
        limit, start_of = self._terms.de_enrolment.customer_information, step.instance.calendar.start_of
        if not limit or not leaving:
            return
        informed = customers.updated_since(db, leaving, me, start_of(self._arrived))
        window = limit.starting(step.instance, step.received_at)
        owing = [site_id for site_id in leaving if site_id not in informed]
        obligations.track(db, terms.CUSTOMER_WITH_DE_ENROLMENT, owing, me, window)


DSR = Handler("DSR", _decide, request=DeEnrolmentRequest, answer="DSN", answer_fields=_Answer._fields)
