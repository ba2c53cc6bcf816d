"""A retailer's sites, as they are on its own days."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import Literal, NamedTuple

from gateway.instance.market_time import DAY
from gateway.market.customers.information import customer_history
from gateway.own.scope import NotFound, Scope
from gateway.sites.classes import class_changes, classes_on
from gateway.sites.timeline import Timeline, timelines
from gateway.store import own, sites
from gateway.store.sites import ALWAYS, Change, Service
from gateway.tariffs.facts import load_facts
from rating.tariff import FactValue

Which = own.Which
Standing = Literal["served", "coming", "leaving", "former"]
_BATCH = 1000


class Tenure(NamedTuple):
    """An unbroken run of the retailer's days. `end` is excluded, and is `date.max` until it is known."""

    start: date
    end: date
    latest: Service

    @property
    def first_day(self) -> date | None:
        return None if self.start == ALWAYS else self.start

    @property
    def last_day(self) -> date | None:
        return None if self.end == date.max else self.end - DAY


class OwnSite(NamedTuple):
    """As of today, or else of the retailer's nearest day."""

    site_id: str
    standing: Standing
    first_day: date | None
    last_day: date | None
    account_number: str
    rate: str
    energized: bool
    retired: bool
    residential: bool | None
    address: str
    profile_class: str
    loss_class: str
    facts: dict[str, FactValue]


def tenures(scope: Scope, timeline: Timeline) -> list[Tenure]:
    """The earliest first. These are the only days of a site that the retailer sees."""
    found: list[Tenure] = []
    ends = [service.start for service in timeline.service[1:]]
    for service, end in zip(timeline.service, [*ends, date.max], strict=True):
        if scope.owns(service):
            goes_on = found and found[-1].end == service.start
            found.append(Tenure(found.pop().start if goes_on else service.start, end, service))
    return found


def own_timeline(scope: Scope, site_id: str) -> Timeline:
    """For this package: it has the other retailers' days too."""
    timeline = timelines(scope.db, [site_id]).get(site_id)
    if timeline is None or not tenures(scope, timeline):
        raise NotFound(f"site {site_id}")
    return timeline


def ever_held(scope: Scope, site_ids: Collection[str]) -> set[str]:
    """Those of them that it may look at."""
    histories = sites.service_of(scope.db, site_ids)
    return {site_id for site_id, service in histories.items() if any(map(scope.owns, service))}


def one(scope: Scope, site_id: str) -> tuple[OwnSite, list[Tenure]]:
    timeline = own_timeline(scope, site_id)
    reclassed = class_changes(scope.db, [site_id]).get(site_id, ())
    return _described(scope, timeline, reclassed), tenures(scope, timeline)


def page(scope: Scope, which: Which, text: str, after: str, limit: int) -> list[OwnSite]:
    """In order of ID. `text` is part of an ID, an address or an account number."""
    site_ids = own.site_ids(scope.db, scope.retailer_id, scope.market_day, which, text, after, limit)
    known = timelines(scope.db, site_ids)
    reclassed = class_changes(scope.db, site_ids)
    return [_described(scope, known[site_id], reclassed.get(site_id, ())) for site_id in site_ids]


def held(scope: Scope) -> Iterator[OwnSite]:
    """Those that it serves or is to serve, a batch at a time."""
    after = ""
    while batch := page(scope, "held", "", after, _BATCH):
        yield from batch
        after = batch[-1].site_id


def counts(scope: Scope) -> own.SiteCounts:
    return own.site_counts(scope.db, scope.retailer_id, scope.market_day)


def customers(scope: Scope, site_id: str, actor: str) -> list[dict[str, str]]:
    """What it has sent of the customer, while the site is its own. The look is audited."""
    if not own_timeline(scope, site_id).serves_or_will(scope.retailer_id, scope.market_day):
        raise NotFound(f"customer at site {site_id}")
    return customer_history(scope.instance, site_id, actor, retailer_id=scope.retailer_id)


def _described(scope: Scope, timeline: Timeline, reclassed: Sequence[Change]) -> OwnSite:
    today, site, own_days = scope.market_day, timeline.site, tenures(scope, timeline)
    tenure = next((each for each in own_days if each.end > today), own_days[-1])
    standing: Standing
    if today < tenure.start:
        day, standing = tenure.start, "coming"
    elif today >= tenure.end:
        day, standing = tenure.end - DAY, "former"
    else:
        day, standing = today, "leaving" if tenure.last_day else "served"
    state = timeline.state_on(day)
    # The day of a disconnect counts as energized, for billing, so today's shows in tomorrow's state.
    supply = timeline.state_on(today + DAY) if day == today else state
    classes = classes_on(site, reclassed, day)
    return OwnSite(
        site_id=site.id,
        standing=standing,
        first_day=tenure.first_day,
        last_day=tenure.last_day,
        account_number=tenure.latest.account_number,
        rate=state.rate,
        energized=supply.energized,
        retired=supply.retired,
        residential=site.residential,
        address=site.address,
        profile_class=classes.profile_class,
        loss_class=classes.loss_class,
        facts=dict(load_facts(state.facts)),
    )
