"""RFU: gives a retailer a site's usage history, and keeps a log of who saw what."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.handler import Handler, Step, Verdict
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.delivery import dial_columns, period_columns
from gateway.meter.terms import History, meter_terms
from gateway.meter.usage import green_button, reads_between
from gateway.sites.catalogue import not_listed
from gateway.store import audit_log, de_enrolments, formats, sites, usage_requests
from gateway.store.qualification import USAGE_WARRANTY, in_force
from gateway.store.reads import Read
from gateway.store.usage_requests import CHARGED, FREE, UNPRICED, WAIVED
from gateway.tariffs.amounts import whole_cents
from gateway.tariffs.charges import raise_charge
from rating.errors import RatingError
from rating.periods import add_months
from transactions.offers import DIALS
from transactions.profile import SUCCESS
from transactions.requests import UsageRequest
from transactions.tree_writer import Branch


def window(terms: History, day: date) -> tuple[date, date]:
    return day - timedelta(terms.days) if terms.days else add_months(day, -terms.months), day


def free_since(terms: History, day: date) -> date:
    """A request is free unless a free one was made on or after this day."""
    return day.replace(month=1, day=1) if terms.free_each == "calendar year" else add_months(day, -12) + DAY


def _decide(step: Step, records: Sequence[UsageRequest]) -> list[Verdict]:
    instance, terms = step.instance, meter_terms(step.instance).history
    obligations.answered(step, "usage history", terms.answer)
    if lacking := _lacking(step, terms):
        return [Verdict(lacking, "retailer_id")] * len(records)
    listed = sites.get_many(step.db, {record.site_id for record in records})
    return [Verdict() if r.site_id in listed else not_listed(instance.profile, r.site_id) for r in records]


def _lacking(step: Step, terms: History) -> str:
    """E 5.3.1, A 5.3: a warranty, and an agreement that has not ended, on the day of the request."""
    calendar = step.instance.calendar
    day = calendar.local(step.received_at).date()
    if not in_force(step.db, step.retailer_id, USAGE_WARRANTY, day):
        return "no_usage_warranty"
    ended = de_enrolments.discontinuance(step.db, step.retailer_id)
    if ended and ended.effective <= calendar.day_of(step.received_at):
        return "no_agreement"
    if terms.agreement and not in_force(step.db, step.retailer_id, terms.agreement, day):
        return "no_agreement"
    return ""


def _answer(step: Step, request: UsageRequest, verdict: Verdict) -> str:
    instance, calendar = step.instance, step.instance.calendar
    header: dict[str, object] = {
        "request_id": request.transaction_id,
        "status": verdict.reason,
        "site_id": request.site_id,
    }
    found: list[Read] = []
    if verdict.reason == SUCCESS:
        first, end = window(meter_terms(instance).history, calendar.day_of(step.received_at))
        found = reads_between(instance, step.db, request.site_id, first, end)
        header |= {"first_day": first, "last_day": end - DAY}
        _log(step, request, first, end, len(found))
    name = step.outbox.send_tree(step.retailer_id, "HUF", header, [_details(instance, found)])
    if exporting := [read for read in found if Decimal(read.exported or 0)]:
        _send_exported(step, request, exporting)
    if found and formats.of(step.db, step.retailer_id).green_button:
        feed = green_button(instance, request.site_id, found, step.now)
        step.outbox.document(step.retailer_id, "GREENBUTTON", "xml", [feed])
    return name


def _details(instance: Instance, found: Sequence[Read]) -> Branch:
    calendar = instance.calendar
    columns = {
        **dict.fromkeys(DIALS, [None] * len(found)),
        **period_columns(calendar, found),
        **dial_columns(found),
        "exported": [read.exported for read in found],
        "first_day": [calendar.day_of(read.start_at) for read in found],
        "last_day": [calendar.day_of(read.end_at - 1) for read in found],
        "unit": [instance.tariff.unit] * len(found),
    }
    return Branch("HU", columns)


def _send_exported(step: Step, request: UsageRequest, found: Sequence[Read]) -> None:
    """In a file of its own, since the HUF that retailers already read has no field for it."""
    columns = {"exported": [read.exported for read in found], **period_columns(step.instance.calendar, found)}
    shared = {
        "request_id": request.transaction_id,
        "site_id": request.site_id,
        "unit": step.instance.tariff.unit,
    }
    step.outbox.whole(
        step.retailer_id, "HEX", step.outbox.render_columns(step.retailer_id, "HEX", columns, **shared)
    )


def _log(step: Step, request: UsageRequest, first: date, end: date, count: int) -> None:
    """A site with no history costs nothing, and leaves the free request unused."""
    instance, db, terms = step.instance, step.db, meter_terms(step.instance).history
    site_id, day = request.site_id, instance.calendar.local(step.received_at).date()
    counted = None if terms.counts_other_retailers else step.retailer_id
    owed = count and terms.fee and usage_requests.had_free(db, site_id, counted, free_since(terms, day))
    logged = usage_requests.UsageRequest(
        id=0,
        at=step.now,
        day=day,
        retailer_id=step.retailer_id,
        request_id=request.transaction_id,
        site_id=site_id,
        consent=request.consent,
        start=first,
        end=end,
        reads=count,
        fee=CHARGED if owed else FREE,
    )
    number = usage_requests.add(db, logged)
    if owed:
        try:
            raise_charge(instance, db, step.retailer_id, site_id, terms.fee, day, f"usage request {number}")
        except RatingError:
            usage_requests.set_fee(db, number, UNPRICED)
    audit_log.record(db, step.now, step.retailer_id, "usage history sent", site_id, request=number)


def price_fee(instance: Instance, number: int, amount: Decimal, actor: str) -> None:
    """Give the amount that the tariff leaves open. Zero waives it."""
    whole_cents(amount, or_zero=True)
    with instance.database.write() as db:
        found = usage_requests.listed(db, id=number, fee=UNPRICED)
        if not found:
            raise Refused(f"usage request {number} has no fee that waits for a price")
        [row], fee = found, meter_terms(instance).history.fee
        if amount:
            source = f"usage request {number}"
            raise_charge(instance, db, row.retailer_id, row.site_id, fee, row.day, source, amount)
        usage_requests.set_fee(db, number, CHARGED if amount else WAIVED)
        audit_log.record(db, instance.now(db), actor, "fee priced", f"usage request {number}", amount=amount)


RFU = Handler("RFU", _decide, request=UsageRequest, answer="HUF", answer_file=_answer, records_a_step=25)
