"""Producers' monthly invoices and statements."""

from tests.support import rows

CONTRACT = """\
contract_id,name,start,rate,contract_demand,contract_years,receipt_point,delivery_point
P-1,North <Field>,2024-12-01,10a,1000,2,Plant,Hub
"""


def flows(apex, first, last, received=900):
    apex.load(
        "point-flows",
        f"point,date,end,quantity,heat\nPlant,{first},{last},{received},37.5\nHub,{first},{last},880,\n",
    )


def bill(apex, *more, expect=0):
    return apex.run("producer", "bill", "--output", apex.folder / "out", "--json", *more, expect=expect).json


def test_a_month_is_invoiced_once_and_a_correction_goes_on_the_next(each_apex):
    apex = each_apex
    apex.load("producers", CONTRACT)
    flows(apex, "2024-12-01", "2025-01-30")
    apex.clock("2025-02-03T09:00")
    apex.run_jobs()
    assert "Due: producer's statement owed for P-1, 2025-01, due 2025-02-25" in apex.attention()
    assert bill(apex, expect=1)["errors"] == ["P-1: point Plant has no flow for 2025-01-31"]
    flows(apex, "2025-01-31", "")
    assert bill(apex, "--dry-run")["invoices"][0]["invoice"] == ""
    # 250 + 1,000 x 1.333 + 27,900 x 0.019 = 2,113.10, and GST. December was billed by other means.
    [invoice] = bill(apex)["invoices"]
    assert [invoice[key] for key in ("invoice", "months", "total", "due")] == [
        "P1",
        ["2025-01"],
        "2218.76",
        "2025-02-24",
    ]
    page = (apex.folder / "out/P1.html").read_text()
    assert "North &lt;Field&gt;" in page and "27,900 GJ at Plant, or 744.000 thousand m³ at 37.50" in page
    assert "(Rider E) ran out after 2024-10-31" in page and "(Rider E) ran out" in apex.attention()
    days = rows((apex.folder / "out/P1.csv").read_bytes())
    assert (len(days), days[1]) == (
        32,
        ["2025-01-01", "900", "9.63", "890.37", "880", "331.84", "37.5", "24"],
    )
    assert (apex.folder / "out/P1.pdf").read_bytes().startswith(b"%PDF")
    assert bill(apex)["invoices"] == [] and "producer's statement" not in apex.attention()

    apex.run("producer", "pay", "P-1", "--amount", "1218.76", "--reference", "EFT-1")
    apex.clock("2025-03-03T09:00")
    flows(apex, "2025-02-01", "2025-02-28")
    flows(apex, "2025-01-10", "", 1200)
    # January gains 200 of billing demand and 300 GJ: 272.30. February keeps that demand: 2,328.40.
    [invoice] = bill(apex)["invoices"]
    assert (invoice["months"], invoice["total"], invoice["late_charge"]) == (
        ["2025-01", "2025-02"],
        "2730.74",
        "15.00",
    )
    assert apex.run("producer", "account", "P-1", "--json").json[-1]["balance"] == "3745.74"
    assert "3,745.74" in (apex.folder / "out/P2.html").read_text()
    apex.run("producer", "invoice", "P1", "--output", apex.folder / "again")
    assert (apex.folder / "again/P1.html").read_text() == page
    apex.run("audit")


def test_late_charges_compound_monthly_and_sixty_days_allow_suspension(apex):
    apex.load("producers", CONTRACT.replace("start", "start,end").replace("12-01", "12-01,2024-12-31"))
    flows(apex, "2024-12-01", "2024-12-31")
    assert bill(apex)["invoices"][0]["total"] == "2218.76"
    pay = "producer", "pay", "P-1", "--reference", "C1", "--amount"
    assert apex.run(*pay, "2218.76", "--json").json["recorded"]
    assert not apex.run(*pay, "2218.76", "--json").json["recorded"]
    assert "belongs to a payment" in apex.run(*pay, "5", expect=1).err
    apex.run("producer", "reverse", "P-1", "--reference", "C1")
    assert "no standing payment" in apex.run("producer", "reverse", "P-1", "--reference", "C1", expect=1).err
    charged = []
    for day in ("02-05", "02-06", "02-07", "03-06"):
        apex.clock(f"2025-{day}T09:00")
        charged.append([invoice["late_charge"] for invoice in bill(apex)["invoices"]])
    assert charged == [[], ["33.28"], [], ["33.78"]]
    apex.clock("2025-04-06T09:00")
    assert "overdue, the oldest since 2025-02-05" in apex.attention() and "suspended" not in apex.attention()
    apex.clock("2025-04-07T09:00")
    assert "may be suspended (section 6.6)" in apex.attention()


def test_months_that_were_missed_or_named_are_invoiced(apex):
    apex.load("producers", CONTRACT.replace("2024-12-01", "2024-11-16"))
    flows(apex, "2024-11-16", "2025-01-31")
    apex.run_jobs()
    apex.clock("2025-02-03T09:00")
    assert bill(apex)["invoices"][0]["months"] == ["2024-12", "2025-01"]
    # Half of the fixed and demand charges, 791.50, and 13,500 GJ.
    [invoice] = bill(apex, "--from", "2024-01-01")["invoices"]
    assert (invoice["months"], invoice["total"]) == (["2024-11"], "1100.40")
