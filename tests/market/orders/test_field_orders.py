import csv
import io

from tests.life import CUSTOMER, der, dsr, enr, line, ror, uci
from tests.support import A, B


def test_each_request_is_answered_when_its_work_is_done(each):
    site = each.add()
    each.ask(line("DER", A, site, ",,,,,IDLE", "D1"))
    assert not each.collect(A)
    each.clock("2025-01-16T15:00")
    each.complete("--at", "2025-01-16T10:30")
    assert [(r["request_id"], r["completed_at"]) for r in each.records(A, "DEC")] == [
        ("D1", "20250116103000")
    ]
    assert not each.show(site)["energized"]
    assert [each.show(site, "--on", f"2025-01-{day}")["energized"] for day in (16, 17)] == [True, False]
    assert "is done" in each.run("order", "complete", 1, expect=1).err
    each.clock("2025-01-20T09:00")
    each.ask(enr(A, site))
    each.complete()
    each.ask(ror(A, site))
    each.complete()
    assert [each.show(site, "--on", f"2025-01-{day}")["energized"] for day in (19, 20)] == [False, True]
    assert (len(each.records(A, "ENC")), len(each.records(A, "ROC"))) == (1, 1)
    each.run("audit")


def test_refusals_are_coded_and_open_no_order(equs):
    on, off, theirs = equs.add(), equs.add(energized="no"), equs.add(retailer=B)
    equs.ask(
        der(A, off), der(A, theirs), der(A, equs.site(99)), der(A, on, "WHIM"), der(A, on, day="20990101")
    )
    equs.ask(enr(A, on), enr(A, theirs))
    equs.ask(ror(A, theirs), ror(A, on), ror(A, on))
    assert equs.reasons(A, "DEF") == [
        "already_disconnected",
        "not_retailer_of_record",
        "site_unknown",
        "field_invalid",
        "date_too_far",
    ]
    assert equs.reasons(A, "ENF") == ["already_energized", "not_retailer_of_record"]
    assert equs.reasons(A, "ROF") == ["not_retailer_of_record", "order_open"]
    assert [order["work"] for order in equs.orders()] == ["read"]


def test_a_failure_gives_its_reason_and_needs_a_new_request(equs):
    site = equs.add()
    equs.ask(der(A, site))
    equs.run("order", "fail", 1, "--reason", "no_access", "--note", 'Gate locked, "no key"')
    answer = equs.records(A, "DEF")[0]
    assert (answer["status"], answer["message"]) == (equs.code("no_access"), 'Gate locked, "no key"')
    equs.run("order", "complete", 1, expect=1)
    equs.ask(der(A, site))
    assert equs.show(site)["energized"] and len(equs.orders()) == 1


def test_the_later_of_two_crossing_requests_wins_with_no_visit(equs):
    on, off = equs.add(), equs.add(energized="no")
    equs.ask(der(A, on))
    equs.ask(enr(A, on), enr(A, off))
    equs.ask(der(A, off))
    assert equs.reasons(A, "DEF") == equs.reasons(A, "ENF") == ["order_crossed"]
    assert [equs.records(A, kind)[0]["site_id"] for kind in ("ENC", "DEC")] == [on, off]
    assert not equs.orders()
    assert "Disconnects withdrawn in the last day: order 1" in equs.attention()
    assert "restore the supply" in equs.run("order", "complete", 1, expect=1).err


def test_a_disconnect_reported_after_its_withdrawal_is_recorded_and_put_right(equs):
    site = equs.add()
    equs.ask(der(A, site))
    equs.clock("2025-01-15T14:00")
    equs.ask(enr(A, site))
    equs.run("order", "complete", 1, "--at", "2025-01-15T11:00")
    assert not equs.show(site)["energized"]
    assert [r["request_id"] for r in equs.records(A, "DEC")] == ["ORDER1"]
    assert [(o["work"], o["priority"]) for o in equs.orders()] == [("energize", "URGENT")]


