"""The checklist, and the refusal of enrolments while an item is unmet."""

from datetime import date

import pytest

from certs.trust import fingerprint
from gateway.store.qualification import USAGE_WARRANTY, in_force
from tests.compliance.support import C, add_newcomer, complete_paperwork, edit, identity, items
from tests.support import A, B, Market


def waive_testing(market):
    market.run("qualification", "record", C, "certification", "--evidence", "x", "--expires", "2030-01-01")


def refusal(market, site, retailer=C):
    """What the receipt says of an enrolment, or nothing if it was accepted."""
    receipt = market.send(retailer, "SRR", market.srr(retailer, site))
    [answer] = market.records(retailer, "SRN")
    assert answer["status"] == market.code("not_qualified" if "Line 1" in receipt else "success")
    return receipt.partition("Line 1")[2]


def attention(market):
    return [each["text"] for each in market.run("status", "--json", expect=None).json["attention"]]


def test_each_item_alone_refuses_an_enrolment_by_name(each_market):
    market = each_market
    add_newcomer(market)
    [site] = market.add_sites(1)
    names = list(items(market))
    assert [name for name in names if f"{name} (" not in refusal(market, site)] == [
        "usage-warranty",
        "certificate",
    ]
    complete_paperwork(market)
    waive_testing(market)
    for name in set(names) - {"usage-warranty", "certificate"}:
        market.run("qualification", "withdraw", C, name, "--reason", "found wanting")
        assert refusal(market, site).endswith(f"enrol sites: {name} (withdrawn on 2025-01-15)\r\n")
        waive_testing(market) if name == "certification" else complete_paperwork(market)
    assert refusal(market, site) == ""


def test_a_revoked_certificate_lapses_the_item(newcomer):
    [site] = newcomer.add_sites(1)
    complete_paperwork(newcomer)
    waive_testing(newcomer)
    newcomer.run("cert", "revoke", fingerprint(identity().certificate), "--reason", "stolen")
    assert "certificate (it was revoked on" in refusal(newcomer, site)


def test_an_item_holds_through_its_last_day_and_a_renewal_takes_over(newcomer):
    sites = newcomer.add_sites(3)
    complete_paperwork(newcomer)
    waive_testing(newcomer)
    record = ("qualification", "record", C, "licence", "--evidence", "No. 34")
    newcomer.run(*record, "--expires", "2025-01-31")
    assert f"The licence of {C} expires on 2025-01-31" in attention(newcomer)
    newcomer.run(*record, "--date", "2025-02-02", "--expires", "2026-02-01")
    newcomer.clock("2025-01-31T23:58")
    assert refusal(newcomer, sites[0]) == ""
    newcomer.clock("2025-02-01T00:00")
    assert "licence (expired on 2025-01-31)" in refusal(newcomer, sites[1])
    assert f"{C} cannot enrol sites: licence (expired on 2025-01-31)" in attention(newcomer)
    newcomer.clock("2025-02-02T00:00")
    assert refusal(newcomer, sites[1]) == ""


def test_equs_takes_enrolments_two_months_after_the_notice(newcomer):
    [site] = newcomer.add_sites(1)
    complete_paperwork(newcomer, notice="2024-12-31")
    waive_testing(newcomer)
    newcomer.clock("2025-02-27T23:58")
    assert "notice (enrolments are taken from 2025-02-28)" in refusal(newcomer, site)
    newcomer.clock("2025-02-28T00:00")
    assert refusal(newcomer, site) == ""


def test_a_retailer_brought_over_enrols_at_once_until_an_item_lapses(market):
    sites = market.add_sites(2)
    assert refusal(market, sites[0], B) == ""
    market.run("qualification", "withdraw", B, "licence", "--reason", "suspended")
    assert "licence (withdrawn" in refusal(market, sites[1], B)


def test_the_usage_warranty_is_known_apart_from_the_rest(newcomer):
    def has(retailer, day):
        with newcomer.instance.database.read() as db:
            return in_force(db, retailer, USAGE_WARRANTY, date.fromisoformat(day))

    newcomer.run("qualification", "record", C, "usage-warranty", "--evidence", "x", "--expires", "2025-01-20")
    assert [has(C, f"2025-01-{day}") for day in (14, 15, 20, 21)] == [False, True, True, False]
    assert has(A, "2025-01-15")


def test_the_usage_warranty_bars_enrolment_only_if_the_terms_say_so(newcomer):
    [site] = newcomer.add_sites(1)
    assert "usage-warranty" not in refusal(newcomer, site)
    edit(newcomer, "distributors/equs/qualification.toml", '"5.3.1"', '"5.3.1", needed_to_enrol = true')
    assert "usage-warranty" in refusal(newcomer, site)


def test_apex_asks_for_no_notice_and_no_pool_registration(tmp_path, market):
    (tmp_path / "apex").mkdir()
    apex = Market(tmp_path / "apex", distributor="apex")
    assert items(market, A).keys() - items(apex, A).keys() == {"notice", "pool-registration"}


@pytest.mark.parametrize(
    ("args", "said"),
    [
        ((C, "license", "--evidence", "x"), "choose from notice, agreement"),
        (("100000009", "licence", "--evidence", "x"), "there is no retailer"),
        ((C, "licence", "--evidence", " "), "give evidence"),
        ((C, "licence", "--evidence", "x", "--expires", "2024-01-01"), "before its date"),
        ((C, "notice", "--evidence", "x", "--address", "Box 1"), "a phone number"),
        ((C, "certification", "--evidence", "x"), "give an expiry"),
        ((C, "certificate", "--evidence", "x"), "certificates on file"),
    ],
)
def test_a_bad_entry_is_refused_and_changes_nothing(newcomer, args, said):
    before = items(newcomer)
    assert said in newcomer.run("qualification", "record", *args, expect=1).err
    assert items(newcomer) == before
