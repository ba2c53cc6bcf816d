import io

import pytest

from gateway.exchange.folders import Folders
from gateway.runtime import capabilities
from tests.life import dsr, uci
from tests.support import A, B

C = "100000003"


def test_a_site_falls_to_default_supply_on_its_date_and_the_supplier_is_told_once(each):
    site = each.add()
    each.ask(dsr(A, site, day="20250120"))
    assert [(r["status"], r["effective_date"]) for r in each.records(A, "DSN")] == [("0000", "20250120")]
    each.go("2025-01-19T23:59")
    assert each.show(site)["retailer_id"] == A
    assert not each.records(each.default, "SRN")
    each.clock("2025-01-25T09:00")
    assert each.show(site, "--on", "2025-01-20")["default_supply"]
    each.run_jobs()
    each.run_jobs()
    notices = each.records(each.default, "SRN")
    assert [(r["site_id"], r["switch_date"], r["request_id"]) for r in notices] == [
        (site, "20250120", "DEFAULT")
    ]
    each.run("audit")


@pytest.mark.parametrize("day", ["", "20240101", "20250115"])
def test_the_next_market_day_is_the_earliest(equs, day):
    equs.ask(dsr(A, equs.add(), day=day))
    assert equs.records(A, "DSN")[0]["effective_date"] == "20250116"


def test_one_file_may_ask_revoke_and_ask_again(each):
    site = each.add()
    each.ask(
        dsr(A, site, "REVOKE"),
        dsr(A, site, day="20250120"),
        dsr(A, site, day="20250121"),
        dsr(A, site, "REVOKE"),
        dsr(A, site, day="20250122"),
    )
    assert each.reasons(A, "DSN") == [
        "nothing_to_revoke",
        "success",
        "de_enrolment_pending",
        "success",
        "success",
    ]
    assert each.service(site) == [("01-01", A), ("01-22", each.default)]


def test_refusals_change_nothing(equs):
    site, leaving, unserved = equs.add(), equs.add(), equs.add(retailer=B)
    equs.ask(equs.srr(B, leaving))
    equs.ask(
        dsr(A, unserved),
        dsr(A, leaving),
        dsr(A, equs.site(99)),
        dsr(A, site, day="99991231"),
        dsr(A, site, day="20250230"),
        dsr(A, site, "BORED"),
        dsr(A, site, "ERROR"),
    )
    assert equs.reasons(A, "DSN") == [
        "not_retailer_of_record",
        "enrolment_pending",
        "site_unknown",
        "date_too_far",
        "field_invalid",
        "field_invalid",
        "nothing_to_correct",
    ]
    assert equs.service(site) == [("01-01", A)]


def test_it_is_too_late_to_revoke_once_the_day_has_come(equs):
    site = equs.add()
    equs.ask(dsr(A, site))
    equs.clock("2025-01-16T00:00")
    equs.ask(dsr(A, site, "REVOKE"))
    assert equs.reasons(A, "DSN") == ["success", "not_retailer_of_record"]


def test_a_revocation_that_waited_out_a_stoppage_still_counts(equs):
    site = equs.add()
    equs.ask(dsr(A, site))
    Folders(equs.instance, A, "live", "test").accept(
        equs.name("DSR", A), io.BytesIO(dsr(A, site, "REVOKE").encode())
    )
    equs.go("2025-01-18T09:00")
    capabilities.processor(equs.instance).drain()
    equs.run_jobs()
    assert equs.service(site) == [("01-01", A)]
    assert not equs.records(equs.default, "SRN")


@pytest.mark.parametrize("day", ["", "20250301"])
def test_a_new_enrolment_overtakes_it(each, day):
    site = each.add()
    each.ask(dsr(A, site, day=day))
    each.ask(each.srr(B, site))
    assert each.service(site) == [("01-01", A), ("01-16", B)]
    assert [r["switch_date"] for r in each.records(A, "SRO")] == ["20250116"]
    each.go("2025-03-02T09:00")
    assert not each.collect(each.default)


def test_the_retailers_own_enrolment_overtakes_it_with_no_loss_notice(equs):
    site = equs.add()
    equs.ask(dsr(A, site, day="20250120"))
    equs.ask(equs.srr(A, site), equs.srr(A, site))
    assert equs.reasons(A, "SRN") == ["success", "enrolment_pending"]
    assert equs.service(site) == [("01-01", A), ("01-16", A)]
    assert not equs.records(A, "SRO")


def test_an_erroneous_enrolment_is_undone_and_its_reads_and_bills_follow(each):
    site = each.add()
    each.ask(each.srr(B, site))
    each.go("2025-02-01T09:00")
    each.load("reads", f"site_id,start,end,usage\n{site},2025-01-01,2025-01-31,310\n")
    each.run("bill", "--through", "2025-01-31")
    billed = {r: each.records(r, "TBF")[-1]["total"] for r in (A, B)}
    each.collect(A), each.collect(B)
    each.ask(dsr(B, site, "ERROR"))
    assert [(r["status"], r["effective_date"]) for r in each.records(B, "DSN")] == [("0000", "20250116")]
    assert [(r["request_id"], r["switch_date"]) for r in each.records(A, "SRN")] == [
        ("CORRECTION", "20250116")
    ]
    assert each.service(site) == [("01-01", A)]
    assert [(r["usage"], r["cancelled"]) for r in each.records(B, "DCM")] == [("160", "CA")]
    assert sum(int(r["usage"]) * (-1 if r["cancelled"] else 1) for r in each.records(A, "DCM")) == 160
    assert ("report of an enrolment made in error", "met late") in each.deadlines("--all")
    each.run("bill", "--through", "2025-01-31")
    assert each.records(B, "TBF")[-1]["total"] == f"-{billed[B]}"
    assert float(each.records(A, "TBF")[-1]["total"]) == pytest.approx(float(billed[B]), abs=0.05)
    each.run("audit")