def test_a_switch_ends_the_old_retailers_orders_and_keeps_the_new_ones(equs):
    on, off = equs.add(), equs.add(energized="no")
    equs.ask(der(A, on))
    equs.ask(equs.srr(B, on), equs.srr(B, off))
    assert [r["energized"] for r in equs.records(B, "SRN")] == ["Y", "N"]
    equs.ask(der(B, on))
    equs.ask(enr(B, off))
    equs.clock("2025-01-16T00:00")
    assert "has left the retailer" in equs.run("order", "complete", 1, expect=1).err
    equs.run_jobs()
    assert (equs.reasons(A, "DEF"), equs.reasons(B, "DEF")) == (
        ["retailer_changed"],
        ["not_retailer_of_record"],
    )
    assert [(o["work"], o["retailer_id"]) for o in equs.orders()] == [("energize", B)]


def test_the_next_retailer_learns_of_a_disconnect_done_before_its_switch(equs):
    site = equs.add()
    equs.ask(line("DER", A, site, ",,,,,IDLE", "SECRET"))
    equs.ask(equs.srr(B, site))
    equs.complete()
    assert [r["request_id"] for r in equs.records(B, "DEC")] == ["ORDER1"]


def test_equs_is_owed_a_de_enrolment_and_customer_information_after_non_payment(equs):
    site, paid = equs.add(), equs.add()
    equs.ask(der(A, site), der(A, paid))
    equs.complete(), equs.complete()
    assert len(equs.deadlines()) == 4
    equs.ask(enr(A, paid))
    equs.complete()
    equs.ask(uci(A, site))
    equs.go("2025-01-23T09:00")
    assert equs.deadlines() == [("de-enrolment after a non-payment disconnect", "missed")]
    assert "(section 10.1.2(b))" in equs.attention()
    equs.ask(dsr(A, site, "NONPAY"))
    assert equs.deadlines() == []


def test_twelve_months_off_may_become_permanent(start):
    apex = start("apex")
    site = apex.add()
    apex.ask(der(A, site, "IDLE"))
    apex.complete()
    assert "needs an ENR" in apex.run("order", "raise", site, "--work", "energize", expect=1).err
    apex.go("2026-01-15T09:00")
    assert "may become permanent" not in apex.attention()
    apex.go("2026-01-16T09:00")
    assert f"may become permanent (service rule 9.12): {site}" in apex.attention()
    apex.run("order", "raise", site, "--work", "disconnect", "--reason", "permanent")
    apex.complete()
    apex.ask(enr(A, site))
    assert apex.reasons(A, "ENF") == ["permanently_disconnected"]
    assert "may become permanent" not in apex.attention()


def test_a_later_change_of_rate_does_not_energize_a_site(equs):
    site = equs.add()
    equs.load("sites", f"site_id,rate\n{site},4167\n", "--from", "2025-02-01")
    equs.ask(der(A, site))
    equs.complete()
    view = equs.show(site, "--on", "2025-02-02")
    assert (view["rate"], view["energized"]) == ("4167", False)


def test_the_field_systems_file_lists_every_error_or_is_taken_once(each):
    sites = [each.add() for _ in range(3)]
    each.ask(*(der(A, site) for site in sites))
    each.clock("2025-01-16T09:00")
    header = "Order ID,Result,Completed At,Failure,Site ID\n"
    good = f"1,Done,2025-01-15 14:00,,{sites[0]}\n2,failed,,No Access,\n3,,,,\n"
    bad = "9,done,2025-01-15 14:00,,\n3,done,2025-01-15,,\n3,done,2025-01-17 10:00,,\n"
    bad += f"3,failed,,,{sites[0]}\n3,failed,,rain,\n"
    errors = each.load("orders", header + good + bad, expect=1).err
    assert all(f"line {n}:" in errors for n in range(5, 10)) and "5 errors" in errors
    assert len(each.orders()) == 3 and not each.collect(A)
    assert each.load("orders", header + good, "--json").json["changed"] == 2
    assert each.load("orders", header + good, "--json").json["unchanged"] == 3
    assert (len(each.records(A, "DEC")), each.reasons(A, "DEF")) == (1, ["no_access"])


def test_the_export_of_orders_warns_the_crew_and_runs_no_formula(equs):
    site = equs.add()
    equs.ask(uci(A, site, CUSTOMER + "Y"))
    equs.ask(line("DER", A, site, ",,=1+1,,,IDLE"))
    (row,) = csv.DictReader(io.StringIO(equs.run("export", "orders").out))
    assert (row["critical_supply"], row["contact"]) == ("yes", "'=1+1")
    assert "reach the customer" in row["hold"]
    assert "Someone depends on a supply" in equs.attention()
