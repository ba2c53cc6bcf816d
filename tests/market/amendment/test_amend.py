"""`gateway site amend`. EQUS Rate 1137 bills 330.79 for January's 4,000 kWh."""

from decimal import Decimal

import pytest
import sqlalchemy as sa

from gateway.store.schema import all_tables
from tests.life import Life, der, dsr, enr
from tests.support import A, B

C = "100000003"


def amend(life, site, first, *more, expect=0):
    return life.run("site", "amend", site, "--from", first, "--reason", "A slip", *more, expect=expect)


def money(life, site, first, *more):
    return amend(life, site, first, *more, "--json").json["money"]


def refusal(life, site, first, *more):
    before = everything(life)
    said = amend(life, site, first, *more, expect=1).err
    assert everything(life) == before
    assert site in said and first in said
    return said


def everything(life):
    with life.instance.database.read() as db:
        return {
            t.name: db.execute(t.select().order_by(*t.primary_key)).all() for t in all_tables().sorted_tables
        }


def billed(life, through="2025-01-31"):
    return {invoice["retailer_id"]: invoice["subtotal"] for invoice in life.bill(through)["invoices"]}


def switches(life, retailer):
    """The days from which it was told that it gains the site, and loses it."""
    return [[r["switch_date"][4:] for r in life.records(retailer, kind)] for kind in ("SRN", "SRO")]


def letter(life, retailer):
    return b"".join(life.collect(retailer, "NOTICE").values()).decode()


def january(life):
    life.clock("2025-02-03T09:00")
    site = life.add()
    life.read(site, "2025-01-01", "2025-01-31", 4000)
    assert billed(life) == {A: "330.79"}
    life.collect(A)
    return site


def switched(life, site, retailer, eve):
    life.clock(f"{eve}T10:00")
    life.send(retailer, "SRR", life.srr(retailer, site, account="Acct"))
    for each in (A, B):
        life.collect(each)


def test_a_wrong_retailer_is_previewed_amended_told_and_rebilled(each_market):
    life = Life(each_market)
    site = january(life)
    before = everything(life)
    assert money(life, site, "2025-01-01", "--retailer", B, "--dry-run") == {A: "-330.79", B: "330.79"}
    assert everything(life) == before

    assert "+330.79" in amend(life, site, "2025-01-01", "--retailer", B).out
    assert life.sent_reads(A) == [("0101", "0201", "4000", "CA")]
    assert life.sent_reads(B) == [("0101", "0201", "4000", "ME")]
    assert (switches(life, A), switches(life, B)) == ([[], ["0101"]], [["0101"], []])
    told = letter(life, A)
    assert "You do not serve it from 2025-01-01" in told and B not in told
    assert billed(life) == {A: "-330.79", B: "330.79"}
    assert f"(A slip): retailer: {B} (was {A})" in str(life.show(site)["timeline"])
    life.collect(B)

    before = everything(life)["audit_log"]
    assert "Nothing changes" in amend(life, site, "2025-01-01", "--retailer", B).out
    assert (everything(life)["audit_log"], life.collect(B), billed(life)) == (before, {}, {})
    life.run("audit")


def test_some_days_go_to_another_retailer_and_come_back(start):
    life = start()
    site = january(life)
    moved = money(life, site, "2025-01-11", "--to", "2025-01-20", "--retailer", B)
    assert life.service(site) == [("01-01", A), ("01-11", B), ("01-21", A)]
    assert (switches(life, A), switches(life, B)) == ([["0121"], ["0111"]], [["0111"], ["0121"]])
    assert billed(life) == moved
    assert abs(Decimal(moved[B]) - Decimal("106.71")) < Decimal("0.05")
    assert f"2025-01-11,{B},{A},correction" in life.run("export", "switches").out
    amend(life, site, "2025-01-11", "--to", "2025-01-20", "--retailer", A)
    assert life.service(site) == [("01-01", A)]
    assert billed(life) == {each: str(-Decimal(amount)) for each, amount in moved.items()}


def test_a_later_switch_stands_and_a_switch_can_be_moved_either_way(start):
    life = start()
    life.add_retailer(C, "Cedar", "--qualified")
    site = life.add()
    switched(life, site, B, "2025-01-19")
    life.clock("2025-02-03T09:00")
    assert "holds to 2025-01-19" in amend(life, site, "2025-01-05", "--retailer", C).err
    assert (switches(life, C), switches(life, B)) == ([["0105"], ["0120"]], [[], []])
    amend(life, site, "2025-01-15", "--retailer", B)
    assert life.service(site) == [("01-01", A), ("01-05", C), ("01-15", B)]
    assert [r["account_number"] for r in life.records(B, "SRN")] == ["Acct"]
    amend(life, site, "2025-01-15", "--to", "2025-01-24", "--retailer", C)
    assert life.service(site) == [("01-01", A), ("01-05", C), ("01-25", B)]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0), (2, 0, 1)])
