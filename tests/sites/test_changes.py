from gateway.sites import changes
from gateway.sites.timeline import timeline_of
from gateway.store import unbilled
from gateway.store.sites import Change, Service
from tests.life import jan
from tests.support import B


def test_each_change_is_stored_and_queued_for_billing_from_its_day(each_market):
    instance = each_market.instance
    [site] = each_market.add_sites(1)
    start_of = instance.calendar.start_of
    billed_to = start_of(jan(16))

    with instance.database.write() as db:

        def queued():
            [row] = unbilled.page(db, "", 10)
            unbilled.settle(db, [row._replace(from_at=billed_to)])
            return row.from_at

        def states():
            return [(s.start.day, s.rate, s.energized) for s in timeline_of(db, site).states[1:]]

        assert queued() == start_of(jan(1))
        switch = Service(site, jan(15), B, "account", "DE", "1")
        changes.start_service(instance, db, [switch])
        assert (queued(), timeline_of(db, site).service[1:]) == (start_of(jan(15)), [switch])
        changes.remove_service(instance, db, [switch])
        assert (queued(), timeline_of(db, site).service[1:]) == (start_of(jan(15)) - 1, [])
        changes.set_energized(instance, db, timeline_of(db, site), jan(10), False)
        assert (queued(), states()) == (start_of(jan(10)), [(10, "1137", False)])
        changes.record(instance, db, [Change(site, "rate", "6167", jan(12))])
        changes.record(instance, db, [Change(site, "rate", "4167", jan(5))])
        assert queued() == start_of(jan(5))
        assert states() == [(5, "4167", True), (10, "4167", False), (12, "6167", False)]
        changes.set_energized(instance, db, timeline_of(db, site), jan(10), True)
        assert states() == [(5, "4167", True), (12, "6167", True)]
