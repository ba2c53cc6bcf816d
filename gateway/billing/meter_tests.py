"""A meter test: the fee if the meter is accurate, the correction if not (E 12.3; A 12.6; S 5.13; G 5.5)."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.adjustments import error_deemed_from
from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.notices import cited, notices, send_notice, when
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.orders import book
from gateway.meter.adjusting import correct_meter_error, only_meter
from gateway.meter.meter_changes import known_meter
from gateway.meter.terms import meter_terms
from gateway.sites.catalogue import listed_site
from gateway.sites.timeline import Timeline, timeline_of
from gateway.store import audit_log, counters, field_orders, meter_tests, meters, retailers
from gateway.store.database import Connection
from gateway.store.meter_tests import ACCURATE, INACCURATE, OPEN, WITHDRAWN, MeterTest
from gateway.tariffs.amounts import whole_cents
from gateway.tariffs.charges import raise_charge
from rating.errors import RatingError
from rating.money import plain

CUSTOMER = "customer"
DISTRIBUTOR = "distributor"
RETAILER = "retailer"
_DUTY = "meter test"
_VISIT_REASON = "meter_test"


class Result(NamedTuple):
    """`consequence` is the sentence that the retailer is told."""

    test: MeterTest
    consequence: str


def request(instance: Instance, site: str, meter: str, asked_by: str, actor: str) -> MeterTest:
    """`asked_by` is a retailer's ID, `customer` or `distributor`. A crew is ordered to the site."""
    terms = meter_terms(instance).test
    with instance.database.write() as db:
        now = instance.now(db)
        today = instance.calendar.day_of(now)
        site_id = listed_site(instance, db, site)
        own = meters.of_site(db, site_id)
        name = known_meter(instance, db, site_id, meter) if meter else only_meter(site_id, own, today)
        for other in meter_tests.listed(db, site_id=site_id, meter=name, state=OPEN):
            raise Refused(f"test {other.id} of {_the_meter(other)} is already open")
        retailer_id = _retailer(db, timeline_of(db, site_id), asked_by, today)
        party = RETAILER if asked_by == retailer_id else asked_by
        test = MeterTest(counters.take(db, _DUTY)[0], site_id, name, party, retailer_id, today, order_id=0)
        note = f"Test {_the_meter(test)}"
        visit = book.own_order(instance, now, site_id, field_orders.READ, _VISIT_REASON, note)
        test = test._replace(order_id=book.enter(db, [visit])[0].id)
        meter_tests.add(db, test)
        window = terms.result.starting(instance, now)
        obligations.track(db, _DUTY, _subject(test), retailer_id, window, owed_by="distributor")
        lines = [f"The {party} has asked for it. Expect the result by {when(instance, window.due_at)}."]
        if _fee(instance, db, test):
            lines.append(f"You pay the tariff's fee if the meter is within {terms.limit_percent}%.")
        _tell(instance, db, test, retailer_id, *lines)
        audit_log.record(db, now, actor, "meter test requested", site_id, test=test.id, asked_by=asked_by)
    return test


def record_result(
    instance: Instance,
    number: int,
    error: Decimal,
    actor: str,
    *,
    tested_on: date | None = None,
    since: date | None = None,
    fee: Decimal | None = None,
) -> Result:
    """`since` is when the error is known to have begun. A `fee` stands for the tariff's, and 0 waives it."""
    limit = meter_terms(instance).test.limit_percent
    with instance.database.write() as db:
        test = _open_test(db, number)
        today = instance.calendar.day_of(instance.now(db))
        day = tested_on or today
        if not test.asked_on <= day <= today:
            raise Refused(
                f"test {number} was made between its request, on {test.asked_on}, and today", field="on"
            )
        accurate = abs(error) <= limit
        if fee and not (accurate and _fee(instance, db, test)):
            raise Refused(f"the terms allow no fee for test {number}", field="fee")
        told = {test.retailer_id}
        if accurate:
            consequence = _charge(instance, db, test, day, fee)
        else:
            first = since or error_deemed_from(instance, day)
            done = correct_meter_error(instance, db, test.site_id, test.meter, first, day - DAY, error, actor)
            consequence = f"Reads from {done.first} to {done.last} are corrected, and will be billed again."
            stretches = timeline_of(db, test.site_id).stretches(done.first, day)
            told.update(stretch.service.retailer_id for stretch in stretches)
        test = test._replace(state=ACCURATE if accurate else INACCURATE, tested_on=day, error=plain(error))
        found = (
            f"On {day} it was {plain(abs(error))}% {'slow' if error < 0 else 'fast'}; the limit is {limit}%."
        )
        for retailer_id in sorted(told):
            _tell(instance, db, test, retailer_id, found, consequence)
        _close(instance, db, test, actor)
    return Result(test, consequence)


