"""Every change to a site's timeline is made here, and queues the site to be billed again."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from operator import attrgetter

from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.progress import batched
from gateway.sites import classes, dated
from gateway.sites.dated import ENERGIZED, RETIRED
from gateway.sites.timeline import Timeline
from gateway.store import settlement_inputs, sites, unbilled
from gateway.store.database import Connection
from gateway.store.rows import grouped
from gateway.store.sites import ALWAYS, Change, Service, Site


def add_sites(instance: Instance, db: Connection, added: Sequence[Timeline]) -> None:
    sites.add(db, [timeline.site for timeline in added])
    sites.add_service(db, [service for timeline in added for service in timeline.service])
    sites.add_states(db, [state for timeline in added for state in timeline.states])
    queued = []
    for timeline in added:
        since = timeline.service[0].start
        first_day = timeline.site.added_on if since == ALWAYS else since
        queued.append((timeline.site.id, instance.calendar.start_of(first_day)))
    unbilled.revisit(db, queued)


def update_details(db: Connection, updated: Sequence[Site]) -> None:
    """No bill depends on them, but a settlement may."""
    for site in updated:
        sites.update(db, site)
    if updated:
        settlement_inputs.note_change(db)


def start_service(instance: Instance, db: Connection, services: Sequence[Service]) -> None:
    sites.add_service(db, services)
    unbilled.revisit(db, _begun(instance, db, services))


def remove_service(instance: Instance, db: Connection, services: Sequence[Service]) -> None:
    """The retailer before each then serves on, so the bill period that ended there is queued too."""
    sites.remove_service(db, services)
    unbilled.revisit(db, [(site_id, at - 1) for site_id, at in _begun(instance, db, services)])


def replace_service(instance: Instance, db: Connection, old: Timeline, new: Sequence[Service]) -> None:
    remove_service(instance, db, [service for service in old.service if service not in new])
    start_service(instance, db, [service for service in new if service not in old.service])


def set_energized(
    instance: Instance, db: Connection, timeline: Timeline, start: date, energized: bool
) -> None:
    """For field work. Energizing ends a retirement, and undoes a disconnect made earlier on the same day."""
    site_id = timeline.site.id
    told = [dated.of_flag(site_id, ENERGIZED, energized, start)]
    if energized and timeline.retired:
        told.append(dated.of_flag(site_id, RETIRED, False, start))
    undone = {(ENERGIZED, start + DAY), (RETIRED, start + DAY)} if energized else set()
    known = sites.changes_of(db, [site_id]).get(site_id, [])
    kept = [change for change in known if (change.aspect, change.start) not in undone]
    _store(instance, db, {site_id: dated.with_changes(kept, told)})


def set_retired(instance: Instance, db: Connection, timeline: Timeline, start: date, retired: bool) -> None:
    record(instance, db, [dated.of_flag(timeline.site.id, RETIRED, retired, start)])


def record(instance: Instance, db: Connection, told: Sequence[Change]) -> set[str]:
    """Returns the sites whose states differ. A change that restates a value is kept all the same."""
    by_site = grouped(told, attrgetter("site_id"))
    known = sites.changes_of(db, by_site)
    merged = {site_id: dated.with_changes(known.get(site_id, []), own) for site_id, own in by_site.items()}
    return _store(instance, db, merged)


def restate(
    instance: Instance, db: Connection, told: Sequence[Change], superseded: Sequence[Change]
) -> set[str]:
    """Each aspect has had its value from the first. A change that is not `superseded` still stands."""
    by_site = grouped(told, attrgetter("site_id"))
    known = sites.changes_of(db, by_site)
    dropped = set(superseded)
    kept = {
        site_id: [change for change in known.get(site_id, []) if change not in dropped] for site_id in by_site
    }
    return _store(instance, db, kept, by_site)


def superseded_by(told: Sequence[Change], known: Mapping[str, Sequence[Change]]) -> list[Change]:
    restated = {(change.site_id, change.aspect) for change in told}
    return [change for own in known.values() for change in own if (change.site_id, change.aspect) in restated]


def would_alter(timeline: Timeline, known: Sequence[Change], told: Sequence[Change]) -> bool:
    """Whether to `record` these would change the site's states."""
    return dated.states(timeline.states[0], dated.with_changes(known, told)) != list(timeline.states)


def states_astray(instance: Instance, db: Connection) -> Iterator[str]:
    for page in batched(sites.ever_changed(db)):
        known = sites.changes_of(db, page)
        for site_id, states in sites.states_of(db, page).items():
            if states != dated.states(states[0], known.get(site_id, [])):
                yield f"site {site_id} has a rate, fact or supply that its dated changes do not give"


def _store(
    instance: Instance,
    db: Connection,
    changes: Mapping[str, Sequence[Change]],
    from_the_first: Mapping[str, Sequence[Change]] | None = None,
) -> set[str]:
    if not changes:
        return set()
    differing, queued = {}, []
    for site_id, old in sites.states_of(db, changes).items():
        first = dated.applied(old[0], from_the_first[site_id]) if from_the_first else old[0]
        new = dated.states(first, changes[site_id])
        if new != old:
            differing[site_id] = new
            since = min(state.start for state in set(old) ^ set(new))
            queued.append((site_id, instance.calendar.start_of(since)))
    sites.replace_changes(db, changes)
    sites.replace_states(db, differing)
    unbilled.revisit(db, queued)
    _keep_latest_classes(db, changes)
    return set(differing)


def _keep_latest_classes(db: Connection, changes: Mapping[str, Sequence[Change]]) -> None:
    if classed := [site_id for site_id, own in changes.items() if classes.dated_classes(own)]:
        settlement_inputs.note_change(db)
        for site in sites.get_many(db, classed).values():
            latest = site._replace(**classes.classes_on(site, changes[site.id], date.max)._asdict())
            if latest != site:
                sites.update(db, latest)


def _begun(instance: Instance, db: Connection, services: Iterable[Service]) -> list[tuple[str, int]]:
    """Each site, and when its service began. No day after today has been billed, so those are left out."""
    today = instance.calendar.day_of(instance.now(db))
    return [
        (service.site_id, instance.calendar.start_of(service.start))
        for service in services
        if service.start <= today
    ]
