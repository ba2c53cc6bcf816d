"""Tells each retailer what an amendment did to its own days, and never who the other retailer is."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from gateway.exchange.notices import send_notice
from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.amendment.differences import Difference
from gateway.market.enrolment.correction import CORRECTION
from gateway.market.enrolment.notices import tell_gained, tell_lost
from gateway.sites import dated
from gateway.sites.timeline import Timeline
from gateway.store.database import Connection
from gateway.store.sites import ALWAYS


def send_letters(
    instance: Instance, db: Connection, site_id: str, found: Sequence[Difference], reason: str
) -> list[str]:
    """Returns who was told."""
    letters = defaultdict(list)
    for difference in found:
        if difference.what == dated.RETAILER:
            letters[difference.was].append(f"You do not serve it {difference.days}")
            letters[difference.now].append(f"You serve it {difference.days}")
        else:
            letters[difference.retailer_id].append(difference.text)
    told = sorted(filter(None, letters))
    for retailer_id in told:
        send_notice(
            instance,
            db,
            retailer_id,
            f"The record of site {site_id} is amended",
            f"Reason: {reason}",
            *letters[retailer_id],
            "The next bill run cancels and rebills any bill that this changes.",
            source="amendment",
        )
    return told


def send_switches(
    db: Connection, outbox: Outbox, before: Timeline, after: Timeline, moved: Sequence[Difference]
) -> None:
    """An SRN wherever a retailer's days now begin or go on, and an SRO wherever they now end."""
    edges = {each.first_day for each in moved} | {each.last_day + DAY for each in moved if each.last_day}
    for day in sorted(edges - {ALWAYS}):
        expected = _expecting(before, after, day)
        serving = after.service_on(day)
        for service in (after.service_on(day - DAY), before.service_on(day)):
            if service and service.retailer_id in expected - {after.retailer_on(day)}:
                tell_lost(outbox, [(service, day)])
                expected.remove(service.retailer_id)
        if serving and serving.retailer_id not in expected:
            tell_gained(db, outbox, serving.retailer_id, [serving._replace(start=day)], CORRECTION)


def _expecting(before: Timeline, after: Timeline, day: date) -> set[str]:
    """Who would take a day for theirs, having been told of the days before it."""
    eve = day - DAY
    expecting = set()
    if before.retailer_on(day) != before.retailer_on(eve) or before.retailer_on(eve) == after.retailer_on(
        eve
    ):
        expecting.add(before.retailer_on(day))
    if after.retailer_on(eve) != before.retailer_on(eve):
        expecting.add(after.retailer_on(eve))
    return expecting
