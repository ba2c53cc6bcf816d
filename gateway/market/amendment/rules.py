"""What an amendment may not do. Each rule raises `Refused` with the cause."""

from collections.abc import Sequence
from datetime import date, timedelta

from gateway.errors import Refused
from gateway.market.amendment.request import Amendment
from gateway.market.orders import winter
from gateway.market.orders.premises import SAFETY, Premises
from gateway.market.orders.terms import Winter
from gateway.market.terms import RateRequests
from gateway.sites import dated
from gateway.sites.timeline import Timeline
from gateway.store.field_orders import DISCONNECT, ENERGIZE, LIMITER
from gateway.store.sites import ALWAYS, Change
from rating.periods import add_months
from transactions.errors import shown


def check_days(asked: Amendment, timeline: Timeline, today: date, days_ahead: int) -> None:
    if asked.last_day and asked.last_day < asked.first_day:
        raise Refused("--to is before --from")
    if (asked.last_day or asked.first_day) > today + timedelta(days_ahead):
        raise Refused(f"that is more than {days_ahead} days ahead")
    if asked.first_day <= ALWAYS:
        raise Refused(f"--from must be after {ALWAYS}")
    first, *later = timeline.service
    if asked.begins and later and asked.first_day >= later[0].start:
        raise Refused(f"its first day must come before its first switch, on {later[0].start}")
    if asked.first_day < first.start and not asked.begins:
        raise Refused(f"its first day is {first.start}; if it began earlier, add --first-day")


def check_not_ahead(told: Sequence[Change], known: Sequence[Change], timeline: Timeline, today: date) -> None:
    """Only a rate or fact can be set ahead, unless the day is one that is on record already."""
    for change in told:
        if change.aspect == dated.RETAILER:
            instead = "a switch to come needs an enrolment"
        elif change.aspect in (dated.ENERGIZED, dated.RETIRED):
            instead = "work to come needs a field order"
        else:
            continue
        on_record = {timeline.service[0].start, *(old.start for old in known if old.aspect == change.aspect)}
        if change.start > today and change.start not in on_record:
            raise Refused(f"that day has not come, and {instead}")
        if change.end and (change.end - today).days > 1:
            raise Refused(f"--to has not come, and {instead}; leave it out")


def check_rate_request(terms: RateRequests, asked: Amendment, known: Sequence[Change], today: date) -> None:
    """S 6.4. A change that staff make for another reason is neither limited nor counted."""
    if not asked.requested_on:
        return
    if asked.rate is None or asked.last_day:
        raise Refused("--requested-on goes with --rate, and without --to")
    if not ALWAYS < asked.requested_on <= today:
        raise Refused(f"the customer cannot have asked on {asked.requested_on}")
    earliest = add_months(asked.requested_on, terms.notice_months)
    if terms.notice_months and asked.first_day < earliest:
        raise Refused(f"the notice for a change of rate runs to {earliest} ({terms.notice_section})")
    for other in known:
        if other.aspect != dated.RATE_REQUEST or other.start == asked.first_day:
            continue
        first, second = sorted((other.start, asked.first_day))
        if second < add_months(first, terms.months_apart):
            raise Refused(
                f"its rate changed at the customer's request on {other.start}, and one such change is "
                f"allowed in {terms.months_apart} months ({terms.section})"
            )


def check_supply(asked: Amendment, before: Premises, after: Timeline) -> None:
    """Work that has an order is reported through the order, whose rules then apply."""
    if asked.energized and after.state_on(asked.first_day).retired:
        raise Refused("it is retired then; add --retired no")
    if after.energized == before.energized and after.retired == before.timeline.retired:
        return
    works = [ENERGIZE] if after.energized else [DISCONNECT, LIMITER]
    if after.retired:
        works.append(ENERGIZE)
    if waiting := before.open_orders(*works):
        raise Refused(f"order {waiting[0].id} is open; complete it with the time of the work, or fail it")
    if after.energized and SAFETY in before.cut_for:
        raise Refused("it was disconnected for safety, so only an order with the hazard cleared energizes it")


def check_winter(terms: Winter, exception: str, before: Timeline, after: Timeline, today: date) -> list[str]:
    """A home may not be left off in the season. Returns a warning where the site only may be one."""
    if exception and exception not in terms.exceptions:
        raise Refused(f"{shown(exception)} is not an exception in these terms: {', '.join(terms.exceptions)}")
    if exception or after.energized or not before.energized:
        return []
    found = winter.protection(terms, before.site.residential, today, low=None)
    if not found or found.reason != winter.WINTER:
        return []
    if before.site.residential:
        raise Refused(
            f"{found.text}. If it is off, restore the supply and give the last day without it as --to, "
            f"or confirm an --exception: {', '.join(terms.exceptions)}"
        )
    return [f"{found.text}. If someone lives there, restore the supply"]
