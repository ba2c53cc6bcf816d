"""The rules of what a retailer sees, on both databases."""

from datetime import date
from decimal import Decimal
from itertools import islice

import pytest

from gateway.own import deadlines, files, firm, money, orders, requests, security, settlement, sites, usage
from gateway.own.scope import NotFound, scope_of
from tests.life import der, dsr, enr, uci
from tests.own.rivals import Rivals
from tests.support import A, B, Market


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def rivals(request, tmp_path_factory):
    url = "" if request.param == "sqlite" else request.getfixturevalue("cluster").new_database()
    rivals = Rivals(Market(tmp_path_factory.mktemp("own"), url))
    yield rivals
    rivals.market.instance.database.close()


@pytest.fixture
def aspen(rivals):
    with scope_of(rivals.market.instance, A) as scope:
        yield scope


@pytest.fixture
def birch(rivals):
    with scope_of(rivals.market.instance, B) as scope:
        yield scope


def listed(scope, which, text="", after=""):
    return [site.site_id for site in sites.page(scope, which, text, after, 50)]


def pages(fetch, cursor):
    """Everything, fetched two at a time."""
    found = list(fetch(None))
    while more := list(fetch(cursor(found[-1]))):
        found += more
    return found


def test_sites_are_those_of_its_own_days(rivals, aspen):
    assert listed(aspen, "held") == [rivals.kept, rivals.gained, rivals.off]
    assert listed(aspen, "held", after=rivals.kept) == [rivals.gained, rivals.off]
    assert listed(aspen, "former") == [rivals.switched]
    assert listed(aspen, "ever", "shared ROAD") == [rivals.switched, rivals.gained]
    assert listed(aspen, "ever", "acct-") == [rivals.gained]
    assert listed(aspen, "ever", "%") == listed(aspen, "coming") == listed(aspen, "leaving") == []
    assert sites.counts(aspen) == (3, 0)
    left, _ = sites.one(aspen, rivals.switched)
    assert (left.standing, left.last_day, left.energized, left.account_number) == (
        "former", date(2025, 1, 15), True, "",
    )  # fmt: skip


def test_a_disconnect_shows_on_its_own_day(rivals, birch):
    assert not sites.one(birch, rivals.switched)[0].energized


def test_the_shares_of_a_read_that_spans_a_switch_add_up(rivals, aspen, birch):
    def used(scope):
        return [
            (read.start[5:10], read.end[5:10], read.usage)
            for read in usage.every_read(scope, rivals.switched)
        ]

    assert used(aspen) == [("01-01", "01-16", 1500)]
    assert used(birch) == [("01-16", "02-01", 1600), ("02-01", "03-01", 8642)]
    assert usage.latest_reads(birch, rivals.switched, 13, 1) == usage.every_read(birch, rivals.switched)[-1:]
    assert usage.by_month(aspen, rivals.switched, 2) == [
        (date(2024, 12, 1), None, False),
        (date(2025, 1, 1), 1500, False),
    ]
    assert [(month.usage, month.exact) for month in usage.by_month(birch, rivals.switched, 3)] == [
        (1600, False), (8642, True), (None, False),
    ]  # fmt: skip


def test_requests_are_its_own_the_latest_first(rivals, aspen):
    every = requests.latest(aspen, 50)
    assert [(each.kind, each.answer.success, each.sequel) for each in every] == [
        ("DER", False, ""),
        ("ENR", True, "Order 2 is open"),
        ("TBD", True, ""),
        ("SRR", False, ""),
        ("SRR", True, "The site is yours from 2025-01-16"),
        ("UCI", True, ""),
    ]

    def paged(size, **wanted):
        return pages(
            lambda before: requests.latest(aspen, size, before=before, **wanted),
            lambda last: requests.Position(last.arrival, last.line),
        )

    assert paged(2) == every
    assert paged(1, text=rivals.switched) == [every[0], every[5]]
    assert paged(1, refused=True) == [every[0], every[3]]
    assert paged(1, kind="SRR") == paged(1, arrival=every[3].arrival) == every[3:5]
    assert paged(1, text="5550001") == [every[4]] and not every[3].own_site
    assert requests.latest(aspen, 9, text="7770001") == requests.latest(aspen, 9, arrival=2) == []


