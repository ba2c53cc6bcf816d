from tests.billing.books.clerk import invoice, owed, told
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
