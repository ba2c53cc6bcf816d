"""The daily check, enrolments, instruments and what an operator may do."""

from decimal import Decimal

import pytest
import sqlalchemy as sa

from gateway.store.schema import all_tables
from tests.support import A


@pytest.fixture
def apex(desk):
    """Five homes, which need about $1,600."""
    apex = desk("apex", "2025-01-06T09:00")
    apex.rider_g()
    apex.add_sites(5, rate="11")
    return apex


def everything(desk):
    with desk.instance.database.read() as db:
        return {name: sorted(map(repr, db.execute(t.select()))) for name, t in all_tables().tables.items()}


def test_running_a_day_twice_changes_nothing(desk, database_url):
    apex = desk("apex", "2025-01-06T09:00", database_url)
    apex.rider_g()
    apex.add_sites(5, rate="11")
    apex.post(100, "cash", "--on", "2024-03-01")
    apex.post(100, "bond", "--expires", "2025-01-20")
    assert [step["kind"] for step in apex.security("check")["steps"]] == ["call", "expiry warning"]
    apex.run_jobs()
    before = everything(apex)
    assert apex.security("check")["steps"] == []
    apex.run_jobs()
    assert everything(apex) == before


def test_what_was_invoiced_since_the_check_is_not_counted_twice(desk):
    equs = desk("equs", "2025-02-01T09:00")
    equs.reads(equs.add_sites(1), "2025-01-01", "2025-01-31", 900)
    equs.post(equs.figure("required"))
    equs.security("check")
    equs.run("bill", "--through", "2025-01-31")
    assert "The security of" not in equs.attention()


def test_a_retailer_with_nothing_on_file_is_reported_and_sent_nothing(apex):
    apex.at("2025-03-01T09:00")
    assert (apex.notices(), apex.open_steps()) == ([], {})
    assert "no rating or security on file" in apex.attention()
    shortfall = apex.figure("shortfall")
    assert Decimal(apex.security("call", A)["amount"]) == shortfall


def test_equs_calls_only_once_90_days_average_ten_percent_over(desk):
    equs = desk("equs", "2025-01-01T09:00")
    equs.add_sites(1)
    equs.post(equs.figure("required"))
    equs.run_jobs()
    # Nothing is billed, so exposure grows daily, and its average is 10% over cover after about 95 days.
    equs.at("2025-04-01T09:00")
    assert len(equs.security("history", A)) == 91
    assert list(equs.open_steps()) == ["shortfall warning"]
    equs.at("2025-04-06T09:00")
    days = equs.security("history", A, "--from", "2025-01-06", "--to", "2025-04-05")
    average, cover = sum(Decimal(day["exposure"]) for day in days) / 90, equs.figure("cover")
    call = equs.open_steps()["call"]
    assert average >= cover * Decimal("1.1")
    assert Decimal(call["amount"]) == round(average - cover, 2)
    assert call["due"].startswith("2025-04-22"), "ten business days from Monday, over Good Friday"
    equs.post(call["amount"])
    equs.at("2025-04-07T09:00")
    assert "call" not in equs.open_steps()

    with equs.instance.database.write() as db:
        db.execute(sa.text("UPDATE security_days SET complete = false WHERE day = '2025-04-03'"))
    assert "no figures for 2025-04-03" in equs.refusal("show", A)
    assert "no figures for 2025-04-03" in equs.attention()
    equs.security("check", "--from", "2025-04-03")
    assert equs.show()["errors"] == []


def test_apex_reassesses_when_the_need_is_materially_greater(apex):
    apex.post(apex.figure("required"))
    apex.security("check")
    apex.enrol(*apex.spare_sites(1, "1"))
    apex.post(round(apex.figure("required") / Decimal("1.09") - apex.figure("cover"), 2))
    assert apex.security("check")["groups"][0]["shortfall"] != "0.00"
    assert "call" not in apex.open_steps()
    apex.enrol(*apex.spare_sites(1, "1", first=950))
    [call] = apex.security("check")["steps"]
    # Deemed received on Tuesday, and five business days from then.
    assert (call["section"], call["due"][:10]) == ("11.2(1)", "2025-01-14")
    assert Decimal(call["amount"]) == apex.figure("shortfall")


def test_by_default_an_enrolment_beyond_cover_is_accepted_with_a_warning(desk, database_url):
    equs = desk(database=database_url)
    equs.post(400)
    equs.run_jobs()
    sites = equs.spare_sites(4, "1137")
    assert equs.enrol(sites[0]) == ["success"]
    equs.run_jobs()
    assert equs.notices() == []
    assert equs.enrol(*sites) == ["enrolment_pending", "success", "success", "success"]
    equs.run_jobs()
    assert equs.titles() == ["Warning of a shortfall in security"]
    assert f"is ${equs.figure('shortfall'):,} short" in equs.attention()


