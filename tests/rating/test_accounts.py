from decimal import Decimal

from rating.accounts import DISHONOURED, INVOICE, LATE_CHARGE, PAYMENT, Entry, late_charges, unpaid
from tests.rating.small_tariff import day


def invoice(number, on, cents):
    return Entry(day(on), INVOICE, number, cents, day(on + 9))


def payment(on, cents, reference="P"):
    return Entry(day(on), PAYMENT, reference, -cents, day(on))


def left(entries, on):
    return [(debt.reference, debt.cents) for debt in unpaid(entries, day(on))]


def late(entries, through, compounded=False, grace=0):
    found = late_charges(entries, day(through), Decimal(2), compounded, grace)
    return [(entry.reference, entry.cents) for entry in found]


def test_payments_and_credits_settle_the_oldest_debt_first():
    entries = [
        invoice("1", 2, 500),
        invoice("2", 1, 100),
        payment(5, 100),
        invoice("3", 6, -499),
        invoice("4", 7, 1),
    ]
    assert left(entries, 4) == [("2", 100), ("1", 500)]
    assert left(entries, 5) == [("1", 500)]
    assert left(entries, 7) == [("1", 1), ("4", 1)]


def test_a_dishonoured_payment_was_never_made():
    entries = [
        invoice("1", 1, 500),
        payment(2, 300, "1"),
        payment(2, 50),
        Entry(day(9), DISHONOURED, "1", 300, day(9)),
    ]
    assert left(entries, 3) == left(entries, 9) == [("1", 450)]


def test_a_late_charge_falls_on_the_day_after_the_due_date_and_its_grace():
    owed = [invoice("1", 1, 10_025)]
    assert late(owed, 10) == late(owed, 13, grace=3) == []
    assert late_charges(owed, day(14), Decimal(2), False, 3) == [
        Entry(day(14), LATE_CHARGE, "1/1", 201, day(14))
    ]


def test_a_late_charge_is_on_what_was_unpaid_of_its_invoice_as_the_day_began():
    owed = [invoice("1", 1, 10_000), invoice("2", 2, 5_000)]
    assert late([*owed, payment(10, 4_000), payment(11, 6_000, "Q")], 12) == [("1/1", 120), ("2/1", 100)]
    assert late([*owed, payment(10, 15_000)], 99) == []


def test_late_charges_recur_monthly_and_compound_only_where_the_terms_say():
    owed = [invoice("1", 1, 10_000)]
    assert late(owed, 42) == [("1/1", 200), ("1/2", 200)]
    assert late(owed, 42, compounded=True) == [("1/1", 200), ("1/2", 204)]


def test_a_posted_late_charge_is_not_made_again():
    posted = Entry(day(11), LATE_CHARGE, "1/1", 200, day(11))
    assert late([invoice("1", 1, 10_000), posted, payment(50, 1, "1/2")], 42) == [("1/2", 200)]


def test_debts_of_one_day_are_settled_in_the_order_they_were_posted():
    assert left([invoice("9", 1, 100), invoice("10", 1, 100), payment(2, 100)], 2) == [("10", 100)]
