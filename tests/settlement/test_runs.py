from decimal import Decimal as D

import pytest
import sqlalchemy as sa

from gateway.settlement import files, runs
from gateway.settlement.electric import pages
from gateway.store import settlement
from gateway.store.tables.settlement import settlement_pages, settlement_shares
from tests.layouts import adopt_rulebook, restart
from tests.settlement.zone import hours, jan
from tests.support import A, B

EVERY_FILE = ["SPV", "SSI", "WSD", "WSI"]


def causes(result):
    return {site["site_id"]: site["cause"] for site in result.json["changes"]["sites"]}


def test_the_same_facts_send_nothing_whatever_the_range(each_zone):
    zone = each_zone
    zone.two_sites()
    assert zone.settle(jan(1), jan(3), "initial", "--dry-run", "--json").json["days"] and zone.sent(A) == []
    assert zone.shown(jan(1), jan(3)) == {}
    zone.settle(jan(1), jan(3))
    assert zone.sent(A) == EVERY_FILE
    assert "nothing was stored or sent" in zone.settle(jan(2), jan(2)).out
    assert zone.settle(jan(2), jan(4), "initial", "--json").json["days"] == ["2025-01-04"]
    wsi, wsd = zone.check_files(A)
    assert (len(wsi), [day["settlement_day"] for day in wsd]) == (24, ["20250104"])
    assert len(zone.shown(jan(1), jan(4))) == 2 * 96


def test_each_day_is_shown_from_its_latest_stage_in_whatever_order_they_ran(zone):
    _, home = zone.two_sites()
    zone.settle(jan(2), jan(3), "final")
    zone.read(home, jan(1), jan(4), 400)
    zone.settle(jan(1), jan(4), "daily")
    assert zone.daily(home, jan(1), jan(4)) == [100, 120, 120, 100]
    assert zone.daily(home, jan(1), jan(4), "load", "--stage", "daily") == [100] * 4
    assert {who for who, _ in zone.shown(jan(1), jan(4), "--retailer", B)} == {B}
    assert zone.daily(home, jan(1), jan(4), "load", "--retailer", A) == []


def test_a_later_stage_says_which_sites_changed_and_why(zone, monkeypatch):
    _, home = zone.two_sites()
    others = [zone.add(n, loss_class="PRI" if n == 6 else "", profile_class="FLAT") for n in range(3, 9)]
    moved, cut, reclassed, lossy, misread, _same = others
    zone.table("reads", "site_id,start,end,usage", *(f"{site},2025-01-01,2025-01-04,7" for site in others))
    zone.table("loss-factors", "loss_class,start,end,percent", "PRI,2025-01-01,,1")
    zone.settle(jan(1), jan(2))
    monkeypatch.setattr(pages, "_SITES_A_PAGE", 3)
    zone.settle(jan(3), jan(4), "daily")
    zone.amend(moved, jan(3), "--retailer", B)
    zone.amend(cut, jan(4), "--energized", "no")
    zone.amend(reclassed, jan(2), "--loss-class", "PRI")
    zone.table("loss-factors", "loss_class,start,end,percent", "PRI,2025-01-01,,2")
    zone.read(misread, jan(1), jan(4), 9)
    zone.system({hours(jan(1))[0]: 50})
    monkeypatch.setattr(pages, "_SITES_A_PAGE", 2)
    later = zone.settle(jan(1), jan(4), "interim", "--json")
    assert causes(later) == {
        moved: "switch",
        cut: "supply",
        reclassed: "class",
        lossy: "loss factor",
        misread: "read",
        home: "system load",
    }
    assert zone.run("settle", "changes", later.json["run"], "--json").json == later.json["changes"]
    [switch] = [site for site in later.json["changes"]["sites"] if site["site_id"] == moved]
    assert (switch["first_day"], switch["retailers_before"], switch["retailers"]) == ("2025-01-03", [A], [B])


def test_a_retailer_that_loses_its_only_site_is_sent_zeros(zone):
    _, home = zone.two_sites(jan(2))
    zone.settle(jan(1), jan(2))
    zone.sent(B)
    zone.amend(home, jan(2), "--retailer", A)
    zone.settle(jan(1), jan(2), "interim")
    wsi, wsd = zone.check_files(B)
    assert [D(hour["settled_load"]) for hour in wsi] == [5] * 24 + [0] * 24 and len(wsd) == 1
    assert zone.settle(jan(1), jan(2), "interim", "--json").json["files"] == []


def test_a_rerun_tells_only_the_retailers_whose_results_differ(zone):
    plant, _ = zone.two_sites(jan(1), load=9)
    zone.add_retailer("100000003", "Cedar", "--qualified")
    zone.settle(jan(1), jan(1))
    zone.sent(A), zone.sent(B)
    zone.amend(plant, jan(1), "--retailer", "100000003")
    zone.settle(jan(1), jan(1))
    assert (zone.sent(A), zone.sent(B), zone.sent("100000003")) == (["WSI"], [], EVERY_FILE)


