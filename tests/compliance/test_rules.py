"""Passes, the size of a file, practice, and the bar on retesting."""

import unicodedata

import pytest

from gateway.harness.retailer import reply_to
from tests.compliance.support import C, add_newcomer, edit, progress, sit, standing, upload

TERMS = "distributors/equs/qualification.toml"


def enrolments(market, word="START"):
    """Open the test, and return the lines that pass it."""
    report, _ = upload(market, f"{word}_enrol.txt")
    return [market.srr(C, site, account="00417") for site in report["sheet"]["sites"]]


def send(market, lines):
    return upload(market, market.name("SRR", C), "".join(lines))[0]


def counts(market, test="enrol"):
    found = standing(market, test)
    return found["passes"], found["failures"]


def fail_thrice(market):
    for _ in range(3):
        assert progress(market)["bar"] is None
        assert sit(market, "enrol", "two-records").outcome == "failed"


def starts(market):
    return upload(market, "START.txt")[0]["outcome"] == "opened"


def test_a_two_record_file_fails_even_if_the_test_names_only_two_sites(newcomer):
    edit(
        newcomer,
        "compliance/common.toml",
        '[{ served_by = "other" }]',
        '[{ served_by = "other", count = 2 }]',
    )
    report = send(newcomer, enrolments(newcomer))
    assert report["outcome"] == "failed"
    assert [(f["expected"], f["received"]) for f in report["findings"]] == [("3 or more records", "2")]


def test_one_record_sent_thrice_is_not_three_records(newcomer):
    assert send(newcomer, enrolments(newcomer)[:1] * 3)["outcome"] == "failed"


def test_the_same_file_again_is_neither_a_pass_nor_a_failure(newcomer):
    first = enrolments(newcomer)
    assert [send(newcomer, first)["outcome"] for _ in range(2)] == ["passed", "not counted"]
    second = enrolments(newcomer)
    assert send(newcomer, first)["outcome"] == "not counted"
    assert counts(newcomer) == (1, 0)
    assert send(newcomer, second)["outcome"] == "passed"
    enrolments(newcomer)
    assert send(newcomer, reversed(first))["outcome"] == "failed"
    assert counts(newcomer) == (2, 1)


def test_transaction_ids_of_an_earlier_attempt_are_refused_as_they_would_be_live(newcomer):
    for outcome in ("passed", "failed"):
        sites = upload(newcomer, "START_enrol.txt")[0]["sheet"]["sites"]
        report = send(newcomer, [newcomer.srr(C, s, f"A{n}", "00417") for n, s in enumerate(sites)])
        assert report["outcome"] == outcome
    assert {finding["field"] for finding in report["findings"]} == {"transaction_id"}


def test_practice_gives_the_same_feedback_and_counts_for_nothing(newcomer):
    practised = [sit(newcomer, "enrol", "stripped-zeros", practice=True) for _ in range(3)]
    assert sit(newcomer, "enrol", practice=True).outcome == "passed"
    assert (counts(newcomer), progress(newcomer)["bar"]) == ((0, 0), None)
    assert sit(newcomer, "enrol", "stripped-zeros").findings == practised[0].findings != []


def test_a_stray_file_costs_nothing_and_leaves_the_test_open(newcomer):
    lines = enrolments(newcomer)
    for name in ("notes.txt", newcomer.name("UCI", C), "START_nonsense.txt"):
        assert upload(newcomer, name, "x")[0]["outcome"] in ("not counted", "refused")
    assert (send(newcomer, lines)["outcome"], counts(newcomer)) == ("passed", (1, 0))


@pytest.mark.parametrize(
    "content", [b"", b"\x00\xff" * 50, b"SRR,1\r\n" * 6000], ids=["empty", "binary", "huge"]
)
def test_an_unreadable_answer_fails_with_a_cause(newcomer, content):
    enrolments(newcomer)
    report, _ = upload(newcomer, newcomer.name("SRR", C), content)
    assert (report["outcome"], len(report["findings"])) == ("failed", 1)
    newcomer.run("audit")


def test_with_no_test_open_only_the_format_is_checked(newcomer):
    report, receipt = upload(newcomer, newcomer.name("SRR", C), newcomer.srr(C, "12"))
    assert report is None and "no test is open" in receipt and "field site_id" in receipt


@pytest.mark.parametrize(
    ("failed", "still", "over"),
    [
        ("2025-01-15T10:00", "2025-02-15T09:59", "2025-02-15T10:02"),
        ("2025-01-31T10:00", "2025-02-28T09:59", "2025-02-28T10:02"),
        ("2028-01-31T10:00", "2028-02-29T09:59", "2028-02-29T10:02"),
        ("2025-02-20T10:00", "2025-03-20T09:59", "2025-03-20T10:02"),
    ],
)
def test_the_bar_starts_at_the_third_failure_and_ends_a_month_later(newcomer, failed, still, over):
    newcomer.clock(failed)
    fail_thrice(newcomer)
    newcomer.clock(still)
    assert not starts(newcomer)
    assert sit(newcomer, "enrol", practice=True).outcome == "passed"
    newcomer.clock(over)
    assert starts(newcomer)


def test_failures_of_different_tests_do_not_add_up(newcomer):
    for test in ("enrol", "enrol", "energize", "energize"):
        sit(newcomer, test, "two-records")
    assert starts(newcomer)


def test_an_operator_sets_another_period_with_a_reason(each_market):
    market, bar = each_market, ("certification", "bar", C)
    add_newcomer(market)
    assert "is not barred" in market.run(*bar, "--lift", "--reason", "x", expect=1).err
    fail_thrice(market)
    market.run(*bar, "--through", "2025-01-20", expect=2)
    assert "give a reason" in market.run(*bar, "--through", "2025-01-20", "--reason", " ", expect=1).err
    market.run(*bar, "--through", "2025-01-20", "--reason", "Vendor patch due")
    market.clock("2025-01-20T23:58")
    assert "barred until 2025-01-21T00:00:00-07:00 (Vendor patch due)" in upload(market, "START.txt")[1]
    market.clock("2025-01-21T00:00")
    fail_thrice(market)
    assert not starts(market)
    market.run(*bar, "--lift", "--reason", "Fix shown")
    assert starts(market)


def test_the_rules_are_settings(newcomer):
    edit(newcomer, TERMS, "passes = 2\nrecords = 3\nfailures = 3", "passes = 1\nrecords = 5\nfailures = 1")
    lines = enrolments(newcomer)
    assert (len(lines), send(newcomer, lines)["outcome"]) == (5, "passed")
    assert standing(newcomer, "enrol")["state"] == "passed"
    sit(newcomer, "energize", "two-records")
    assert not starts(newcomer)


@pytest.mark.parametrize(("form", "encoding"), [("NFD", "utf-8"), ("NFC", "cp1252"), ("NFC", "utf-16")])
def test_an_accent_passes_however_it_is_stored(newcomer, form, encoding):
    sheet = upload(newcomer, "START_customer.txt")[0]["sheet"]
    reply = reply_to(newcomer.instance.profile, sheet, {}, C, "0990")
    content = unicodedata.normalize(form, reply.content().decode()).encode(encoding)
    assert upload(newcomer, reply.name(), content)[0]["outcome"] == "passed"
