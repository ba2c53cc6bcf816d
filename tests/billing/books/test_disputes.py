from gateway.store import books
from tests.billing.books.clerk import edit, invoice, owed, told
from tests.life import jan
from tests.support import A, B


def letter(life, *more, retailer=A, expect=0):
    return life.run("dispute", "open", retailer, 1, "--reason", "Not our site", *more, expect=expect)


def test_a_letter_starts_thirty_days_and_the_refund_goes_on_the_next_invoice(apex):
    invoice(apex, 1000)
    apex.clock("2025-01-25T09:00")
    letter(apex, "--on", "2025-01-20")
    assert "still due" in told(apex) and "already open" in letter(apex, expect=1).err
    apex.clock("2025-02-19T23:00")
    assert apex.deadlines() == [("resolving a dispute", "due")]
    apex.clock("2025-02-20T01:00")
    assert "Missed: resolving a dispute" in apex.attention() and "section 18.2" in apex.attention()
    apex.run("dispute", "settle", 1, "--outcome", "Ours", "--refund", 200, "--review-fee", 5, expect=1)
    apex.run("dispute", "settle", 1, "--outcome", "Ours", "--refund", -200, expect=1)
    apex.run("dispute", "settle", 1, "--outcome", "Ours", "--refund", 200)
    assert "Refund: $200.00" in told(apex)
    assert apex.deadlines("--all") == [("resolving a dispute", "met late")]
    assert apex.charges()[-1] == ("dispute_refund", "-200.00") and owed(apex) == "840.00"
    apex.run("audit")


def test_a_dispute_with_no_error_may_draw_a_review_fee(each):
    invoice(each, 1000)
    letter(each)
    each.run("dispute", "settle", 1, "--outcome", "It stands", "--review-fee", 80)
    assert each.charges()[-1] == ("dispute_review", "80.00") and owed(each) == "1134.00"
    assert each.deadlines() == []


def test_a_letter_must_be_the_retailers_own_and_within_two_years(equs):
    invoice(equs, 1000)
    assert "has no invoice 1" in letter(equs, retailer=B, expect=1).err
    letter(equs, "--on", "2025-01-14", expect=1)
    letter(equs, "--on", "2025-01-16", expect=1)
    equs.clock("2027-01-16T09:00")
    assert "24 months" in letter(equs, expect=1).err and equs.deadlines() == []
    letter(equs, "--on", "2027-01-15")


def test_an_award_earns_the_rate_on_deposits_but_at_least_the_floor(apex):
    """3,650 for 184 days of 2025 at the floor of 2.5% is 46.00, and for 10 days of 2026 at 4% is 4.00."""
    edit(apex, "distributors/apex/security.toml", "2026 = 0 ", "2026 = 4 ")
    invoice(apex, 5000)
    letter(apex)
    apex.clock("2026-01-11T12:00")
    settle = "dispute", "settle", 1, "--outcome", "Awarded", "--interest-from"
    assert "give --refund" in apex.run(*settle, "2025-07-01", expect=1).err
    for day in ("2025-01-14", "2026-01-12"):
        assert "interest can run from" in apex.run(*settle, day, "--refund", 3650, expect=1).err
    apex.run(*settle, "2025-07-01", "--refund", 3650)
    assert "Interest from 2025-07-01: $50.00, on the next invoice" in told(apex)
    assert apex.charges()[-2:] == [("dispute_refund", "-3650.00"), ("dispute_interest", "-50.00")]
    assert owed(apex) == "1367.50"
    apex.run("audit")


def test_equs_has_no_interest_on_an_award(equs):
    invoice(equs, 1000)
    letter(equs)
    award = "--outcome", "Awarded", "--refund", 10, "--interest-from", "2025-01-15"
    assert "set no interest" in equs.run("dispute", "settle", 1, *award, expect=1).err
    assert equs.deadlines() == [("resolving a dispute", "due")]


def test_a_dispute_left_open_by_the_first_release_gets_its_clock_and_a_waived_one_does_not(each):
    invoice(each, 1000)
    letter(each)
    each.run("deadline", "waive", 1, "--reason", "Agreed")
    with each.instance.database.write() as db:
        books.add_dispute(db, A, 1, "", "As 0.1.0 stored it", jan(15))
    each.go("2025-02-20T09:00")
    each.run_jobs()
    assert each.deadlines() == [("resolving a dispute", "missed")]
    each.run("dispute", "settle", 2, "--outcome", "It stands")
    assert each.deadlines() == []