def test_a_correction_after_the_final_stage_waits_for_the_operator(each_zone):
    zone = each_zone
    _, home = zone.two_sites()
    assert "no final stage" in zone.settle(jan(1), jan(4), "adjustment", expect=1).err
    zone.settle(jan(1), jan(4), "final")
    zone.sent(B)
    zone.read(home, jan(1), jan(4), 560)
    assert "--stage adjustment" in zone.settle(jan(1), jan(4), "final").out
    assert "needs an adjustment: 1 site by read" in zone.attention() and zone.sent(B) == []
    assert zone.daily(home, jan(1), jan(1)) == [120]
    zone.settle(jan(1), jan(4), "adjustment")
    assert {record["settlement_stage"] for record in zone.records(B, "WSI")} == {"A"}
    assert zone.daily(home, jan(1), jan(1)) == [140]
    assert zone.daily(home, jan(1), jan(1), "load", "--stage", "final") == [120]
    assert "as it was" in zone.settle(jan(1), jan(4), "final").out and "adjustment" not in zone.attention()


def test_a_killed_run_is_unseen_and_is_then_sent_once(each_zone, monkeypatch):
    zone = each_zone
    zone.two_sites()
    finish = files.Writer.finish

    def die(writer):
        finish(writer)
        monkeypatch.setattr(runs, "clear_remains", lambda *_: None)
        monkeypatch.setattr("gateway.exchange.staging.Stage.clear", lambda _: None)
        raise SystemExit(9)

    monkeypatch.setattr(files.Writer, "finish", die)
    zone.settle(jan(1), jan(4), expect=9)
    monkeypatch.undo()
    with zone.instance.database.read() as db:
        assert settlement.unpublished(db)
    assert zone.shown(jan(1), jan(4)) == {} and zone.sent(A) == []
    zone.run("audit")
    zone.settle(jan(1), jan(4))
    assert [len(records) for records in zone.check_files(A)] == [96, 4]
    with zone.instance.database.read() as db:
        assert not settlement.unpublished(db)


@pytest.mark.parametrize(
    ("harm", "found"),
    [
        (settlement_shares.update().values(ufe=settlement_shares.c.ufe + 1), "does not add up to the load"),
        (settlement_shares.update().values(exported=1), f"the sites of {A} do not add up"),
        (settlement_pages.update().values(data=sa.literal(b"torn")), "damaged"),
    ],
)
def test_the_audit_finds_a_run_that_does_not_add_up(zone, harm, found):
    zone.two_sites(jan(1))
    zone.settle(jan(1), jan(1))
    with zone.instance.database.write() as db:
        db.execute(harm)
    result = zone.run("audit", expect=1)
    assert found in result.out + result.err


@pytest.mark.parametrize("form", ["csv", "xml", "rulebook"])
def test_a_retailers_files_are_valid_and_name_no_other(zone, form):
    plant, home = zone.two_sites()
    if form == "xml":
        zone.run("retailer", "format", B, "--encoding", "xml")
    if form == "rulebook":
        adopt_rulebook(zone.home)
        restart(zone.market)
    zone.collect(B)
    zone.settle(jan(1), jan(4))
    sent = zone.collect(B)
    assert len(sent) == 4 and sum(home.encode() in content for content in sent.values()) == 1
    assert not any(other.encode() in content for content in sent.values() for other in (plant, A))
    assert zone.run("validate", *(zone.file(content, name) for name, content in sent.items()), "--json").json[
        "valid"
    ]


def test_a_run_survives_backup_and_restore(zone, tmp_path):
    _, home = zone.two_sites()
    zone.settle(jan(1), jan(4))
    zone.run("backup", tmp_path / "all.zip")
    zone.market.home = tmp_path / "restored"
    zone.run("restore", tmp_path / "all.zip")
    assert zone.daily(home, jan(1), jan(4)) == [120] * 4
    assert "as it was" in zone.settle(jan(1), jan(4)).out


@pytest.mark.parametrize(
    ("days", "stage", "cause"),
    [
        ((jan(2), jan(1)), "daily", "before"),
        ((jan(1), jan(1)), "weekly", "no stage"),
        ((jan(1), "2026-06-01"), "daily", "at most 366 days"),
        ((jan(1), "9999-12-31"), "daily", ""),
        ((jan(1), jan(1)), "daily", "no system load for the hours from 2025-01-01T00:00:00-07:00"),
    ],
)
def test_a_run_that_cannot_be_made_is_refused(zone, days, stage, cause):
    result = zone.settle(*days, stage, expect=None)
    assert result.code in (1, 2) and cause in result.err and "Error(" not in result.err
