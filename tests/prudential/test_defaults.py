"""Defaults that an operator declares, claims on the whole security, and applicants."""

from decimal import Decimal

import pytest

from tests.support import A, B


@pytest.fixture
def billed(desk):
    """Apex's invoice for two homes falls due on February 24. A has $100 in cash and a letter of credit."""

    def make(database=""):
        apex = desk("apex", "2025-02-03T09:00", database)
        apex.rider_g()
        apex.sites = apex.add_sites(2, rate="11")
        apex.reads(apex.sites, "2025-01-01", "2025-01-31", 20)
        apex.post(100)
        apex.letter = apex.post(5000, "letter-of-credit")
        [invoice] = apex.run("bill", "--through", "2025-01-31", "--json").json["invoices"]
        apex.owed = Decimal(invoice["total"])
        apex.run_jobs()
        return apex

    return make


def test_a_breach_has_ten_business_days_at_equs_and_then_is_a_default(desk):
    equs = desk()
    spare = equs.spare_sites(2, "1137")
    breach = equs.security("default", A, "breach", "--reason", "Your licence was not filed")
    assert breach["due"] == "2025-01-29T16:00:00-07:00"
    assert "already declared" in equs.refusal(
        "default", A, "breach", "--reason", "Your licence was not filed"
    )
    assert "Your licence was not filed.\r\nRemedy this by 2025-01-29 16:00" in equs.notices()[0]
    assert "Due: remedy of default" in equs.attention()
    equs.at("2025-01-29T15:55")
    assert list(equs.open_steps()) == ["default notice"]
    equs.at("2025-01-29T16:01")
    steps = equs.open_steps()
    assert list(steps) == ["default notice", "in default", "discontinuance"]
    assert equs.enrol(spare[0]) == ["retailer_in_default"]
    assert "allow no claim" in equs.refusal("claim", A)
    assert "allow no draw" in equs.refusal("draw", A, "--reason", "x")
    assert "follows from step 1" in equs.refusal("remedied", steps["in default"]["number"], "--reason", "x")

    equs.security("remedied", breach["number"], "--reason", "It came")
    assert equs.open_steps() == {}
    assert equs.titles()[-2:] == ["The default notice (step 1) is met", "The default is remedied"]
    assert equs.enrol(spare[1]) == ["success"]
    assert "choose from insolvency, breach" in equs.refusal("default", A, "imbalance", "--reason", "x")


def test_a_retailer_stays_in_default_while_any_ground_stands(billed):
    apex = billed()
    spare = apex.spare_sites(2, "1")
    first = apex.security("default", A, "insolvency", "--reason", "A receiver")
    second = apex.security("default", A, "imbalance", "--reason", "No gas")
    apex.security("claim", A)
    apex.notices()
    apex.security("decline", first["number"], "--reason", "The wrong company")
    assert (apex.enrol(spare[0]), apex.notices()) == (["retailer_in_default"], [])
    # The short notice of insolvency went with it: three business days from Tuesday remain.
    [proposal] = [step for step in apex.security("steps") if step["kind"] == "discontinuance"]
    assert "14.1(e)" in proposal["reason"]
    apex.security("remedied", second["number"], "--reason", "Balanced")
    assert (apex.enrol(spare[1]), apex.open_steps()) == (["success"], {})
    assert apex.figure("cover") == 5100


