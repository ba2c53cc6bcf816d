"""Retailers' gas accounts, from the files to the invoice."""

import csv
import io
import random
from datetime import date, timedelta
from decimal import Decimal as D

import pytest

from gateway.gas.balancing.exposure import imbalance_exposure
from gateway.gas.balancing.figures import BOOK
from gateway.store import gas_books
from gateway.store.tables.gas import gas_days
from tests.support import A, B, wait_for


def table(files):
    return [row for text in files.values() for row in csv.DictReader(io.StringIO(text.decode()))]


def exposure(apex, day):
    with apex.instance.database.read() as db:
        return imbalance_exposure(apex.instance, db, A, date.fromisoformat(day))


def test_the_worked_day_reaches_the_statement_and_the_invoice_once(each_apex):
    apex = each_apex
    apex.steady("2024-12-31", "2024-12-31", nomination=2200)
    apex.steady("2025-01-01", "2025-01-01", nomination=1700)
    apex.give("load-forecasts", "2024-12-31", "2024-12-31", 2100)
    apex.run("balance", "run", "--through", "2025-01-01")
    first, second = table(apex.collect(A, "BALANCE"))
    wanted = ("forecast", "unaccounted", "imbalance", "zone_high", "purchase", "price", "amount", "closing")
    assert [first[name] for name in wanted] == ["2100", "21.8", "178.2", "100", "78.2", "2", "-156.40", "100"]
    assert (second["opening"], second["sale"], second["amount"]) == ("100", "121.8", "365.40")
    assert exposure(apex, "2025-01-15") == D("365.40") + 100 * 3

    assert apex.run("balance", "run", "--through", "2025-01-01", "--json").json["accounts"][0]["days"] == 0
    assert apex.give("nominations", "2024-12-31", "2024-12-31", "2200.0", "--json").json["unchanged"] == 1
    assert not apex.collect(A, "BALANCE")
    assert apex.invoiced("2025-01-14") == {A: D("-156.40")}
    assert b"net purchase of 78.2 GJ" in b"".join(apex.collect(A, "TBF").values())
    assert apex.invoiced("2025-01-14") == {}
    apex.run("audit")


@pytest.mark.parametrize("absent", ["backcast", "nomination", "market price"])
def test_a_missing_figure_is_named_and_holds_up_only_what_follows(apex, absent):
    for first, last in (("2025-01-01", "2025-01-02"), ("2025-01-04", "2025-01-14")):
        apex.steady(first, last)
    supply = {
        "backcast": lambda: apex.give("backcasts", "2025-01-03", "", 2000),
        "nomination": lambda: apex.give("nominations", "2025-01-03", "", 2000),
        "market price": lambda: apex.prices("2025-01-03", ""),
    }
    for what in supply.keys() - {absent}:
        supply[what]()
    for what in ("backcasts", "nominations"):
        apex.give(what, "2025-01-04", "2025-01-14", 10, retailer=B)
    assert apex.run("balance", "run", expect=1).err.endswith(f"{A}: gas day 2025-01-03 has no {absent}\n")
    assert (len(apex.days(A)), len(apex.days(B))) == (2, 11)
    assert f"2025-01-03 has no {absent}" in apex.attention()
    supply[absent]()
    apex.run("balance", "run")
    assert len(apex.days(A)) == 14
    assert "held up" not in apex.attention()


def test_a_figure_under_the_wrong_year_is_taken_back_with_a_zero(apex):
    apex.steady("2025-01-13", "2025-01-14")
    apex.give("nominations", "2024-01-13", "", 2000)
    assert "2024-01-13 has no backcast" in apex.run("balance", "run", expect=1).err
    apex.give("nominations", "2024-01-13", "", 0)
    apex.run("balance", "run")
    assert list(apex.days()) == ["2025-01-13", "2025-01-14"]


def test_a_retailer_with_sites_and_no_backcast_is_named(apex):
    apex.add_sites(2, B, rate="1")
    assert f"{B}: it serves 2 sites and has no backcast" in apex.run("balance", "run", expect=1).err


def test_a_day_still_flowing_and_a_day_with_no_rider_h_are_refused(apex):
    assert "has not ended" in apex.run("balance", "run", "--through", "2025-01-15", expect=1).err
    apex.steady("2023-10-31", "2023-10-31")
    assert "no unaccounted_percent for 2023-10-31" in apex.run("balance", "run", expect=1).err