def withdraw(instance: Instance, number: int, reason: str, actor: str) -> None:
    if not reason.strip() or not reason.isprintable():
        raise Refused("give a reason on one line, which the retailer is told", field="reason")
    with instance.database.write() as db:
        test = _open_test(db, number)._replace(state=WITHDRAWN)
        _tell(instance, db, test, test.retailer_id, f"The test will not be made: {reason}")
        _close(instance, db, test, actor)


def _retailer(db: Connection, timeline: Timeline, asked_by: str, today: date) -> str:
    site = f"site {timeline.site.id}"
    if asked_by in (CUSTOMER, DISTRIBUTOR):
        if not timeline.retailer_on(today):
            raise Refused(f"{site} is not yet being served", field="by")
        return timeline.retailer_on(today)
    retailers.known(db, asked_by)
    if not any(service.retailer_id == asked_by and service.start <= today for service in timeline.service):
        raise Refused(f"retailer {asked_by} has never served {site}", field="by")
    return asked_by


def _fee(instance: Instance, db: Connection, test: MeterTest) -> str:
    """The code of the fee for an accurate meter. The distributor's own test is free."""
    terms = meter_terms(instance).test
    if test.asked_by == DISTRIBUTOR:
        return ""
    is_home = timeline_of(db, test.site_id).site.residential is not False
    codes = (terms.residential_fee, terms.fee) if is_home else (terms.fee,)
    return next((code for code in codes if code in instance.tariff.fees), "")


def _charge(instance: Instance, db: Connection, test: MeterTest, day: date, amount: Decimal | None) -> str:
    code = _fee(instance, db, test)
    if not code or amount == 0:
        return "The meter is accurate. There is no fee."
    if amount is not None:
        whole_cents(amount)
    try:
        line = raise_charge(instance, db, test.retailer_id, test.site_id, code, day, _subject(test), amount)
    except RatingError:
        raise Refused(
            f"the tariff gives no amount for the fee {code}; give --fee, where 0 waives it"
        ) from None
    assert line
    return f"The meter is accurate. A fee of ${line.amount:,} before tax is on the next invoice."


def _close(instance: Instance, db: Connection, test: MeterTest, actor: str) -> None:
    now = instance.now(db)
    meter_tests.replace(db, test)
    made = test.state != WITHDRAWN
    end_duty = obligations.meet if made else obligations.withdraw
    end_duty(db, _DUTY, _subject(test), test.retailer_id, now)
    visit = book.numbered(db, test.order_id)
    if visit.state == field_orders.OPEN:
        with notices(instance, db, now) as outbox:
            if made:
                book.close(instance, db, outbox, [visit], field_orders.DONE, now)
            else:
                book.close(instance, db, outbox, [visit], field_orders.WITHDRAWN, now, "order_cancelled")
    audit_log.record(db, now, actor, f"meter test {test.state}", test.site_id, test=test.id, error=test.error)


def _open_test(db: Connection, number: int) -> MeterTest:
    found = meter_tests.listed(db, id=number) if 0 < number < 1 << 62 else []
    if not found:
        raise Refused(f"there is no meter test {number}")
    if found[0].state != OPEN:
        raise Refused(f"meter test {number} is closed, as {found[0].state}; see `gateway bill adjust`")
    return found[0]


def _tell(instance: Instance, db: Connection, test: MeterTest, retailer_id: str, *lines: str) -> None:
    section = meter_terms(instance).test.section
    title = f"Test {test.id} of {_the_meter(test)}" + (f", under {cited(section)}" if section else "")
    send_notice(instance, db, retailer_id, title, *lines, source=_subject(test))


def _the_meter(test: MeterTest) -> str:
    return f"meter {test.meter} at site {test.site_id}" if test.meter else f"the meter at site {test.site_id}"


def _subject(test: MeterTest) -> str:
    return f"meter test {test.id}"
