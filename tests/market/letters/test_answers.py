"""Notices that need an answer or a paper copy, and the list of retailers that a customer may ask for."""

import pytest

from tests.support import A, B

PAPER = "service of a demand on paper"


def owed(life, kind):
    listed = life.run("deadline", "list", "--all", "--json").json["deadlines"]
    return [each for each in listed if each["kind"] == kind]


@pytest.mark.parametrize(
    ("kind", "last_day"),
    [
        ("indemnity-claim", "2025-01-26"),
        ("forecast-request", "2025-01-30"),
        ("arbitrator", "2025-01-31"),
        ("dispute", "2025-02-15"),
    ],
)
def test_the_time_to_answer_runs_from_the_business_day_after_sending(apex, kind, last_day):
    apex.run("notice", "send", kind, "--to", A, "--text", "As discussed.")
    assert f"ends on {last_day}" in apex.letters()
    [answer] = owed(apex, "answer to a notice")
    assert (answer["due"][:10], answer["owed_by"], answer["retailer_id"]) == (last_day, "retailer", A)
    apex.run("deadline", "met", answer["number"], "--how", " ", expect=1)
    apex.run("deadline", "met", answer["number"], "--how", "Letter, file 12")
    assert apex.deadlines("--all") == [("answer to a notice", "met")]


def test_one_retailers_answer_is_not_anothers(apex):
    apex.run("notice", "send", "forecast-request", "--to", A, "--to", B, "--text", "Next winter, by month.")
    apex.run("deadline", "met", 1, "--how", "E-mail")
    apex.clock("2025-02-03T09:00")
    assert f"Missed: answer to a notice owed by {B}" in apex.attention()
    assert f"owed by {A}" not in apex.attention()


@pytest.mark.parametrize(
    ("distributor", "kind", "section"),
    [
        ("equs", "settlement-proposal", "13.1"),
        ("apex", "settlement-proposal", "13.6"),
        ("apex", "conditions", "6.1"),
        ("apex", "emergency-audit", "5.2"),
    ],
)
def test_one_retailers_business_goes_to_no_other(start, distributor, kind, section):
    life = start(distributor)
    assert (
        "send it to one alone" in life.run("notice", "send", kind, "--all", "--text", "Yours", expect=1).err
    )
    life.run("notice", "send", kind, "--to", A, "--text", "Yours")
    assert f"under section {section} (notice 1)" in life.letters(A) and not life.letters(B)


@pytest.mark.parametrize("distributor", ["equs", "apex"])
def test_consent_to_an_assignment_is_asked_of_all(start, distributor):
    life = start(distributor)
    life.run("notice", "send", "assignment", "--all", "--effective", "2025-06-01", "--text", "To Newco.")
    assert "consent in writing" in life.letters(A) and "consent in writing" in life.letters(B)


def test_equs_owes_a_paper_copy_of_each_demand_until_it_is_served_or_over(equs):
    for retailer in (A, B):
        equs.run("security", "default", retailer, "breach", "--reason", "Your licence lapsed")
    first, second = owed(equs, PAPER)
    assert (first["due"][:10], first["section"], first["owed_by"]) == ("2025-01-16", "19", "distributor")
    [cure, _] = owed(equs, "remedy of default")
    assert "others close" in equs.run("deadline", "met", cure["number"], "--how", "Said so", expect=1).err
    equs.run("deadline", "met", first["number"], "--how", "Courier, waybill 5512")
    equs.run("security", "remedied", second["subject"].split()[-1], "--reason", "Renewed")
    assert [each["state"] for each in owed(equs, PAPER)] == ["met", "withdrawn"]


def test_at_apex_the_file_is_notice_enough(apex):
    apex.run("security", "default", A, "breach", "--reason", "Your licence lapsed")
    assert apex.deadlines() == [("remedy of default", "due")]


def test_a_member_is_given_only_the_retailers_that_can_serve(equs):
    equs.add_retailer("100000003", "Newcomer")
    equs.add_retailer("100000004", "Failed", "--qualified")
    equs.run("security", "default", "100000004", "insolvency", "--reason", "In receivership")
    equs.run("retailer", "discontinue", B, "--reason", "Licence revoked")
    assert {each["id"]: each["standing"] for each in equs.run("retailer", "list", "--json").json} == {
        A: "qualified",
        B: "discontinued",
        "100000003": "not qualified",
        "100000004": "in default",
        equs.default: "default supplier",
    }
    assert [each["id"] for each in equs.run("retailer", "list", "--open", "--json").json] == [A]