def test_retailers_may_be_amended_in_any_order(start, order):
    life = start()
    life.add_retailer(C, "Cedar", "--qualified")
    site = life.add()
    told = [
        ("2025-01-03", "--retailer", B),
        ("2025-01-06", "--to", "2025-01-07", "--retailer", C),
        ("2025-01-12", "--retailer", A),
    ]
    for number in order:
        amend(life, site, *told[number])
    assert life.service(site) == [("01-01", A), ("01-03", B), ("01-06", C), ("01-08", B), ("01-12", A)]


def test_a_pending_enrolment_stands_and_the_new_retailer_hears_of_it(start):
    life = start()
    life.add_retailer(C, "Cedar", "--qualified")
    site = life.add()
    switched(life, site, B, "2025-01-15")
    amend(life, site, "2025-01-10", "--retailer", C)
    assert life.service(site) == [("01-01", A), ("01-10", C), ("01-16", B)]
    assert switches(life, C) == [["0110"], ["0116"]]


@pytest.mark.parametrize("to_default", [False, True])
def test_the_wrong_retailers_de_enrolment_order_and_deadline_fall_away(start, to_default):
    life = start("apex")
    site = life.add()
    right = life.default if to_default else B
    life.ask(dsr(A, site, day="20250125"))
    life.ask(der(A, site, "IDLE"))
    assert life.orders() and life.deadlines()
    amend(life, site, "2025-01-01", "--retailer", right)
    assert (life.service(site), life.orders(), life.deadlines()) == ([("01-01", right)], [], [])
    assert life.reasons(A, "DEF") == ["retailer_changed"]
    life.run("audit")


def test_a_past_fall_to_default_supply_can_be_amended_away(start):
    life = start()
    site = life.add()
    life.ask(dsr(A, site))
    life.go("2025-01-20T09:00")
    amend(life, site, "2025-01-16", "--retailer", A)
    assert life.service(site) == [("01-01", A)]
    life.run("audit")


def test_a_discontinued_retailer_gets_no_day_from_its_end(start):
    life = start()
    site, other = life.add(), life.add()
    life.run("retailer", "discontinue", B, "--reason", "Licence", "--on", "2025-01-25")
    amend(life, site, "2025-01-10", "--retailer", B)
    assert life.service(site) == [("01-01", A), ("01-10", B), ("01-25", life.default)]
    life.go("2025-02-03T09:00")
    assert "discontinued from 2025-01-25" in refusal(life, other, "2025-01-10", "--retailer", B)
    refusal(life, other, "2025-01-10", "--to", "2025-01-26", "--retailer", B)
    amend(life, other, "2025-01-10", "--to", "2025-01-24", "--retailer", B)
    life.run("audit")


def test_a_rate_and_fact_change_only_their_days_and_a_fact_can_be_removed(start):
    life = start()
    site = january(life)
    moved = money(life, site, "2025-01-11", "--to", "2025-01-20", "--fact", "meters=2")
    assert billed(life) == moved and Decimal(moved[A]) > 1
    assert "meters: 2 (was none), from 2025-01-11 to 2025-01-20" in letter(life, A)
    assert life.sent_reads(A) == []
    amend(life, site, "2025-01-15", "--remove-fact", "meters")
    amend(life, site, "2025-03-01", "--rate", "4167")
    shown = [life.show(site, "--on", day) for day in ("2025-01-14", "2025-01-15", "2025-03-01")]
    assert [(each["rate"], each["facts"]) for each in shown] == [
        ("1137", {"meters": "2"}),
        ("1137", {}),
        ("4167", {}),
    ]


def test_a_backdated_disconnect_refunds_gaziferes_fixed_charge(start):
    life = start("gazifere", "2024-07-03T12:00")
    [site] = life.add_sites(1, rate="2", since="2024-05-01")
    life.read(site, "2024-05-01", "2024-05-31", 100)
    life.read(site, "2024-06-01", "2024-06-30", 0)
    billed(life, "2024-06-30")
    assert money(life, site, "2024-06-01", "--energized", "no") == {A: "-10.05"}
    assert billed(life, "2024-06-30") == {A: "-10.05"}


def test_days_off_move_the_shares_of_a_read_across_a_switch(start):
    life = start()
    site = life.add()
    switched(life, site, B, "2025-01-15")
    life.clock("2025-02-03T09:00")
    life.read(site, "2025-01-01", "2025-01-31", 310)
    assert life.sent_reads(B) == [("0116", "0201", "160", "ES")]
    amend(life, site, "2025-01-01", "--to", "2025-01-11", "--energized", "no")
    assert life.sent_reads(B) == [("0116", "0201", "160", "CA"), ("0116", "0201", "248", "ES")]


