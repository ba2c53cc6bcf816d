from tests.life import dsr
from tests.support import A, B


def discontinue(life, *more, expect=0):
    return life.run(
        "retailer", "discontinue", A, "--reason", "Licence revoked", "--json", *more, expect=expect
    )


def test_every_site_falls_after_the_notice(each):
    plain, sooner, later, rescued, other = *(each.add() for _ in range(4)), each.add(retailer=B)
    each.ask(dsr(A, sooner, day="20250117"), dsr(A, later, day="20250301"))
    assert discontinue(each, "--dry-run").json == {"effective": "2025-01-21", "sites": 3, "notice": ""}
    assert not each.collect(A, "NOTICE")
    done = discontinue(each).json
    assert (done["effective"], done["sites"]) == ("2025-01-21", 3)
    assert b"Licence revoked" in each.collect(A, "NOTICE")[done["notice"]]
    each.collect(A)
    each.ask(each.srr(A, other))
    each.ask(dsr(A, plain, "REVOKE"))
    assert each.reasons(A, "SRN") == each.reasons(A, "DSN") == ["retailer_discontinued"]
    each.ask(each.srr(B, rescued))
    each.collect(A)
    each.go("2025-03-05T09:00")
    assert [each.service(site)[1:] for site in (plain, sooner, later, rescued)] == [
        [("01-21", each.default)],
        [("01-17", each.default)],
        [("01-21", each.default)],
        [("01-16", B)],
    ]
    assert {r["site_id"] for r in each.records(A, "SRO")} == {plain, later}
    assert len(each.records(each.default, "SRN")) == 3
    each.run("audit")


def test_apex_counts_three_business_days_from_the_day_after_an_electronic_notice(apex):
    assert "from 2025-01-22" in discontinue(apex, "--on", "2025-01-21", expect=1).err
    assert discontinue(apex).json["effective"] == "2025-01-22"
    assert "already discontinued" in discontinue(apex, expect=1).err


def test_an_immediate_one_brings_a_notice_forward_and_undoes_pending_enrolments(apex):
    own, wanted = apex.add(), apex.add(retailer=B)
    apex.ask(apex.srr(A, wanted))
    discontinue(apex)
    discontinue(apex, "--immediate")
    assert apex.service(own) == [("01-01", A), ("01-16", apex.default)]
    assert apex.service(wanted) == [("01-01", B)]
    assert [r["request_id"] for r in apex.records(B, "SRN")] == ["CORRECTION"]


def test_reinstating_in_time_keeps_the_sites_and_the_retailers_own_de_enrolments(equs):
    plain, later = equs.add(), equs.add()
    equs.ask(dsr(A, later, day="20250301"))
    discontinue(equs)
    assert equs.run("retailer", "reinstate", A, "--json").json == {"sites": 2}
    assert equs.service(plain) == [("01-01", A)]
    assert equs.service(later) == [("01-01", A), ("03-01", equs.default)]


def test_a_correction_does_not_hand_a_site_back_to_a_discontinued_retailer(equs):
    site = equs.add()
    equs.ask(equs.srr(B, site))
    discontinue(equs)
    equs.go("2025-01-25T09:00")
    equs.ask(dsr(B, site, "ERROR"))
    assert equs.service(site) == [("01-01", A), ("01-21", equs.default)]
    equs.run("audit")


def test_the_default_supplier_and_strangers_are_refused(equs):
    for retailer, why in ((equs.default, "default supplier"), ("123456789", "no retailer")):
        assert why in equs.run("retailer", "discontinue", retailer, "--reason", "x", expect=1).err