def test_both_indices_count_and_a_changed_balance_zone_holds_for_its_days(apex):
    apex.give("backcasts", "2025-01-12", "2025-01-14", 2000)
    apex.load("nominations", f"retailer_id,date,quantity\n{A},2025-01-12,2200\n{A},2025-01-13,1800\n")
    apex.give("nominations", "2025-01-14", "", 1900)
    apex.load(
        "market-prices",
        "date,end,index,low,high\n2025-01-12,2025-01-14,Today,1.5,3\n2025-01-12,2025-01-14,Yesterday,2,4\n",
    )
    apex.load("balance-zones", "date,low,high\n2025-01-13,-1%,+4%\n")
    apex.run("balance", "run")
    found = [(day["price"], day["closing"]) for day in apex.days().values()]
    assert found == [("1.5", "100"), ("4", "-25"), ("4", "-100")]
    assert (
        "the index yesterday, imported before, still" in apex.prices("2025-01-14", "", 2, 3, "--correct").err
    )


def test_a_correction_needs_asking_for_and_is_charged_as_the_difference(each_apex):
    apex = each_apex
    apex.steady("2024-12-30", "2025-01-02", nomination=1900)
    apex.run("balance", "run", "--through", "2025-01-02")
    assert apex.invoiced("2025-01-14") == {A: D("143.6") * 3}
    apex.collect(A)
    assert "--correct" in apex.give("nominations", "2024-12-31", "", "2021.8", expect=1).err
    apex.give("nominations", "2024-12-31", "", "2021.8", "--correct")
    assert [row["sale"] for row in table(apex.collect(A, "BALANCE"))] == ["0", "121.8", "121.8"]
    assert apex.invoiced("2025-01-14") == {A: D("-365.40")}
    apex.prices("2024-12-30", "", "2", "5", "--correct")
    assert apex.invoiced("2025-01-14") == {A: D("21.8") * 2}

    before = apex.days()
    assert "2024-12-20 has no" in apex.give("backcasts", "2024-12-20", "", 5, "--correct", expect=1).err
    assert apex.days() == before
    apex.run("audit")


def test_each_settlement_run_adds_only_what_the_last_left(each_apex):
    apex = each_apex

    def settle(run, load, *more, expect=0):
        return apex.load(
            "settlements", f"retailer_id,month,run,load\n{A},2024-12,{run},{load}\n", *more, expect=expect
        )

    apex.steady("2024-12-01", "2025-03-31")
    assert "not balanced to its end" in settle("S1", 62280, expect=1).err
    apex.run("balance", "run")
    settle("S1", 62280)
    assert {row["adjustment"] for row in table(apex.collect(A, "SETTLEMENT"))} == {"-10.109"}
    assert exposure(apex, "2025-01-15") == D("849.16")
    assert settle("initial", 62280, "--json").json["unchanged"] == 1
    assert "--correct" in settle("S1", 62281, expect=1).err
    assert "is settled" in apex.give("backcasts", "2024-12-05", "", 1, "--correct", expect=1).err
    apex.clock("2025-02-10T09:00")
    settle("S3", 62100)
    assert "later run S3" in settle("S2", 62000, expect=1).err
    apex.clock("2025-04-01T12:00")
    apex.run("balance", "run")
    assert sum(D(day["adjustments"]) for day in apex.days().values()) == D("-101.09")
    apex.run("audit")


def test_an_account_rests_with_no_sites_and_wakes_for_an_adjustment_or_a_site(apex):
    apex.steady("2024-12-10", "2024-12-10", nomination=2000)
    apex.give("backcasts", "2024-12-11", "", 0)
    apex.prices("2024-12-11", "")
    apex.run("balance", "run", "--through", "2024-12-31")
    assert apex.invoiced("2024-12-31") == {A: D("65.40")}
    apex.load("gas-adjustments", f"retailer_id,date,quantity,reference\n{A},2025-01-05,-10,meter error\n")
    apex.prices("2025-01-05", "")
    apex.run("balance", "run")
    assert apex.days()["2025-01-05"]["amount"] == "30.00"
    apex.add_sites(1, rate="1", since="2025-01-09")
    assert "2025-01-09 has no backcast" in apex.run("balance", "run", expect=1).err
    apex.run("audit")


def test_the_outlook_gives_the_nomination_that_balances(apex):
    apex.steady("2025-01-14", "2025-01-14", nomination=2100)
    apex.run("balance", "run")
    apex.give("load-forecasts", "2025-01-15", "2025-01-16", 1000)
    days = apex.run("balance", "outlook", A, "--json").json
    assert [day["to_balance"] for day in days] == ["932.7", "1010.9"]