def test_retired_can_be_set_and_corrected(start):
    life = start()
    site = life.add()
    amend(life, site, "2025-01-10", "--retired", "yes")
    assert [life.show(site)[key] for key in ("retired", "energized")] == [True, False]
    assert "add --retired no" in refusal(life, site, "2025-01-12", "--energized", "yes")
    amend(life, site, "2025-01-10", "--retired", "no")
    assert [life.show(site)[key] for key in ("retired", "energized")] == [False, True]


def test_the_first_day_can_be_moved(start):
    life = start()
    site = january(life)
    moved = money(life, site, "2025-01-11", "--first-day")
    assert billed(life) == moved and Decimal(moved[A]) < 0
    amend(life, site, "2025-01-01", "--first-day")
    assert billed(life) == {A: moved[A].removeprefix("-")}


def test_amending_is_no_way_round_winter_protection(start):
    life = start()
    home, unknown = life.add("yes"), life.add("")
    for how in (("--energized", "no"), ("--retired", "yes")):
        assert "may not be disconnected" in refusal(life, home, "2025-01-10", *how)
    amend(life, home, "2025-01-10", "--to", "2025-01-12", "--energized", "no")
    assert life.show(home)["energized"]
    assert "not an exception" in refusal(life, home, "2025-01-13", "--energized", "no", "--exception", "x")
    amend(life, home, "2025-01-13", "--energized", "no", "--exception", "safety")
    assert "may be a home" in amend(life, unknown, "2025-01-10", "--energized", "no").err


def test_work_that_has_an_order_goes_through_the_order(start):
    life = start()
    on, off, unsafe = life.add(), life.add(energized="no"), life.add()
    life.run("order", "raise", unsafe, "--work", "disconnect", "--reason", "safety")
    life.complete()
    assert "hazard" in refusal(life, unsafe, "2025-01-16", "--energized", "yes")
    life.ask(der(A, on, "IDLE"))
    life.ask(enr(A, off))
    assert "order 2 is open" in refusal(life, on, "2025-01-10", "--energized", "no")
    assert "order 3 is open" in refusal(life, off, "2025-01-10", "--energized", "yes")


def test_bad_input_names_the_site_the_days_and_the_cause(start):
    life = start()
    site = life.add()
    for cause, *given in [
        ("first day is 2025-01-01", "2024-12-31", "--rate", "4167"),
        ("--to is before", "2025-01-10", "--to", "2025-01-09", "--rate", "4167"),
        ("say what to change", "2025-01-10"),
        ("give a reason", "2025-01-10", "--rate", "4167", "--reason", " "),
        ("not a rate", "2025-01-10", "--rate", "9"),
        ("100000009", "2025-01-10", "--retailer", "100000009"),
        ("not a fact", "2025-01-10", "--fact", "colour=red"),
        ("a read's fact", "2025-01-10", "--fact", "peak_kva=5"),
        ("meters=VALUE", "2025-01-10", "--fact", "meters"),
        ("meters: ", "2025-01-10", "--fact", "meters=two"),
        ("given twice", "2025-01-10", "--fact", "meters=2", "--remove-fact", "meters"),
        ("needs an enrolment", "2025-01-16", "--retailer", B),
        ("needs a field order", "2025-01-16", "--energized", "no"),
        ("leave it out", "2025-01-10", "--to", "2025-01-16", "--energized", "no"),
        ("days ahead", "2035-01-10", "--rate", "4167"),
    ]:
        assert cause in refusal(life, site, *given)


def test_apex_makes_one_requested_change_of_rate_in_twelve_months_on_a_months_notice(start):
    life = start("apex")
    site = life.add()
    asked = "--requested-on", "2025-01-10"
    assert "runs to 2025-02-10" in refusal(life, site, "2025-02-09", "--rate", "12", *asked)
    for _ in range(2):
        amend(life, site, "2025-02-10", "--rate", "12", *asked)
    assert "service rule 6.4" in refusal(life, site, "2026-02-09", "--rate", "11", *asked)
    amend(life, site, "2025-06-01", "--rate", "13")
    amend(life, site, "2026-02-10", "--rate", "11", *asked)


def test_the_audit_finds_a_state_that_no_change_gives(start):
    life = start()
    amend(life, site := life.add(), "2025-01-10", "--rate", "4167")
    with life.instance.database.write() as db:
        db.execute(sa.text("UPDATE site_states SET rate = '700' WHERE rate = '4167'"))
    done = life.run("audit", expect=1)
    assert f"site {site} has a rate" in done.out + done.err