def test_when_restricting_a_file_beyond_cover_is_refused_and_earlier_files_count(desk, database_url):
    equs = desk(database=database_url)
    equs.restrict()
    one = equs.priced("1137", "2025-01-16", "2025-02-28", 44 * 30)
    equs.post(3 * one)
    sites = equs.spare_sites(4, "1137")
    assert equs.enrol(*sites) == ["security_insufficient"] * 4
    assert f"from $0.00 to ${4 * one:,}, and security is ${3 * one:,}" in equs.receipt
    assert equs.enrol(*sites[:2]) == ["success"] * 2
    assert equs.enrol(*sites[1:3]) == ["enrolment_pending", "success"]
    assert equs.enrol(sites[3]) == ["security_insufficient"]
    equs.security("check")
    equs.post(one)
    assert equs.enrol(sites[3]) == ["success"]


def test_apex_is_told_of_security_that_does_not_renew_itself(apex):
    bond = ("security", "post", A, "bond", "--amount", 5, "--issuer", "Surety", "--expires", "2026-01-01")
    assert "11.2(6)" in apex.run(*bond, "--reference", "1").err
    assert apex.run(*bond, "--reference", "2", "--renews").err == ""


def test_an_expiry_is_warned_of_and_then_called_for(apex):
    number = apex.post(5000, "letter-of-credit", "--expires", "2025-02-10")
    apex.at("2025-01-10T09:00")
    assert apex.notices() == []
    apex.at("2025-01-12T09:00")
    assert apex.titles() == ["Warning of expiry", "Warning of a shortfall in security"]
    assert apex.show()["expected"]["day"] == "2025-02-11"
    apex.at("2025-02-10T23:00")
    assert apex.figure("cover") == 5000
    apex.at("2025-02-11T09:00")
    assert Decimal(apex.open_steps()["call"]["amount"]) == apex.figure("required")
    apex.security("amend", number, "--expires", "2026-02-10")
    assert apex.open_steps() == {}


def test_non_renewal_unanswered_is_a_default_and_the_letter_is_drawn_into_cash(apex):
    number = apex.post(5000, "letter-of-credit", "--expires", "2024-03-01", "--renews")
    apex.run_jobs()
    assert apex.figure("cover") == 5000
    apex.security("amend", number, "--non-renewal", "2025-01-06")
    assert apex.show()["instruments"][0]["last_day"] == "2025-03-01"
    assert apex.open_steps()["replacement"]["due"][:10] == "2025-01-10"
    apex.at("2025-01-11T09:00")
    steps = apex.open_steps()
    assert {"in default", "discontinuance"} < steps.keys()
    apex.security("release", number, "--amount", 1000, "--force")
    assert "already lapsed" in apex.refusal("confirm", steps["draw"]["number"])
    apex.security("confirm", apex.open_steps()["draw"]["number"])
    assert [(i["kind"], i["amount"]) for i in apex.show()["instruments"]] == [("cash", "4000.00")]
    assert apex.open_steps() == {}
    apex.run("audit")


def test_a_guarantee_counts_only_as_far_as_its_guarantors_rating(apex):
    guarantee = ("post", A, "guarantee", "--amount", 12_000_000, "--reference", "G", "--issuer")
    assert "has no rating" in apex.refusal(*guarantee, "Parent Ltd")
    assert "cannot guarantee itself" in apex.refusal(*guarantee, "aspen energy")
    apex.security("rate", "PARENT  LTD", "sp:BBB", "--guarantor", "--on", "2025-01-01")
    apex.security(*guarantee, "Parent Ltd")
    apex.run_jobs()
    assert apex.figure("cover") == 10_000_000
    apex.security("rate", "Parent Ltd", "sp:BB+", "--guarantor")
    assert apex.figure("cover") == 0
    assert "Security has fallen" in apex.open_steps()["call"]["reason"]


def test_an_upgrade_brings_a_release_of_no_more_than_is_spare(apex):
    cash = apex.post(apex.figure("required"))
    apex.run_jobs()
    assert "$0.00 to spare" in apex.refusal("release", cash, "--amount", "0.01")
    apex.security("rate", A, "sp:A")
    release = apex.open_steps()["release"]
    assert release["due"][:10] == "2025-02-03"
    assert "to spare" in apex.refusal("release", cash, "--amount", Decimal(release["amount"]) + 1)
    apex.security("release", cash, "--amount", release["amount"])
    assert (apex.open_steps(), apex.figure("shortfall")) == ({}, 0)


def test_security_is_released_when_a_retailer_has_left_and_paid(desk):
    equs = desk()
    [site] = equs.add_sites(1)
    cash = equs.post(500)
    equs.run_jobs()
    equs.enrol(site, retailer="100000002")
    equs.at("2025-01-17T09:00")
    equs.reads([site], "2025-01-01", "2025-01-15", 300)
    equs.run("bill", "--through", "2025-01-15")
    equs.run_jobs()
    assert equs.open_steps() == {}
    equs.pay(equs.figure("unpaid"))
    assert equs.open_steps()["release"]["amount"] == "500.00"
    assert equs.security("release", cash)["released"] == "500.00"
    assert equs.open_steps() == {}