def test_orders_deadlines_and_files_are_its_own(rivals, aspen, birch):
    assert [order.order_id for order in orders.latest(aspen)] == [2]
    assert [order.order_id for order in orders.latest(birch)] == [1]
    assert (orders.open_count(aspen), orders.open_count(birch)) == (1, 0)
    for closed in (False, True):
        every = list(deadlines.listed(aspen, closed=closed))
        assert {each["retailer_id"] for each in every} == {A}
        assert every == pages(
            lambda after, closed=closed: deadlines.listed(aspen, closed=closed, after=after, limit=2),
            lambda last: last["number"],
        )
    owed = [each["state"] for each in deadlines.listed(aspen) if each["owed_by"] == "retailer"]
    assert deadlines.counts(aspen) == (len(owed), owed.count("missed"))
    [enrolment] = files.uploads(birch, "SRR", None, 9)
    assert sorted(file.kind for file in files.answers(birch, enrolment.arrival)) == ["SRN", "receipt"]
    assert pages(lambda before: files.sent(aspen, "", before, 2), lambda last: last.id) == files.sent(
        aspen, "", None, 99
    )


def test_money_is_its_own(rivals, aspen):
    assert [each["number"] for each in money.invoices(aspen, None, 9)] == [rivals.invoice[A]]
    assert [bill["usage"] for bill in money.bills_of_site(aspen, rivals.switched, 9)] == ["1500"]
    assert [each.reason for each in money.disputes(aspen)] == ["Too high"]
    assert (
        money.bill_file(aspen, rivals.invoice[B]) is None and money.documents(aspen, rivals.invoice[B]) == []
    )
    with pytest.raises(NotFound):
        firm.keys(aspen, B)


def test_settlement_is_of_its_own_days(rivals, aspen, birch):
    january = date(2025, 1, 1), date(2025, 2, 1)
    assert [(each.day.day, each.load) for each in settlement.by_day(aspen, *january)] == [
        (14, 120), (15, 120), (16, 220), (17, 220),
    ]  # fmt: skip
    assert len(settlement.by_period(aspen, *january)) == 4 * 24
    for scope, days in ((aspen, [14, 15]), (birch, [16, 17])):
        found = settlement.of_site(scope, rivals.switched, *january)
        assert [(each.day.day, each.load) for each in found] == [(day, 100) for day in days]


def test_a_pending_switch_shows_to_each_side_without_the_other(equs):
    site = equs.add()
    equs.read(site, "2025-01-01", "2025-01-14", 140)
    equs.ask(equs.srr(B, site))
    with scope_of(equs.instance, A) as aspen, scope_of(equs.instance, B) as birch:
        assert (listed(aspen, "leaving"), listed(aspen, "former"), listed(birch, "leaving")) == (
            [site],
            [],
            [],
        )
        assert listed(birch, "coming") == listed(birch, "held") == [site]
        assert [each[1:4] for each in (*sites.held(aspen), *sites.held(birch))] == [
            ("leaving", date(2025, 1, 1), date(2025, 1, 15)),
            ("coming", date(2025, 1, 16), None),
        ]
        assert (sites.counts(aspen), sites.counts(birch)) == ((1, 0), (0, 1))
        assert usage.every_read(birch, site) == usage.by_month(birch, site, 13) == []


def test_a_site_that_comes_back_leaves_out_the_days_between(equs):
    site = equs.add()
    equs.ask(equs.srr(B, site))
    equs.go("2025-01-20T09:00")
    equs.ask(equs.srr(A, site))
    equs.go("2025-02-01T09:00")
    equs.read(site, "2025-01-01", "2025-01-31", 310)
    with scope_of(equs.instance, A) as aspen:
        assert [read.usage for read in usage.every_read(aspen, site)] == [150, 110]
        assert usage.by_month(aspen, site, 2)[0].usage == 260
        assert (listed(aspen, "held"), listed(aspen, "former")) == ([site], [])


