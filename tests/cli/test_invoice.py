"""gateway invoice."""

from tests.support import A, B


def invoice(market, retailer, day, amount):
    market.clock(f"{day}T10:00")
    market.run("bill", "charge", "meter_test", "--retailer", retailer, "--amount", amount)
    market.run("bill", "--through", day)


def test_invoices_are_listed_with_what_is_unpaid_of_each(each_market):
    market = each_market
    assert market.run("invoice", "list", "--json").json == []
    invoice(market, A, "2025-01-15", "100")
    invoice(market, B, "2025-01-20", "200")
    invoice(market, A, "2025-02-15", "300")
    market.run("ledger", "pay", A, "--amount", "120", "--reference", "EFT-1")

    def listed(*flags):
        return {
            each["number"]: each["unpaid"] for each in market.run("invoice", "list", *flags, "--json").json
        }

    assert list(listed().items()) == [(1, "0.00"), (2, "210.00"), (3, "300.00")]
    assert list(listed("--unpaid")) == [2, 3] and list(listed("--retailer", A)) == [1, 3]
    assert list(listed("--from", "2025-01-20", "--to", "2025-01-20")) == [2]
    assert "no retailer '7'" in market.run("invoice", "list", "--retailer", 7, expect=1).err
    assert (
        "is before"
        in market.run("invoice", "list", "--from", "2025-02-01", "--to", "2025-01-01", expect=1).err
    )

    shown = market.run("invoice", "show", 3).out
    assert "Total: $315.00\nUnpaid: $300.00\n" in shown and "Aspen Energy" in shown
    assert market.run("invoice", "show", 3, "--json").json["bill_files"][0]["state"] == "sent"
    assert "no invoice 4" in market.run("invoice", "show", 4, expect=1).err
