"""Carries out an amendment, and all that follows from it but the bills."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.notices import notices
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market import terms
from gateway.market.amendment import rules, service, telling
from gateway.market.amendment.differences import Difference, differences
from gateway.market.amendment.request import Amendment, as_changes, class_changes, days_text
from gateway.market.enrolment.handover import reads_follow
from gateway.market.enrolment.rules import closed_rates
from gateway.market.orders.premises import premises_at
from gateway.market.orders.review import review_orders
from gateway.market.orders.terms import order_terms
from gateway.sites import changes, dated
from gateway.sites.catalogue import check_offered
from gateway.sites.timeline import Timeline, timeline_of
from gateway.store import audit_log, de_enrolments, sites
from gateway.store.database import Connection
from gateway.store.de_enrolments import Undone
from gateway.store.sites import ALWAYS, AMENDED, Change
from transactions.errors import BadValue


class Amended(NamedTuple):
    differences: list[Difference]
    told: list[str]
    warnings: list[str]


def amend(instance: Instance, db: Connection, site_id: str, asked: Amendment, actor: str) -> Amended:
    """Some rules need the result, so the caller must roll back if this refuses."""
    try:
        return _amend(instance, db, site_id, asked._replace(reason=" ".join(asked.reason.split())), actor)
    except (Refused, BadValue) as cause:
        days = days_text(asked.first_day, asked.last_day)
        raise Refused(f"site {site_id} cannot be amended {days}: {cause}") from None


def _amend(instance: Instance, db: Connection, site_id: str, asked: Amendment, actor: str) -> Amended:
    now = instance.now(db)
    today = instance.calendar.day_of(now)
    premises = premises_at(instance, db, site_id)
    before = premises.timeline
    known = sites.changes_of(db, [site_id]).get(site_id, [])
    told = _checked(instance, db, asked, before, known, today)
    since = min(asked.first_day, before.service[0].start) if asked.begins else asked.first_day
    with notices(instance, db, now) as outbox:
        with reads_follow(instance, db, outbox, [site_id], since):
            after = _apply(instance, db, asked, before, known, told)
            rules.check_supply(asked, premises, after)
            winter = order_terms(instance).winter
            warnings = rules.check_winter(winter, asked.exception, before, after, instance.today(db))
        found = differences(before, after, known, dated.with_changes(known, told))
        if moved := [each for each in found if each.what == dated.RETAILER]:
            telling.send_switches(db, outbox, before, after, moved)
            _note_moves(db, now, site_id, moved, asked.reason)
        if found:
            review_orders(instance, db, outbox, now, [site_id])
    _release_deadlines(db, now, today, before, after)
    retailers_told = telling.send_letters(instance, db, site_id, found, asked.reason)
    if found or not set(told) <= set(known):
        given = {name: value for name, value in asked._asdict().items() if value is not None}
        audit_log.record(db, now, actor, AMENDED, site_id, **given, changed=[each.text for each in found])
    warnings += _cut_short(db, asked, after, told) + _on_closed_rates(instance, after, found)
    return Amended(found, retailers_told, warnings)


def _checked(
    instance: Instance, db: Connection, asked: Amendment, site: Timeline, known: Sequence[Change], today: date
) -> list[Change]:
    if not asked.reason:
        raise Refused("give a reason")
    rules.check_days(asked, site, today, terms.market_terms(instance).days_ahead)
    told = as_changes(instance, db, site.site.id, asked) + class_changes(site.site, known, asked)
    if not told and not asked.begins:
        raise Refused("say what to change, such as --retailer, --rate, --fact or --energized")
    for change in told:
        if change.aspect == dated.RATE and change.value != site.state_on(change.start).rate:
            check_offered(instance.tariff, change.value, change.start)
    rules.check_not_ahead(told, known, site, today)
    rules.check_rate_request(terms.rate_requests(instance), asked, known, instance.today(db))
    return told


def _apply(
    instance: Instance,
    db: Connection,
    asked: Amendment,
    before: Timeline,
    known: Sequence[Change],
    told: Sequence[Change],
) -> Timeline:
    if asked.begins:
        service.move_first_day(instance, db, before, asked.first_day)
    for change in told:
        if change.aspect == dated.RETAILER:
            service.give_days(instance, db, timeline_of(db, change.site_id), known, change)
    changes.record(instance, db, told)
    return timeline_of(db, before.site.id)


def _note_moves(db: Connection, now: int, site_id: str, moved: Sequence[Difference], reason: str) -> None:
    """For the export of switches, which lists corrections by the day they were made."""
    for each in moved:
        if each.was and each.now:
            de_enrolments.add_undone(db, Undone(site_id, each.first_day, each.was, "", each.now, now, reason))


def _release_deadlines(db: Connection, now: int, today: date, before: Timeline, after: Timeline) -> None:
    """Nothing is owed for a site that proves not to be the retailer's, or for a disconnect that never was."""
    site_id = before.site.id
    of_disconnect = terms.DE_ENROLMENT_AFTER_DISCONNECT, terms.CUSTOMER_AFTER_DISCONNECT
    of_service = terms.CUSTOMER_AFTER_ENROLMENT, terms.CUSTOMER_WITH_DE_ENROLMENT, *of_disconnect
    for retailer_id in before.retailers_from(date.min):
        never_served = not after.serves_or_will(retailer_id, date.min)
        lost = before.serves_or_will(retailer_id, today) and not after.serves_or_will(retailer_id, today)
        if never_served or lost:
            for kind in of_service:
                obligations.withdraw(db, kind, site_id, retailer_id, now)
        elif after.energized and not before.energized:
            for kind in of_disconnect:
                obligations.withdraw(db, kind, site_id, retailer_id, now)


def _cut_short(db: Connection, asked: Amendment, after: Timeline, told: Sequence[Change]) -> list[str]:
    """Where a change with no --to gives way to a later one."""
    known = sites.changes_of(db, [after.site.id]).get(after.site.id, [])
    warnings = []
    for change in told:
        if change.aspect == dated.RETAILER:
            ends = [row.start for row in after.service_after(change.start) if row.retailer_id != change.value]
        else:
            ends = [end for _, end in dated.reach(known, change) if end < date.max]
        if ends and not asked.last_day and change.aspect != dated.RATE_REQUEST and change.start != ALWAYS:
            warnings.append(
                f"{change.aspect}: this holds to {ends[0] - DAY}, since another change is dated {ends[0]}; "
                "to replace that one too, amend from its day"
            )
    return warnings


def _on_closed_rates(instance: Instance, after: Timeline, found: Sequence[Difference]) -> list[str]:
    rates = {
        after.state_on(each.first_day).rate
        for each in found
        if each.what in (dated.RETAILER, dated.RATE)
        and each.retailer_id not in ("", instance.settings.default_supplier)
    }
    closed = sorted(rates & closed_rates(instance.tariff))
    return [
        f"a retailer now serves the site on rate {rate}, which is not open to retailers" for rate in closed
    ]
