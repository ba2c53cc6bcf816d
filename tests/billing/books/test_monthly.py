"""A yard light is $7.89 a month."""

from datetime import date

from gateway.sites import changes
from gateway.sites.timeline import timeline_of
from tests.billing.books.clerk import correct, edit
from tests.support import A, B

PRICE = "{ from = 2024-10-01, price = 7.89 }"


def light(life, site, first, *more, fee="yard_light", expect=0):
    return life.run("ledger", "monthly-start", fee, "--site", site, "--from", first, *more, expect=expect)


def charged(life, day, retailer=A):
    life.clock(f"{day}T09:00")
    return [amount for _, amount in life.charges(retailer)]


def test_it_recurs_until_it_is_ended_and_a_backdated_end_is_credited(each):
    light(each, each.add(), "2025-01-01", "--quantity", 2)
    assert charged(each, "2025-01-30") == []
    assert charged(each, "2025-03-03") == ["15.78", "15.78"]
    assert charged(each, "2025-03-04") == []
    each.run("ledger", "monthly-end", 1, "--to", "2025-02-14")
    assert charged(each, "2025-05-03") == ["-15.78", "7.89"]
    assert each.run("ledger", "monthly", "--json").json[0]["to"] == "2025-02-14"
    each.run("ledger", "monthly-end", 1, "--to", "2025-02-28")
    assert charged(each, "2025-05-04") == ["15.78", "-7.89"]
    each.run("audit")


def test_a_dry_run_counts_a_month_without_raising_it_and_an_approved_one_bills_it(each):
    light(each, each.add(), "2025-01-01")
    each.clock("2025-02-03T09:00")
    dry_run = "bill", "--through", "2025-01-31", "--dry-run", "--json"
    assert each.run(*dry_run).json["invoices"][0]["subtotal"] == "7.89"
    assert each.run("ledger", "charges", A, "--json").json == []
    kept = each.run(*dry_run, "--keep").json["kept"]
    assert each.run("bill", "approve", kept, "--json").json["invoices"][0]["subtotal"] == "7.89"


def test_a_switch_shares_the_month_between_the_retailers_of_record(equs):
    site = equs.add()
    light(equs, site, "2025-01-01")
    equs.send(B, "SRR", equs.srr(B, site))
    assert charged(equs, "2025-03-03") == ["3.82"]
    assert charged(equs, "2025-03-04", B) == ["4.07", "7.89"]


def test_a_retired_site_pays_nothing_more(equs):
    site = equs.add()
    light(equs, site, "2025-01-01")
    with equs.instance.database.write() as db:
        changes.set_retired(equs.instance, db, timeline_of(db, site), date(2025, 1, 11), True)
    assert charged(equs, "2025-04-03") == ["2.55"]


def test_a_withdrawn_month_is_neither_charged_nor_credited_again(equs):
    light(equs, equs.add(), "2025-01-01")
    assert charged(equs, "2025-02-03") == ["7.89"]
    correct(equs, "withdraw", 1)
    assert charged(equs, "2025-02-04") == ["-7.89"]
    equs.run("ledger", "monthly-end", 1, "--to", "2024-12-31")
    assert charged(equs, "2025-03-04") == []


def test_a_month_with_no_price_waits_and_a_new_price_splits_it(equs):
    light(equs, equs.add(), "2025-01-01")
    ended = "{ from = 2024-10-01, through = 2025-02-14, price = 7.89 }"
    edit(equs, "tariffs/equs.toml", PRICE, ended)
    assert charged(equs, "2025-03-03") == ["7.89"]
    assert "yard_light has no price on 2025-02-15" in equs.attention()
    edit(equs, "tariffs/equs.toml", ended, ended + ", { from = 2025-02-15, price = 10 }")
    assert charged(equs, "2025-03-04") == ["3.95", "5.00"] and "yard_light" not in equs.attention()


def test_a_wrong_monthly_charge_is_refused(equs):
    site = equs.add()
    assert "not a monthly fee" in light(equs, site, "2025-01-01", fee="meter_test", expect=1).err
    assert "not served" in light(equs, site, "2020-01-01", expect=1).err
    assert "gives no amount" in light(equs, site, "2025-01-01", fee="member_loan", expect=1).err
    light(equs, site, "2025-01-01", "--quantity", 0, expect=1)
    light(equs, site, "2025-01-01", "--amount", 50, fee="member_loan")
    light(equs, site, "2025-01-01")
    assert "already has yard_light" in light(equs, site, "2025-01-09", expect=1).err
    assert charged(equs, "2025-02-01") == ["50.00", "7.89"]
