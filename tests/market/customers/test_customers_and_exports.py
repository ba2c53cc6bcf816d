import csv
import io

import pytest

from gateway.errors import Refused
from gateway.market.customers.information import customer_history
from gateway.store import audit_log
from tests.life import CUSTOMER, der, dsr, uci
from tests.support import A, B

BARE = "Sam Sample,780-555-0199,Box 2,Leduc,AB,T9E 1A1"


def table(life, *args):
    return list(csv.DictReader(io.StringIO(life.run("export", *args).out)))


def test_only_equs_requires_the_site_fields(equs, apex):
    site = equs.add()
    assert "site_contact, site_phone, legal_land_description" in equs.ask(uci(A, site, BARE))
    assert equs.run("site", "customer", site, "--json").json == {"customers": []}
    site = apex.add()
    apex.ask(uci(A, site, BARE))
    assert "Sam Sample" in apex.run("site", "customer", site).out


def test_each_retailer_sees_only_its_own_while_it_serves_and_each_look_is_audited(each):
    site = each.add()

    def seen(retailer):
        return [
            e["customer_name"] for e in customer_history(each.instance, site, "test", retailer_id=retailer)
        ]

    each.ask(uci(A, site), uci(A, site, CUSTOMER.replace("Pat", "Zoé")))
    assert each.code("not_retailer_of_record") in each.ask(uci(B, site))
    with pytest.raises(Refused):
        seen(B)
    each.ask(each.srr(B, site))
    each.ask(uci(B, site, CUSTOMER.replace("Pat", "Lee")))
    assert (seen(A), seen(B)) == (["Zoé Sample", "Pat Sample"], ["Lee Sample"])
    each.go("2025-01-16T09:00")
    with pytest.raises(Refused):
        seen(A)
    assert len(each.run("site", "customer", site, "--history", "--json").json["customers"]) == 3
    with each.instance.database.read() as db:
        entries = audit_log.latest(db, 100)
    assert [e.subject for e in entries if e.action == "customer information viewed"] == [site] * 3
    assert "Sample" not in str(entries) + each.run("site", "show", site, "--json").out


def test_the_timeline_and_who_served_on_any_day(equs):
    site = equs.add()
    equs.ask(equs.srr(B, site, "R1"))
    equs.go("2025-01-20T09:00")
    equs.ask(der(A, site))
    equs.ask(dsr(B, site))
    days = ("2024-12-31", "2025-01-15", "2025-01-16", "2025-01-21")
    assert [equs.show(site, "--on", day)["retailer_id"] for day in days] == [None, A, B, equs.default]
    text = equs.run("site", "show", site).out
    marks = [
        "Aspen Energy, as imported",
        "SRR R1",
        "Birch Power, by enrolment",
        "refused, 9025",
        "on default supply",
    ]
    assert sorted(marks, key=text.index) == marks
    assert "not in the catalogue" in equs.run("site", "show", equs.site(99), expect=1).err


def test_the_switch_export_has_enrolments_falls_and_corrections(each):
    won, dropped, mistaken = each.add(), each.add(), each.add()
    each.ask(each.srr(B, won), each.srr(B, mistaken))
    each.ask(dsr(A, dropped, day="20250201"))
    each.go("2025-01-16T09:00")
    each.ask(dsr(B, mistaken, "ERROR"))
    assert [tuple(row.values())[1:] for row in table(each, "switches")] == [
        (won, "2025-01-16", B, A, "enrolment", "no"),
        (dropped, "2025-02-01", each.default, A, "default_supply", "yes"),
        (mistaken, "2025-01-16", A, B, "correction", "no"),
    ]
    assert len(table(each, "switches", "--from", "2025-01-16", "--to", "2025-01-16")) == 2


@pytest.mark.parametrize("distributor", ["equs", "apex"])
def test_the_catalogue_imports_again_unchanged(start, tmp_path, distributor):
    life = start(distributor)
    sites = life.add("yes"), life.add("", energized="no"), life.add()
    life.ask(life.srr(B, sites[0]))
    life.ask(dsr(A, sites[2]))
    life.go("2025-01-16T09:00")
    assert [row["retailer_id"] for row in table(life, "sites", "--on", "2025-01-15")] == [A] * 3
    assert [row["retailer_id"] for row in table(life, "sites")] == [B, A, life.default]
    life.run("export", "sites", "-o", tmp_path / "sites.csv")
    assert life.run("import", "sites", tmp_path / "sites.csv", "--json").json["unchanged"] == 3