def test_undoing_a_pending_enrolment_brings_back_the_de_enrolment_it_overtook(equs):
    site = equs.add()
    equs.ask(dsr(A, site, day="20250120"))
    equs.ask(equs.srr(B, site))
    equs.ask(dsr(B, site, "ERROR"))
    assert equs.service(site) == [("01-01", A), ("01-20", equs.default)]


def test_an_old_enrolment_is_for_staff_to_undo(equs):
    site = equs.add()
    equs.add_retailer(C, "Cedar Gas", "--qualified")
    equs.ask(equs.srr(B, site))
    equs.go("2025-03-01T09:00")
    equs.ask(dsr(B, site, "ERROR"))
    assert equs.reasons(B, "DSN") == ["correction_needs_staff"]
    equs.ask(equs.srr(C, site))
    equs.collect(A), equs.collect(B)
    equs.run("site", "correct", site, "--reason", "Wrong meter", "--switch-date", "2025-01-16")
    assert equs.service(site) == [("01-01", A), ("03-02", C)]
    assert [r["switch_date"] for r in equs.records(B, "SRO")] == ["20250116"]
    assert [r["switch_date"] for r in equs.records(A, "SRO")] == ["20250302"]
    assert "no enrolment" in equs.run("site", "correct", equs.add(), "--reason", "x", expect=1).err


def test_apex_is_owed_customer_information_with_each_enrolment_and_de_enrolment(apex):
    won, dropped, told = apex.add(retailer=B), apex.add(), apex.add()
    apex.ask(uci(A, told))
    apex.ask(apex.srr(A, won))
    apex.ask(dsr(A, dropped), dsr(A, told))
    assert apex.deadlines() == [
        ("customer information after enrolment", "due"),
        ("customer information with de-enrolment", "due"),
    ]
    apex.ask(uci(A, won))
    apex.go("2025-01-17T09:00")
    assert f"Missed: customer information with de-enrolment owed by {A} for {dropped}" in apex.attention()
    assert "(section 9.1(4))" in apex.attention()
    apex.run("deadline", "waive", "--kind", "customer information with de-enrolment", "--reason", "By phone")
    assert apex.deadlines() == []


def test_an_enrolment_not_answered_the_same_day_is_a_missed_deadline(equs):
    content = io.BytesIO(equs.srr(B, equs.add()).encode())
    Folders(equs.instance, B, "live", "test").accept(equs.name("SRR", B), content)
    equs.clock("2025-01-16T00:01")
    assert f"Missed: answer to enrolments owed to {B}" in equs.attention()
    capabilities.processor(equs.instance).drain()
    assert f"Met late: answer to enrolments owed to {B}" in equs.attention()


@pytest.mark.parametrize(
    ("before", "boundary", "day", "next_day"),
    [
        ("2025-01-15T07:58", "2025-01-15T08:00", "20250115", "20250116"),
        ("2025-07-15T08:58", "2025-07-15T09:00", "20250715", "20250716"),
        ("2026-12-15T08:58", "2026-12-15T09:00", "20261215", "20261216"),
    ],
)
def test_a_gas_day_turns_at_1500_utc(start, before, boundary, day, next_day):
    apex = start("apex", before)
    early, late, dropped = apex.add(), apex.add(), apex.add()
    apex.ask(apex.srr(B, early))
    apex.ask(dsr(A, dropped))
    assert [apex.show(site)["retailer_id"] for site in (early, dropped)] == [A, A]
    apex.go(boundary)
    apex.ask(apex.srr(B, late))
    assert [r["switch_date"] for r in apex.records(B, "SRN")] == [day, next_day]
    assert [apex.show(site)["retailer_id"] for site in (early, late, dropped)] == [B, A, apex.default]


@pytest.mark.parametrize("request_kind", ["enrol", "drop", "revoke"])
def test_reads_imported_during_a_stoppage_follow_the_site(equs, request_kind):
    site = equs.add()
    if request_kind == "revoke":
        equs.ask(dsr(A, site))
    sender, line = (B, equs.srr(B, site)) if request_kind == "enrol" else (A, dsr(A, site, request_kind))
    Folders(equs.instance, sender, "live", "test").accept(
        equs.name(line[:3], sender), io.BytesIO(line.encode())
    )
    equs.clock("2025-01-16T20:00")
    equs.read(site, "2025-01-14", "2025-01-16", 30)
    capabilities.processor(equs.instance).drain()
    net = [
        sum(int(usage) * (-1 if mark == "CA" else 1) for _, _, usage, mark in equs.sent_reads(retailer))
        for retailer in (A, B, equs.default)
    ]
    assert net == {"enrol": [20, 10, 0], "drop": [20, 0, 10], "revoke": [30, 0, 0]}[request_kind]
