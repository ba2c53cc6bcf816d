"""Gives days of a site to another retailer. Switches outside those days stand."""

from collections.abc import Sequence
from datetime import date

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.enrolment import default_supply
from gateway.sites import changes, dated
from gateway.sites.timeline import Timeline, timeline_of
from gateway.store import de_enrolments
from gateway.store.database import Connection
from gateway.store.de_enrolments import AMENDED, DISCONTINUED, DONE, PENDING, DeEnrolment, Fall
from gateway.store.sites import Change, Service


def move_first_day(instance: Instance, db: Connection, timeline: Timeline, day: date) -> None:
    first, *later = timeline.service
    changes.replace_service(instance, db, timeline, [first._replace(start=day), *later])


def give_days(
    instance: Instance, db: Connection, timeline: Timeline, known: Sequence[Change], told: Change
) -> None:
    falls = [fall for fall in de_enrolments.of_site(db, told.site_id) if fall.state in (PENDING, DONE)]
    switches = _switches(timeline, known, falls)
    amended = timeline
    for start, end in dated.reach(dated.with_changes(switches, [*known, told]), told):
        amended = served_by(amended, told.value, start, end)
    changes.replace_service(instance, db, timeline, amended.service)
    # A switch whose row has gone still ends any change that is dated before it.
    standing = {service.start for service in amended.service}
    ends = told.start, told.end
    remembered = [switch for switch in switches if switch.start not in standing or switch.start in ends]
    changes.record(instance, db, [*remembered, told])
    _drop_falls(instance, db, amended, falls, told)
    _keep_discontinuance(instance, db, timeline, told.value)


def served_by(timeline: Timeline, retailer_id: str, start: date, end: date) -> Timeline:
    """The retailer keeps the account and request of an enrolment of its own that the days hold or touch."""
    if all(days.service.retailer_id == retailer_id for days in timeline.stretches(start, end)):
        return timeline
    earlier = [service for service in timeline.service if service.start < start]
    later = timeline.service_after(end - DAY)
    resumed = timeline.service_on(end)
    if resumed and resumed.start < end < date.max:
        request_id = "" if resumed in earlier else resumed.request_id
        later.insert(0, resumed._replace(start=end, request_id=request_id))
    within = [service for service in timeline.service if start <= service.start < end]
    if earlier and earlier[-1].retailer_id == retailer_id:
        if later and later[0].retailer_id == retailer_id and not later[0].request_id:
            later.pop(0)
        return timeline.with_service([*earlier, *later])
    if later and later[0].retailer_id == retailer_id:
        within.append(later.pop(0))
    own = [service for service in within if service.retailer_id == retailer_id]
    given = own[-1] if own else Service(timeline.site.id, start, retailer_id)
    given = given._replace(start=start, request_id=given.request_id if earlier else "")
    return timeline.with_service([*earlier, given, *later])


def _switches(timeline: Timeline, known: Sequence[Change], falls: Sequence[DeEnrolment]) -> list[Change]:
    """The site's changes of retailer, less the rows that only mark an edge of an earlier amendment."""
    amended = [change for change in known if change.aspect == dated.RETAILER]
    edges = {day for change in amended for day in (change.start, change.end)}
    edges -= {fall.effective for fall in falls}
    return [
        Change(service.site_id, dated.RETAILER, service.retailer_id, service.start)
        for service in timeline.service
        if service.request_id or service.start not in edges
    ]


def _drop_falls(
    instance: Instance, db: Connection, amended: Timeline, falls: Sequence[DeEnrolment], told: Change
) -> None:
    """A de-enrolment falls away with its day, or if it is still to come and the site was not the asker's."""
    today = instance.calendar.day_of(instance.now(db))
    supplied = {row.start for row in amended.service if row.retailer_id == instance.settings.default_supplier}
    for fall in falls:
        if fall.effective not in supplied:
            de_enrolments.set_state(db, [fall], AMENDED)
        elif (
            fall.effective > today
            and not told.end
            and amended.retailer_on(fall.effective - DAY) == told.value != fall.retailer_id
        ):
            default_supply.call_off(instance, db, [fall], AMENDED)


def _keep_discontinuance(instance: Instance, db: Connection, before: Timeline, retailer_id: str) -> None:
    ended = de_enrolments.discontinuance(db, retailer_id)
    if not ended:
        return
    after = timeline_of(db, before.site.id)
    if retailer_id not in after.retailers_from(ended.effective):
        return
    now = instance.now(db)
    if ended.effective <= max(instance.calendar.day_of(now), after.service[0].start):
        raise Refused(
            f"retailer {retailer_id} is discontinued from {ended.effective}; give a --to before that"
        )
    fall = Fall(before.site.id, retailer_id, ended.effective, DISCONTINUED, "", now)
    default_supply.schedule(instance, db, [fall])
