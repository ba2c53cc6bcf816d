"""A restore never issues an invoice number again, unless the operator says that it was not used."""

from datetime import date

import pytest

from gateway.billing import run as bill_run
from gateway.instance.home import Instance
from gateway.store import counters
from tests.support import A, run


@pytest.fixture
def unbilled(market):
    sites = market.add_sites(3)
    market.clock("2025-03-01T09:00")
    for month in ("2025-01-01,2025-01-31", "2025-02-01,2025-02-28"):
        market.load("reads", "site_id,start,end,usage\n" + "".join(f"{s},{month},620\n" for s in sites))
    return market


def bill(market, through="2025-01-31"):
    [invoice] = market.run("bill", "--through", through, "--json").json["invoices"]
    return invoice["number"]


def back_up(market):
    market.run("backup", market.folder / "backup")


def restore(market, name, *flags):
    market.home = market.folder / name
    said = market.run("restore", market.folder / "backup", "--json", *flags).json
    market.instance.database.close()
    market.instance = Instance.open(market.home)
    return said["next_invoice"]


def test_no_restore_repeats_a_number_of_the_original_or_of_another_restore(unbilled):
    back_up(unbilled)
    numbers = [bill(unbilled), bill(unbilled, "2025-02-28")]
    for name in ("once", "again"):
        promised = restore(unbilled, name)
        numbers += [bill(unbilled), bill(unbilled, "2025-02-28")]
        assert numbers[-2:] == [promised, promised + 1]
        unbilled.run("audit")
        with unbilled.instance.database.read() as db:
            assert counters.get(db, "producer invoice") > 1_000_000
    assert numbers == sorted(set(numbers))


def test_commands_take_the_numbers_that_a_restore_reaches_in_later_years(unbilled):
    back_up(unbilled)
    restore(unbilled, "restored", "--last-invoice", 5 * 10**9)
    number = bill(unbilled)
    assert unbilled.run("invoice", "show", number, "--json").json["number"] == 5 * 10**9 + 1
    unbilled.run("bill", "explain", number)
    unbilled.run("bill", "resend", number)


def test_the_operator_may_say_where_the_numbers_stood(unbilled):
    assert bill(unbilled) == 1
    back_up(unbilled)
    home = "--home", unbilled.folder / "restored"
    for number, why in (("0", "the backup holds 1"), ("seven", "not an invoice number")):
        assert (
            why in run("restore", unbilled.folder / "backup", *home, "--last-invoice", number, expect=1).err
        )
    restore(unbilled, "restored", "--last-invoice", "7", "--last-invoice", "P3")
    assert bill(unbilled, "2025-02-28") == 8
    with unbilled.instance.database.read() as db:
        assert counters.get(db, "producer invoice") == 3
    unbilled.run("audit")


@pytest.mark.parametrize(("last", "number"), [(0, 1), (1, 2), (5, 6)])
def test_an_invoice_that_was_being_written_takes_a_new_number(unbilled, monkeypatch, last, number):
    def stop(done, total):
        raise KeyboardInterrupt

    monkeypatch.setattr(bill_run, "_SITES_A_STEP", 2)
    with pytest.raises(KeyboardInterrupt):
        bill_run.bill(unbilled.instance, date(2025, 1, 31), "test", progress=stop)
    back_up(unbilled)
    assert bill(unbilled) == 1
    restore(unbilled, "restored", "--last-invoice", last)
    assert bill(unbilled) == number
    records = unbilled.records(A, "TBF")
    assert records[0]["invoice_number"] == str(number)
    assert sum(record["type"] == "TH" for record in records) == 3
    unbilled.run("audit")
