"""DSR: de-enrols a site, revokes that, or undoes an enrolment made in error."""

from collections.abc import Sequence
from datetime import date, timedelta

from gateway.deadlines import obligations
from gateway.exchange.handler import Handler, Step, Verdict
from gateway.market import terms
from gateway.market.enrolment import correction, default_supply
from gateway.market.enrolment.overdue import reads_follow
from gateway.sites.catalogue import not_listed
from gateway.sites.service import NOT_OF_RECORD, retailer_on, runs_of_distinct_sites
from gateway.store import customers, de_enrolments, sites
from gateway.store.database import Row
from transactions.records import Record


def objection(
    history: Sequence[Row], retailer_id: str, arrived: date, default_supplier: str
) -> Verdict | None:
    """Why a retailer may not de-enrol a site."""
    if retailer_on(history, arrived) != retailer_id:
        return NOT_OF_RECORD
    if retailer_id == default_supplier:
        return Verdict("on_default_supply", "site_id")
    coming = next((row for row in history if row.start > arrived), None)
    if coming and coming.request_id:
        return Verdict("enrolment_pending", "site_id", f"it takes effect on {coming.start}")
    if coming:
        return Verdict(
            "de_enrolment_pending", "site_id", f"for {coming.start}; revoke it to give another date"
        )
    return None


def _decide(step: Step, records: Sequence[Record]) -> list[Verdict]:
    return [verdict for run in runs_of_distinct_sites(records) for verdict in _Run(step, run).decide()]


class _Run:
    def __init__(self, step: Step, records: dict[str, Record]) -> None:
        self._step, self._records = step, records
        self._terms = terms.market_terms(step.instance)
        self._arrived = step.instance.calendar.day_of(step.received_at)
        self._histories = sites.service_of(step.db, records)
        self._pending = de_enrolments.pending_of(step.db, records)
        self._discontinued = de_enrolments.discontinuance(step.db, step.retailer_id)
        self._falls: list[default_supply.Fall] = []
        self._revoked: list[Row] = []

    def decide(self) -> list[Verdict]:
        step = self._step
        ways = {"revoke": self._revoke, "error": self._report_error}
        verdicts = [
            ways.get(record.de_enrol_reason, self._de_enrol)(record, self._histories[site_id])
            if site_id in self._histories
            else not_listed(step.instance.profile, site_id)
            for site_id, record in self._records.items()
        ]
        with reads_follow(step, [fall.site_id for fall in (*self._falls, *self._revoked)]):
            default_supply.schedule(step.instance, step.db, self._falls)
            default_supply.call_off(step.db, self._revoked, de_enrolments.REVOKED)
        self._track()
        return verdicts

    def _de_enrol(self, record: Record, history: Sequence[Row]) -> Verdict:
        step, arrived = self._step, self._arrived
        if refusal := objection(history, step.retailer_id, arrived, step.instance.settings.default_supplier):
            return refusal
        wanted = getattr(record, "requested_date", None) or arrived
        if (wanted - arrived).days > self._terms.days_ahead:
            return Verdict("date_too_far", "requested_date", f"the limit is {self._terms.days_ahead} days")
        earliest = arrived + timedelta(self._terms.de_enrolment.lead_days)
        effective = max(wanted, earliest, step.instance.calendar.day_of(step.now))
        self._falls.append(
            default_supply.Fall(
                record.site_id,
                step.retailer_id,
                effective,
                record.de_enrol_reason,
                record.transaction_id,
                step.received_at,
            )
        )
        return Verdict(values=(effective,))

    def _revoke(self, record: Record, history: Sequence[Row]) -> Verdict:
        if retailer_on(history, self._arrived) != self._step.retailer_id:
            return NOT_OF_RECORD
        fall = self._pending.get(record.site_id)
        if not fall or fall.retailer_id != self._step.retailer_id or fall.effective <= self._arrived:
            return Verdict("nothing_to_revoke", "site_id")
        if self._discontinued:
            return Verdict("retailer_discontinued", "retailer_id")
        if history[-1].start > fall.effective:
            return Verdict("enrolment_pending", "site_id", f"it takes effect on {history[-1].start}")
        self._revoked.append(fall)
        return Verdict()

    def _report_error(self, record: Record, history: Sequence[Row]) -> Verdict:
        step, current = self._step, sites.in_force(history, self._arrived)
        own = [
            row
            for row in history
            if row.retailer_id == step.retailer_id and (row is current or row.start > self._arrived)
        ]
        if not own:
            return NOT_OF_RECORD
        wrong, rules = own[-1], self._terms.enrolment
        if not wrong.request_id:
            return Verdict("nothing_to_correct", "site_id")
        if (self._arrived - wrong.start).days > rules.undo_days:
            return Verdict("correction_needs_staff", "site_id", f"the limit is {rules.undo_days} days")
        cause = f"DSR {record.transaction_id}"
        restored_to = correction.undo(step.instance, step.db, step.outbox, step.now, wrong, cause)
        if rules.error_report:
            began = step.instance.calendar.start_of(wrong.start)
            obligations.track(
                step.db,
                terms.ERROR_REPORT,
                record.site_id,
                step.retailer_id,
                owed_by="retailer",
                section=rules.error_report.section,
                opened_at=min(began, step.received_at),
                due_at=rules.error_report.due(step.instance, began),
                met_at=step.received_at,
            )
        return Verdict(values=(None if restored_to == step.retailer_id else wrong.start,))

    def _track(self) -> None:
        step, db, me = self._step, self._step.db, self._step.retailer_id
        leaving = {fall.site_id: fall.effective for fall in self._falls}
        obligations.meet(db, terms.DE_ENROLMENT_AFTER_DISCONNECT, leaving, me, step.received_at)
        staying = [fall.site_id for fall in self._revoked]
        obligations.withdraw(db, terms.CUSTOMER_WITH_DE_ENROLMENT, staying, me, step.received_at)
        limit, start_of = self._terms.de_enrolment.customer_information, step.instance.calendar.start_of
        if not limit or not leaving:
            return
        informed = customers.updated_since(db, leaving, me, start_of(self._arrived))
        for effective in set(leaving.values()):
            obligations.track(
                db,
                terms.CUSTOMER_WITH_DE_ENROLMENT,
                [site_id for site_id, day in leaving.items() if day == effective and site_id not in informed],
                me,
                owed_by="retailer",
                section=limit.section,
                opened_at=step.received_at,
                # A UCI is taken only while the retailer still serves the site.
                due_at=min(limit.due(step.instance, step.received_at), start_of(effective) - 1),
            )


DSR = Handler("DSR", _decide, answer="DSN", answer_fields=("effective_date",))
