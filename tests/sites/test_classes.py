import csv
import io
from itertools import permutations

import pytest

from gateway.own import sites
from gateway.own.scope import scope_of
from tests.support import A, B

DAYS = ("2025-01-02", "2025-01-06", "2025-01-09", "2025-01-13")


def classes(equs, site, name="loss_class"):
    return [equs.show(site, "--on", day)[name] for day in DAYS]


def reclass(equs, site, name, *more, expect=0):
    return equs.load(
        "sites", f"site_id,rate,loss_class\n{site},1137,{name}\n", *more, "--json", expect=expect
    )


@pytest.mark.parametrize("order", list(permutations([("2025-01-05", "PRI"), ("2025-01-10", "SEC")])))
def test_a_class_is_dated_by_an_import_in_any_order(equs, order):
    site = equs.add()
    reclass(equs, site, "SEC")
    for day, name in order:
        reclass(equs, site, name, "--from", day)
    assert classes(equs, site) == ["SEC", "PRI", "PRI", "SEC"]
    assert reclass(equs, site, "PRI", "--from", "2025-01-05").json["unchanged"] == 1
    assert reclass(equs, site, "SEC").json["unchanged"] == 1
    assert "--from DATE" in reclass(equs, site, "PRI", expect=1).err
    [exported] = csv.DictReader(io.StringIO(equs.run("export", "sites", "--on", DAYS[1]).out))
    assert exported["loss_class"] == "PRI"
    equs.run("audit")


def test_an_amendment_dates_a_class_and_tells_the_retailer_but_moves_no_money(each):
    site = each.add()
    each.read(site, "2025-01-01", "2025-01-14", 300)
    each.run("bill", "--through", "2025-01-14")
    days = ("--from", "2025-01-05", "--to", "2025-01-07")
    done = each.run("site", "amend", site, *days, "--zone", "North", "--reason", "Fed from there", "--json")
    assert not done.json["money"] and not done.err
    assert classes(each, site, "zone") == ["", "North", "", ""]
    assert "zone: North (was none), from 2025-01-05 to 2025-01-07" in each.letters(A)
    assert each.run("bill", "--through", "2025-01-14", "--json").json["cancels"] == 0


def test_a_class_that_is_still_to_come_is_not_yet_shown_or_sent(equs):
    site = equs.add()
    reclass(equs, site, "SEC")
    reclass(equs, site, "PRI", "--from", "2025-01-20")
    equs.send(B, "SRR", equs.srr(B, site))
    [answer] = equs.records(B, "SRN")
    assert (answer["switch_date"], answer["loss_class"]) == ("20250116", "SEC")
    exported = equs.run("export", "sites").out
    assert [row["loss_class"] for row in csv.DictReader(io.StringIO(exported))] == ["SEC"]
    assert equs.load("sites", exported, "--json").json["unchanged"] == 1
    equs.clock("2025-01-21T09:00")
    for retailer, name in ((A, "SEC"), (B, "PRI")):
        with scope_of(equs.instance, retailer) as scope:
            [listed] = sites.page(scope, "former" if retailer == A else "held", "", "", 9)
            assert listed.loss_class == sites.one(scope, site)[0].loss_class == name
    equs.run("audit")