def test_every_fault_of_a_file_is_listed_and_nothing_is_kept(apex):
    rows = [f"{A},2025-01-01,5", f"{A},2025-01-01,6", f"{A},2025-01-02,", f"{A},2025-01-03,-1"]
    rows += ["999999999,2025-01-01,5", f"{A},2025-02-30,5", f"{A},9999-12-31,5", f"{A},2025-01-04,NaN"]
    error = apex.load("backcasts", "retailer_id,date,quantity\n" + "\n".join(rows), expect=1).err
    assert [line.split(":")[0] for line in error.splitlines()[:-1]] == [f"line {n}" for n in range(3, 10)]
    assert apex.run("balance", "run", "--json").json["accounts"] == []
    assert "above high" in apex.load("market-prices", "date,low,high\n2025-01-01,3,2\n", expect=1).err
    assert "-4 to 4" in apex.load("balance-zones", "date,low,high\n2025-01-01,-2,2\n", expect=1).err


def test_a_distributor_with_no_such_terms_says_so(market):
    assert "no balancing terms" in market.run("balance", "run", expect=1).err
    market.run_jobs()


def test_the_audit_finds_a_day_that_was_altered(apex):
    apex.steady("2025-01-13", "2025-01-14")
    apex.run("balance", "run")
    with apex.instance.database.write() as db:
        db.execute(gas_days.update().where(gas_days.c.day == date(2025, 1, 13)).values(closing="1"))
    result = apex.run("audit", expect=1)
    assert "2025-01-13 does not add up" in result.out + result.err


@pytest.mark.parametrize("seed", range(3))
def test_gas_and_money_are_conserved_through_any_runs_and_corrections(apex, seed):
    chance, first = random.Random(seed), date(2024, 10, 1)
    days = [first + timedelta(n) for n in range(92)]
    truth = {what: {} for what in ("nominations", "backcasts")}

    def restate(what, chosen):
        truth[what] |= {day: D(chance.randrange(1, 6_000_000)) / 1000 for day in chosen}
        text = "".join(f"{A},{day},{truth[what][day]}\n" for day in chosen)
        apex.load(what, "retailer_id,date,quantity\n" + text, "--correct")

    apex.prices(days[0], days[-1], "1.2345", "2.3456")
    for what in truth:
        restate(what, days)
    invoiced = D(0)
    for stop in [*sorted(chance.sample(days, 5)), days[-1]]:
        apex.run("balance", "run", "--through", stop)
        restate(chance.choice(list(truth)), chance.sample(days, 3))
        invoiced += apex.invoiced("2025-01-14").get(A, 0)
    shown = list(apex.days().values())
    traded = sum(D(day["sale"]) - D(day["purchase"]) for day in shown)
    supplied = sum(truth["nominations"].values()) - sum(truth["backcasts"].values()) * D("1.0109")
    assert supplied + traded == D(shown[-1]["closing"])
    assert invoiced == sum(D(day["amount"]) for day in shown) != 0
    apex.run("audit")


def test_the_daemon_balances_a_day_once_its_wait_is_over(apex):
    apex.steady("2025-01-13", "2025-01-14")
    with apex.serving() as daemon:
        sftp = daemon.paramiko(A)
        [name] = wait_for(lambda: sftp.listdir("/download"))
        assert [row["day"] for row in table({name: sftp.open(f"/download/{name}").read()})] == ["2025-01-13"]
        apex.clock("2025-01-15T12:00")
        wait_for(lambda: len(sftp.listdir("/download")) == 2)
    assert list(apex.days()) == ["2025-01-13", "2025-01-14"]


def test_an_adjustment_is_not_doubled_by_the_spaces_in_its_reference(apex):
    with apex.instance.database.write() as db:
        as_released = gas_books.Key(A, date(2025, 1, 6), "adjustment meter  error")
        gas_books.put_figures(db, BOOK, {as_released: D(-10)})
    header = "retailer_id,date,quantity,reference"
    apex.load("gas-adjustments", f"{header}\n{A},2025-01-05,-10,meter error")
    again = f"{header}\n{A},2025-01-05,-10,meter\xa0error\n{A},2025-01-06,-10,meter  error"
    assert "0 added, 0 changed, 2 unchanged" in apex.load("gas-adjustments", again).out
