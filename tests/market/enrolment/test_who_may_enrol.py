import zipfile

import pytest

from tests.layouts import restart
from tests.life import dsr
from tests.support import ROOT, A, B


def enrol(life, retailer, *sites):
    life.send(retailer, "SRR", "".join(life.srr(retailer, site) for site in sites))
    return life.reasons(retailer, "SRN")


def new_site(life, retailer=""):
    site = life.site(50)
    life.load("sites", f"site_id,rate,retailer_id,since\n{site},1,{retailer},2025-01-25\n")
    return site


def test_only_the_rates_that_apex_has_for_retailers_are_open(start):
    apex = start("apex")
    sites = [apex.add(retailer="", rate=rate) for rate in ("1", "3", "14", "6", "10a", "10c", "30")]
    assert enrol(apex, A, *sites) == ["success"] * 3 + ["rate_not_open"] * 4


def test_the_same_rates_are_open_under_a_copy_of_the_first_releases_tariff(start):
    apex, name = start("apex"), "config/tariffs/apex.toml"
    (apex.home / name).parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(ROOT / "tests/releases/0.1.0/apex-sqlite.zip") as released:
        (apex.home / name).write_bytes(released.read(f"home/{name}"))
    restart(apex.market)
    sites = [apex.add(retailer="", rate=rate) for rate in ("1", "3", "14", "6", "10a", "30")]
    assert enrol(apex, A, *sites) == ["success"] * 3 + ["rate_not_open"] * 3


def test_the_rate_that_counts_is_that_of_the_switch_date(start):
    apex = start("apex")
    site = apex.add(retailer="", rate="6")
    apex.load("sites", f"site_id,rate\n{site},2\n", "--from", "2025-01-16")
    assert enrol(apex, A, site) == ["success"]


def test_a_permanently_disconnected_site_cannot_be_enrolled(start):
    apex = start("apex")
    sites = [apex.add(retailer="") for _ in range(2)]
    for site, reason in zip(sites, ("permanent", "theft"), strict=True):
        apex.run("order", "raise", site, "--work", "disconnect", "--reason", reason)
        apex.complete()
    assert enrol(apex, A, *sites) == ["site_retired", "success"]


@pytest.mark.parametrize("undone_by", ["error", "discontinuance"])
def test_a_new_site_begins_with_the_retailer_that_enrolled_it_ahead(start, undone_by):
    apex = start("apex")
    site = new_site(apex)
    assert enrol(apex, A, site, site) == ["success", "enrolment_pending"]
    assert enrol(apex, B, site) == ["enrolment_pending"]
    assert apex.service(site) == [("01-25", A)]
    assert f"{site},2025-01-25,{A},,enrolment" in apex.run("export", "switches").out
    if undone_by == "error":
        apex.ask(dsr(A, site, "ERROR"))
    else:
        apex.run("retailer", "discontinue", A, "--reason", "Licence", "--immediate")
    assert apex.service(site) == [("01-25", apex.default)]
    assert enrol(apex, B, site) == ["success"]
    apex.run("audit")


def test_a_new_site_listed_for_a_retailer_that_is_discontinued_first_begins_on_default_supply(start):
    apex = start("apex")
    site = new_site(apex, A)
    apex.run("retailer", "discontinue", A, "--reason", "Licence", "--immediate")
    assert apex.service(site) == [("01-25", apex.default)]
