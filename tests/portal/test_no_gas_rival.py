"""Walks the portal of a gas distributor as a retailer that wants its rival's balance and loads."""

import re
from itertools import product
from urllib.parse import urlencode

import pytest

from gateway.own import files
from gateway.own.scope import scope_of
from gateway.transport.reports.tables import REPORTS
from tests.portal.browsing import HTTPS, PortalClient, add_logins
from tests.portal.test_no_rival import PART, READS, queries_of
from tests.settlement.gas.town import SettlingTown
from tests.support import A, B

# Birch's nomination, next nomination, backcast, forecast, settled month and site's settled day.
MARKS = (B, "Birch", "64.297", "64.319", "63.113", "75.311", "1999.25", "97.531")


def marks_in(text):
    return [mark for mark in MARKS if mark in text.replace("1,999", "1999")]


def furnish(town):
    town.kept, town.foreign = town.home_of(1, A), town.home_of(2, B)
    town.weather("2024-12-01", "2025-01-31")
    town.prices("2025-01-01", "2025-01-31")
    for retailer, site, nominated, ahead, backcast, forecast, read in (
        (A, town.kept, "2.5", "2.6", "2.4", "2.7", "3"),
        (B, town.foreign, "64.297", "64.319", "63.113", "75.311", "97.531"),
    ):
        town.read(site, "2024-12-01", "2025-01-30", 100)
        town.read(site, "2025-01-31", "2025-01-31", read)
        town.give("nominations", "2025-01-01", "2025-01-31", nominated, retailer=retailer)
        town.give("nominations", "2025-02-01", "2025-02-02", ahead, retailer=retailer)
        town.give("backcasts", "2025-01-01", "2025-01-31", backcast, retailer=retailer)
        town.give("load-forecasts", "2025-02-01", "2025-02-02", forecast, retailer=retailer)
    town.run("balance", "run", "--through", "2025-01-31")
    town.load("settlements", f"retailer_id,month,run,load\n{A},2025-01,S1,80\n{B},2025-01,S1,1999.25\n")
    town.settle("2025-01-01", "2025-01-31", "S1")
    town.run("balance", "run")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    town = SettlingTown(tmp_path_factory.mktemp("gas rivals"), "", "2025-02-01T13:00")
    furnish(town)
    add_logins(town)
    town.sent = []
    for retailer in (A, B):
        with scope_of(town.instance, retailer) as scope:
            town.sent += {file.kind: file.id for file in files.sent(scope, "", None, 200)}.values()
    with town.serving(*HTTPS) as daemon:
        town.ann, town.ben = PortalClient(daemon, "ann"), PortalClient(daemon, "ben")
        yield town
    assert "Traceback" not in daemon.log, daemon.log
    town.instance.database.close()


def addresses(town, route):
    """With both retailers' sites and files. Invoices and requests are walked on the electric instance."""
    known = {"site_id": [town.kept, town.foreign], "file_id": town.sent, "report": list(REPORTS)}
    values = (known.get(name, []) for name in PART.findall(route.path))
    return [PART.sub("{}", route.path).format(*chosen) for chosen in product(*values)]


def test_the_rival_finds_every_mark_on_its_own_gas_pages(town):
    pages = ("/portal/gas", "/portal/settlement", f"/portal/sites/{town.foreign}/settlement")
    text = "".join(town.ben.get(page).text for page in pages)
    assert marks_in(text) == list(MARKS) and 'href="/portal/settlement"' in town.ben.get("/portal/keys").text


def test_no_address_or_query_shows_a_rivals_gas(town):
    for route in READS:
        for address in addresses(town, route):
            reply = town.ann.get(address)
            assert reply.status in (200, 404) and not marks_in(reply.text), address
            assert reply.status == 404 or town.foreign not in reply.text, address
        if re.search("gas|settlement", route.path):
            for name, value in product([*queries_of(route), "retailer"], (B, "2025-01", "2025-01-31")):
                reply = town.ann.get(f"{addresses(town, route)[0]}?{urlencode({name: value})}")
                shown = re.sub(r"<input[^>]*>|\?[^\"]*\"", "", reply.text) if reply.status == 200 else ""
                assert reply.status in (200, 400) and not marks_in(shown), (route.path, name, value)
