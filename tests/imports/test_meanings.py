"""Units, marks and other systems' headers."""

from decimal import Decimal

import pytest

from gateway.errors import Refused
from gateway.store import books
from tests.imports.files import lines, taken, workbook
from tests.support import A
from transactions.errors import BadValue, Unreadable
from transactions.units import converted

JANUARY = "2025-01-01,2025-01-31"
PAYMENTS = "retailer_id,date,amount,reference"


@pytest.mark.parametrize(
    ("figure", "stated", "wanted", "right"),
    [
        ("12500", "MJ", "GJ", "12.5"),
        ("100", "Therms", "GJ", "10.5505585262"),
        ("1", "CCF", "m³", "2.8316846592"),
        ("1.5", "10³m³", "m³/day", "1500"),
        ("12.5", "¢/kWh", "$/kWh", "0.125"),
        ("125", "$ per MWh", "$/kWh", "0.125"),
        ("12.5", "cents", "$/m³", "0.125"),
        ("0.038", "GJ/m3", "MJ/m³", "38"),
        ("31.9", "°F", "°C", "-0.06"),
    ],
)
def test_a_conversion(figure, stated, wanted, right):
    assert converted(Decimal(figure), stated, wanted) == Decimal(right)


@pytest.mark.parametrize(("stated", "wanted"), [("CCF", "GJ"), ("kW", "kVA"), ("GJ", "kWh"), ("USD", "$")])
def test_an_inexact_conversion_is_refused_by_name(stated, wanted):
    with pytest.raises(BadValue, match=stated):
        converted(Decimal(1), stated, wanted)


@pytest.mark.parametrize(
    "text",
    [
        f"start,end,usage,UOM\n{JANUARY},1234,Wh",
        f"start,end,Usage (Wh)\n{JANUARY},1234",
        f"start,end,usage_mwh\n{JANUARY},0.001234",
        f"start,end,usage\n{JANUARY},1234 Wh",
        f"Unit of measure,Wh\nstart,end,usage\n{JANUARY},1234",
        "start;end;usage;unit\n2025-01-01;2025-01-31;1234,0;Wh",
    ],
)
def test_a_unit_is_obeyed_wherever_it_is_stated(equs, text):
    assert taken(equs, text)[0][2] == "1.234"


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("kW", "5", "'kW' has no exact conversion to kWh"),
        ("Used (barrels)", "5", "the unit in 'Used .barrels.' is not known"),
        ("kWh,unit", "5,Wh", "both 'Wh' and 'kWh'"),
        ("Used,unit", "5,4B", "'4B' is not known.*--column unit="),
        ("Used,Multiplier", "5,40", "'Multiplier' is '40'"),
        ("Used,Direction", "5,Received", "`exported`"),
        ("Used", "-5", "negative"),
        ("Used,cost", '14.100,"12,50"', "'14.100' could be"),
    ],
)
def test_a_read_that_may_mean_something_else_is_refused(equs, header, cells, cause):
    with pytest.raises((Refused, Unreadable), match=cause):
        taken(equs, f"start,end,{header}\n{JANUARY},{cells}", columns={"usage": header.split(",")[0]})


def test_a_quality_column_marks_estimates(equs):
    assert taken(equs, f"start,end,usage,Read Type\n{JANUARY},5,Estimated")[0][4]
    assert not taken(equs, f"start,end,usage,Service Type\n{JANUARY},5,E")[0][4]


def test_exported_energy_is_never_netted(equs):
    text = "start,usage,exported\n2025-01-01 10:00,5,2\n2025-01-01 11:00,-4,\n"
    assert [read[2:4] for read in taken(equs, text)] == [("5", "2"), ("0", "4")]


def test_a_cell_formatted_as_a_percentage(equs):
    header = ["tariff", "rate", "start", "end", "usage", "rider_g", "franchise_fee_percent"]
    row = ["apex", "11", "2025-01-01", "2025-01-31", 10, 0.3, 0.2]
    priced = equs.run("rate", workbook(equs, header, row, formats={"G2": "0%"})).json
    assert [line["amount"] for line in priced["lines"] if line["charge"] == "rider_a"] == ["17.94"]
    assert "usage: '%'" in equs.run("rate", workbook(equs, header, row, formats={"E2": "0%"}), expect=1).err


def test_prices_and_temperatures_have_units_too(market):
    market.load("prices", f"name,start,end,Price (¢)\nregulated_energy_rate,{JANUARY},12.5\n")
    with market.instance.database.read() as db:
        assert [each.price for each in books.every_price(db)] == ["0.125"]
    market.load("forecasts", "date,low\n2025-01-15,-5\n")
    assert market.load("forecasts", "date,Low (°F)\n2025-01-15,23\n", "--json").json["unchanged"] == 1


@pytest.mark.parametrize(
    ("header", "bad", "good"),
    [
        ("Debit/Credit", "Debit", "Credit"),
        ("DR/CR", "D", "C"),
        ("Transaction Type", "DEBIT", "Pre-authorized debit"),
        ("Status", "Reversed", "Posted"),
        ("Returned", "Y", "N"),
        ("Currency", "USD", "CAD"),
    ],
)
def test_only_money_that_came_in_is_a_payment(equs, header, bad, good):
    text = lines(f"{PAYMENTS},{header}", f"{A},2025-01-02,5,T1,{good}", f"{A},2025-01-02,2,T2,{bad}")
    error = equs.load("payments", text, expect=1).err
    assert "line 3" in error and repr(bad) in error and "1 error;" in error


def test_two_identical_payments_are_not_taken_for_one(equs):
    text = lines(PAYMENTS, f"{A},2025-01-02,5,EFT", f"{A},2025-01-02,5.00,eft")
    assert "line 3: line 2 has the same" in equs.load("payments", text, expect=1).err


def test_a_mapping_is_suggested_saved_and_used_again(each_market):
    market = each_market
    text = lines("Bank export", "Payer,date,Deposit,reference", f"{A},02/01/2025,5,T1")
    error = market.load("payments", text, "--save-mapping", "bank", expect=1).err
    assert "'Payer', 'date', 'Deposit'" in error and "--column retailer_id=HEADER --column amount=" in error
    assert "those saved are: none" in market.load("payments", text, "--mapping", "bank", expect=1).err
    flags = ["--column", "retailer_id=Payer", "--column", "amount=deposit", "--date-order", "dmy"]
    assert market.load("payments", text, *flags, "--save-mapping", "bank", "--json").json["added"] == 1
    assert market.load("payments", text, "--mapping", "bank", "--json").json["unchanged"] == 1
    assert "not a column of this import" in market.load("forecasts", text, "--mapping", "bank", expect=1).err
    assert [each["name"] for each in market.run("import", "mappings", "--json").json] == ["bank"]
    assert market.run("import", "mappings", "--forget", "bank", "--json").json == []