def test_an_enrolment_that_is_undone_leaves_nothing_to_see(equs):
    site = equs.add()
    equs.ask(equs.srr(B, site))
    equs.go("2025-01-20T09:00")
    equs.run("site", "amend", site, "--from", "2025-01-16", "--retailer", A, "--reason", "Wrong site")
    with scope_of(equs.instance, B) as birch, scope_of(equs.instance, A) as aspen:
        assert [(each.sequel, each.own_site) for each in requests.latest(birch, 9)] == [
            ("It was undone", False)
        ]
        with pytest.raises(NotFound):
            sites.one(birch, site)
        assert [(each.first_day, each.last_day) for each in sites.one(aspen, site)[1]] == [
            (date(2025, 1, 1), None)
        ]


def test_other_work_on_a_supply_shows_only_to_the_retailer_of_its_day(each):
    site = each.add()
    each.ask(each.srr(B, site))
    each.clock("2025-01-15T23:30")
    each.run(
        "order", "raise", site, "--work", "disconnect", "--reason", "theft", "--note", "A neighbour told us"
    )
    with scope_of(each.instance, A) as aspen:
        assert not list(orders.latest(aspen))
    each.complete()
    with scope_of(each.instance, A) as aspen, scope_of(each.instance, B) as birch:
        [order] = orders.latest(aspen)
        assert (order.work, order.state, order.request_id) == ("disconnect", "done", "ORDER1")
        assert not (order.asked or order.reason or order.message or list(orders.latest(birch)))


def test_an_order_that_passes_on_loses_its_first_request(equs):
    site = equs.add(energized="no")
    equs.ask(enr(A, site))
    equs.ask(equs.srr(B, site))
    equs.go("2025-01-17T09:00")
    with scope_of(equs.instance, A) as aspen, scope_of(equs.instance, B) as birch:
        [order] = orders.latest(birch)
        assert (order.request_id, order.asked, order.received) == ("ORDER1", False, None)
        assert not list(orders.latest(aspen))
        assert requests.latest(aspen, 1)[0].sequel == "The order went with the site to its next retailer"


def test_a_hold_and_a_de_enrolment_are_told_in_the_retailers_words(equs):
    site, leaving = equs.add(), equs.add()
    equs.ask(uci(A, site, "Pat,780-555-0100,Box 1,Leduc,AB,T9E 1A1,Gate,780-555-0101,NE-1-2-3-W4,,Y"))
    equs.ask(der(A, site))
    equs.ask(dsr(A, leaving, day="20250301"))
    with scope_of(equs.instance, A) as aspen:
        assert [each.sequel for each in islice(requests.latest(aspen, 9), 2)] == [
            "The site leaves you on 2025-03-01",
            "Order 1 is on hold: the distributor's staff have a step to take first",
        ]


def test_a_group_shares_its_totals_and_nothing_else(equs):
    equs.add(), equs.add(retailer=B)
    equs.run("security", "group", A, B, "--name", "Forest")
    for retailer, amount in ((A, 10), (B, 7)):
        equs.run("security", "post", retailer, "cash", "--amount", amount, "--reference", f"DEP{amount}")
    with scope_of(equs.instance, A) as aspen:
        assert security.position(aspen).figures is None
        assert security.position(aspen, patient=True).figures.cover == 17
    equs.run("security", "call", "Forest", "--reason", f"Birch {B} has grown")
    equs.run_jobs()
    with scope_of(equs.instance, A) as aspen, scope_of(equs.instance, equs.default) as default:
        position = security.position(aspen)
        assert position.shared and position.figures.cover == Decimal(17) and position.steps
        assert [held.reference for held in position.instruments] == ["DEP10"] and B not in repr(position)
        assert security.position(default) is None


def test_what_is_only_proposed_to_an_operator_is_not_shown(rivals, aspen):
    rivals.market.clock("2025-03-12T09:00")
    rivals.market.run_jobs()
    assert "draw" in [step["kind"] for step in rivals.market.run("security", "steps", A, "--json").json]
    with scope_of(aspen.instance, A) as later:
        kinds = [step.kind for step in security.position(later).steps]
    assert "call" in kinds and "draw" not in kinds