def test_interest_is_credited_yearly_and_on_release_and_a_rate_that_ran_out_is_named(desk):
    apex = desk("apex", "2024-01-01T09:00")
    first, second = apex.post(100_000), apex.post(10_000)
    apex.at("2025-01-02T09:00")
    assert apex.figure("cover") == 111_760
    apex.clock("2025-03-15T09:00")
    # 73 days are a fifth of the year, at 0.5%.
    assert apex.security("release", first)["released"] == "101701.60"
    apex.at("2027-01-05T09:00")
    credited = [(m["date"], m["amount"]) for m in apex.security("statement", A) if m["instrument"] == second]
    assert credited == [("2024-01-01", "10000.00"), ("2025-01-01", "160.00"), ("2026-01-01", "50.80")]
    assert "interest on cash ran out after 2026-12-31" in apex.attention()
    assert "its last value, 0%, is still used" in apex.run("security", "release", second).err
    early = apex.post(100, "cash", "--on", "2023-06-01")
    assert "no rate of interest on cash for 2023" in apex.attention()
    assert "2023" in apex.refusal("release", early)


def test_a_draw_that_a_payment_overtook_is_not_made_and_60_days_bring_suspension(apex):
    apex.post(9000)
    apex.clock("2025-02-01T09:00")
    apex.reads([apex.site(n) for n in range(1, 6)], "2025-01-01", "2025-01-31", 20)
    apex.run("bill", "--through", "2025-01-31")
    apex.at("2025-02-24T09:00")
    apex.at("2025-03-03T09:00")
    stale = apex.open_steps()["draw"]
    apex.run("ledger", "pay", A, "--amount", 100, "--reference", "late")
    assert "overtaken" in apex.refusal("confirm", stale["number"])
    apex.run_jobs()
    draw = apex.open_steps()["draw"]
    assert Decimal(draw["amount"]) == Decimal(stale["amount"]) - 100
    apex.security("decline", draw["number"], "--reason", "Promised for Friday")

    apex.at("2025-04-23T09:00")
    assert list(apex.open_steps()) == ["arrears notice"]
    apex.at("2025-04-24T09:00")
    apex.security("confirm", apex.open_steps()["suspension"]["number"])
    spare = apex.spare_sites(3, "1")
    apex.at("2025-04-27T16:00")
    assert apex.enrol(spare[0]) == ["success"]
    apex.at("2025-04-27T17:00")
    assert apex.enrol(spare[1]) == ["service_suspended"]
    apex.pay(draw["amount"])
    assert apex.enrol(spare[2]) == ["success"]
    assert apex.figure("cover") == 9000


def test_more_time_lifts_what_followed_a_missed_call(apex):
    apex.post(1)
    apex.run_jobs()
    apex.at("2025-01-15T09:00")
    apex.at("2025-01-22T09:00")
    steps = apex.open_steps()
    assert "in default" in steps
    apex.security("extend", steps["call"]["number"], "--until", "2025-01-25", "--reason", "Bank delay")
    assert [(s["kind"], s["due"][:10]) for s in apex.security("steps")] == [("call", "2025-01-27")]
    assert apex.enrol(*apex.spare_sites(1, "1")) == ["success"]


def test_bad_records_are_refused_by_name_and_repeats_change_nothing(apex):
    cash = ("post", A, "cash", "--reference", "X", "--amount")
    apex.security(*cash, 10)
    apex.security("rate", A, "sp:A")
    before = everything(apex)
    assert apex.security(*cash, "10.00") == {"instrument": 1, "recorded": False}
    assert apex.security("rate", A, "SP:a") == {"recorded": False}
    for args, named in [
        ((*cash, 11), "belongs to instrument 1"),
        ((*cash, "0.001"), "whole cents"),
        ((*cash, 5, "--on", "2025-01-07"), "in the future"),
        (("post", A, "iou", "--reference", "Y", "--amount", 5), "'iou' is not a kind"),
        (("post", A, "bond", "--reference", "Y", "--amount", 5), "issuer"),
        (("post", "123", "cash", "--reference", "Y", "--amount", 5), "no retailer or group '123'"),
        (("rate", A, "sp:AAAA"), "'AAAA' is not a rating"),
        (("rate", A, "dbrs:withdrawn"), "no rating from DBRS"),
        (("amend", 1, "--amount", 9), "release some"),
        (("release", 1, "--amount", 11, "--force"), "is for $10.00"),
        (("release", 10**30), "no retailer has an instrument"),
        (("confirm", 10**30), "no step"),
        (("show", apex.instance.settings.default_supplier), "default supplier"),
    ]:
        assert named in apex.refusal(*args)
    assert everything(apex) == before