def test_insolvency_claim_and_the_return_of_the_balance(billed, database_url):
    apex = billed(database_url)
    assert "needs an event of default" in apex.refusal("claim", A)
    apex.security("default", A, "insolvency", "--reason", "A receiver was appointed")
    # Deemed given on Tuesday, and one business day from then.
    assert (
        "on 2025-02-06: 2" in apex.security("confirm", apex.open_steps()["discontinuance"]["number"])["done"]
    )
    assert apex.security("claim", A)["amount"] == "5100.00"
    assert "already claimed" in apex.refusal("claim", A)
    assert "is claimed, and held" in apex.attention()
    assert "held under a claim" in apex.refusal("release", 1, "--force")
    assert "still serves sites" in apex.refusal("return", A)

    apex.at("2025-02-07T09:00")
    apex.reads(apex.sites, "2025-02-01", "2025-02-05", 3)
    invoices = apex.run("bill", "--through", "2025-02-05", "--json").json["invoices"]
    owed = apex.owed + sum(Decimal(invoice["total"]) for invoice in invoices)
    assert "unpaid or unbilled" in apex.refusal("return", A)
    apex.at("2025-03-01T09:00")
    draw = apex.open_steps()["draw"]
    assert (Decimal(draw["amount"]), draw["section"]) == (owed, "14.3")
    apex.security("confirm", draw["number"])
    assert not {"replenishment", "release"} & set(apex.open_steps())

    returned = {part["to"]: Decimal(part["amount"]) for part in apex.security("return", A)}
    # The retailer's own cash went first. Each part earned 0.5% a year for 26 days.
    assert returned == {A: Decimal("0.04"), "Prairie Bank": 5100 - owed + Decimal("1.78")}
    assert apex.figure("cover") == 0 and "claim" not in apex.open_steps()
    apex.run("audit")


def test_a_default_in_payment_gives_no_claim_on_the_whole(desk):
    apex = desk("apex", "2025-02-03T09:00")
    apex.rider_g()
    apex.reads(apex.add_sites(2, rate="11"), "2025-01-01", "2025-01-31", 20)
    apex.run("bill", "--through", "2025-01-31")
    apex.security("rate", A, "sp:A")
    apex.security("check")
    apex.security(
        "extend", apex.open_steps()["call"]["number"], "--until", "2025-06-02", "--reason", "Agreed"
    )
    for day in ("02-25", "03-04", "03-11"):
        apex.at(f"2025-{day}T09:00")
    assert "in default" in apex.open_steps()
    apex.post(1)
    assert "other than one in payment" in apex.refusal("claim", A)


def test_apex_draws_arrears_without_notice(billed):
    apex = billed()
    assert "no arrears" in apex.refusal("draw", A, "--reason", "It is leaving")
    apex.clock("2025-02-25T09:00")
    apex.notices()
    assert "$100.00 from cash" in apex.security("draw", A, "--reason", "It is leaving")["done"]
    assert apex.titles() == ["Draw on security"]
    assert apex.figure("cover") == 5100 - apex.owed
    assert "no arrears" in apex.refusal("draw", A, "--reason", "Again")
    apex.run("audit")


def test_an_applicant_is_told_its_security_within_twenty_business_days(desk):
    apex = desk("apex")
    # Over Family Day.
    apex.clock("2025-01-22T09:00")
    assert apex.security("applied", B, "--received", "2025-01-21")["due"] == "2025-02-19T16:30:00-07:00"
    assert "already recorded" in apex.refusal("applied", B)
    apex.clock("2025-02-20T09:00")
    assert f"Missed: statement of required security owed to {B}" in apex.attention()
    apex.security("rate", B, "sp:BBB-")
    assert apex.security("state", B, "--daily-charges", 1000, "--daily-carbon", 200)["required"] == "29000.00"
    assert "it is $29,000.00" in apex.notices(B)[0]
    assert "Met late: statement of required security" in apex.attention()


def test_interest_goes_on_at_the_last_rate_until_the_new_one_is_given(desk):
    apex = desk("apex", "2025-11-01T09:00")
    terms = apex.home / "config/distributors/apex/security.toml"
    apex.run("config", "copy", "distributors/apex/security.toml")
    shipped = terms.read_text()
    terms.write_text(shipped.replace(", 2026 = 0", ""))
    apex.post(36_500)
    assert "interest on cash" not in apex.attention()
    apex.clock("2025-11-02T09:00")
    assert "interest on cash, 0.5%, runs out after 2025-12-31" in apex.attention()
    apex.clock("2027-01-02T09:00")
    apex.security("check")
    assert "its last value, 0.5%, is still used" in apex.attention()
    assert apex.figure("cover") == Decimal("36530.50") + Decimal("182.65")
    terms.write_text(shipped)
    apex.security("check")
    assert apex.figure("cover") == Decimal("36530.50")
