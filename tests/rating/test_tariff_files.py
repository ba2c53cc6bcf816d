import pytest

from tests.support import ROOT, run

FLAT = """
name = "Flat"
source = "A test"
unit = "kWh"
taxes = [{ name = "GST", percent = 5 }]

[rates.1]
name = "Flat"
section = "1"

[rates.1.charges.service]
name = "Service"
component = "distribution"
kind = "monthly"
prices = [{ from = 2025-01-01, price = 100 }]
"""


def test_a_new_tariff_needs_no_code_and_a_month_accrues_by_its_own_days(tmp_path):
    (tmp_path / "config/tariffs").mkdir(parents=True)
    (tmp_path / "config/tariffs/flat.toml").write_text(FLAT)
    (tmp_path / "rows.csv").write_text("tariff,rate,start,end\nflat,1,2025-01-25,2025-02-02\n")
    assert run("rate", tmp_path / "rows.csv", "--home", tmp_path).json["subtotal"] == "29.72"
    assert "flat" in run("tariff", "check", "--home", tmp_path, "--json").json["checked"]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('kind = "monthly"', 'kind = "weekly"', "rates.1.charges.service.kind"),
        ('section = "1"', 'section = "1"\ncolour = 1', "rates.1.colour"),
        ("price = 100 }", "through = 2025-01-31, price = 1 }, { from = 2025-02-02, price = 2 }", "gap"),
        ("price = 100 }", "through = 2025-01-31, price = 1 }, { from = 2025-01-31, price = 2 }", "overlaps"),
        ('kind = "monthly"', 'kind = "usage"\nup_to = 50', "leaves a gap"),
        ('kind = "monthly"', 'kind = "daily"\nquantity = "kva"', "service.quantity: kva"),
        ('unit = "kWh"', 'unit = "kWh', "line 4"),
    ],
)
def test_a_mistake_is_named_by_file_and_key(tmp_path, old, new, named):
    (tmp_path / "flat.toml").write_text(FLAT.replace(old, new))
    refusal = run("tariff", "check", tmp_path / "flat.toml", expect=1).err
    assert "flat.toml" in refusal and named in refusal


@pytest.mark.parametrize(
    ("tariff", "old", "new", "named"),
    [
        ("apex", 'of = ["distribution"', 'of = ["distributon"', "riders.rider_a.of"),
        (
            "apex",
            '["administration", "rider_d"',
            '["rider_a", "rider_d"',
            "rider_a is a percentage of rider_g",
        ),
        ("apex", "rates.1.charges.fixed", "rates.1.charges.rider_g", "rates.1.charges.rider_g"),
        ("apex", '"billing_demand"\n', '"billing_demand"\nabove = 50\n', "only a usage charge"),
        (
            "equs",
            "{ investment_rider = { above = 0 } }",
            "{ investment_rider = true }",
            "when.investment_rider",
        ),
        ("equs", 'quantity = "meters"', 'quantity = "interval_meter"', "riders.ami.quantity"),
        ("gazifere", 'default = "sales"', 'default = "sale"', "facts.service"),
        ("gazifere", 'volume = "subscribed_volume"', 'volume = "subscribed"', "stacking.volume"),
        ("gazifere", "least = 24, most = 36", "least = 24", "rates.1.proration"),
    ],
)
def test_a_slip_that_would_misprice_is_named(tmp_path, tariff, old, new, named):
    shipped = (ROOT / f"config/tariffs/{tariff}.toml").read_text("utf-8")
    (tmp_path / "new.toml").write_text(shipped.replace(old, new, 1), "utf-8")
    assert named in run("tariff", "check", tmp_path / "new.toml", expect=1).err


def test_show_gives_an_imported_price(market, tmp_path):
    (tmp_path / "p.csv").write_text(
        "name,start,end,price\nregulated_energy_rate,2025-01-01,2025-01-31,0.11\n"
    )
    run("import", "prices", tmp_path / "p.csv", "--home", market.home)
    shown = run("tariff", "show", "equs", "--on", "2025-01-09", "--json", "--home", market.home).json
    assert {row["price"] for row in shown if row["charge"] == "energy"} == {"0.11"}


def test_show_gives_the_prices_of_a_date():
    def fuel(day):
        shown = run("tariff", "show", "apex", "--rate", "11", "--on", day, "--json").json
        return [row["price"] for row in shown if "fuel" in row["charge"]]

    assert (fuel("2024-03-31"), fuel("2024-04-01")) == (["3.3270867"], ["4.0950825"])


def test_the_manuals_example_is_a_valid_tariff(tmp_path):
    example = (ROOT / "docs/tariffs.md").read_text().split("```toml\n")[1].split("```")[0]
    (tmp_path / "example.toml").write_text(example)
    run("tariff", "check", tmp_path / "example.toml")
