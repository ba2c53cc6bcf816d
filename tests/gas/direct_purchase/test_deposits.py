"""Gazifère's articles 8.2 to 8.6, for T-service."""

from decimal import Decimal

from tests.support import A


def start(desk):
    """Its deposit is 100,000 m³ at 0.1038."""
    desk.add_site("1", "dawn-t")
    desk.contract(mean_daily_volume=100, deposit_volume=100_000)


def attention(desk):
    return "\n".join(item["text"] for item in desk.run("status", "--json", expect=None).json["attention"])


def returns_due(desk):
    listed = desk.run("deadline", "list", "--json").json["deadlines"]
    return [each["due"][:10] for each in listed if each["kind"] == "return of a deposit"]


def test_a_deposit_is_confirmed_earns_interest_and_is_returned(open_desk, database_url):
    desk = open_desk("gazifere", "2024-04-01", "2025-03-31", database_url)
    start(desk)
    assert "The deposit for contract C1 is $10,380.00 short" in attention(desk)
    post = "contract", "deposit", "C1", "--reference", "EFT-1", "--amount"
    desk.run(*post, 12_000)
    assert not desk.run(*post, 12_000, "--json").json["recorded"]
    assert "belongs to another" in desk.run(*post, 5, expect=1).err
    [confirmed] = desk.collect(A, "NOTICE").values()
    assert b"We received $12,000.00 (cash, EFT-1) on 2024-04-01" in confirmed
    assert "short" not in attention(desk)

    back = "contract", "return-deposit", "C1"
    assert desk.run(*back, "--json").json["refund"] == "1620.00"
    assert "needs $10,380.00" in desk.run(*back, expect=1).err
    assert "only after an interruption" in desk.run(*back, "--apply", 5, expect=1).err

    # 97% of 7.20, less 2.5, is 4.484%: for 275 days of 366, and untaxed.
    desk.clock("2025-01-02T12:00")
    desk.run_jobs()
    desk.run("contract", "run", expect=None)
    [invoice] = desk.run("bill", "--through", "2024-12-31", "--json", expect=None).json["invoices"]
    assert (invoice["subtotal"], invoice["total"]) == ("-349.72", "-349.72")

    desk.clock("2025-04-11T12:00")
    desk.run_jobs()
    assert returns_due(desk) == ["2025-05-14"]
    # 2.7865% for 100 days.
    assert desk.run(*back, "--json").json == {"applied": "0.00", "interest": "79.24", "refund": "10459.24"}
    assert (returns_due(desk), desk.show()["deposit_held"]) == ([], "0.00")
    desk.clock("2026-01-02T12:00")
    desk.run_jobs()
    assert desk.run("bill", "--through", "2025-12-31", "--json", expect=None).json["invoices"] == []


def test_a_renewal_keeps_the_deposit_and_an_old_prime_rate_goes_on(gazifere):
    desk = gazifere
    start(desk)
    desk.run("contract", "deposit", "C1", "--reference", "EFT-1", "--amount", 10_380)
    assert "still has a deposit" in desk.run("contract", "remove", "C1", expect=1).err
    desk.clock("2025-04-02T12:00")
    desk.run_jobs()
    assert returns_due(desk)
    desk.contract(
        "C2", start="2025-04-01", end="2026-03-31", renews="C1", mean_daily_volume=100, deposit_volume=100_000
    )
    desk.run("contract", "run", expect=None)
    assert (returns_due(desk), desk.show("C2")["deposit_held"]) == ([], "10380.00")
    assert "C2 has $10,380.00 on deposit" in desk.run("contract", "return-deposit", "C1", expect=1).err
    desk.clock("2027-01-11T12:00")
    assert "prime rate on deposits ran out after 2026-12-31" in attention(desk)
    returned = desk.run("contract", "return-deposit", "C1", "--json")
    assert returned.json["interest"] == "5.17" and "4.45%, is still used" in returned.err


def test_after_the_contract_a_deposit_pays_only_what_is_overdue(gazifere):
    desk = gazifere
    start(desk)
    desk.run(
        "contract", "deposit", "C1", "--reference", "LC-1", "--amount", 10_380, "--kind", "letter-of-credit"
    )
    desk.clock("2025-04-02T12:00")
    desk.read("2024-04-01", "2024-04-30", 500)
    owed = desk.run("bill", "--through", "2024-04-30", "--json").json["invoices"][0]["total"]
    back = "contract", "return-deposit", "C1", "--apply", owed
    assert "no more than $0.00" in desk.run(*back, expect=1).err
    desk.clock("2025-04-30T12:00")
    returned = desk.run(*back, "--json").json
    assert (Decimal(returned["refund"]), returned["interest"]) == (10_380 - Decimal(owed), "0.00")
    assert "overdue" not in attention(desk)
