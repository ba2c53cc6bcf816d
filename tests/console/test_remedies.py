"""An attention item whose remedy is a command leads to the form that does the same."""

import re

import pytest

from gateway.console.command_pages import _PAGES, page_of
from gateway.console.contract_keys import key_of
from gateway.console.remedies import with_link
from gateway.console.routes import every_route
from gateway.exchange.capability import Attention
from tests.support import A


@pytest.mark.parametrize(
    ("key", "link"),
    [
        (f"security {A}", f"/retailers/{A}/security/records"),
        (f"security {A} incomplete", "/security"),
        (f"letters {A}", f"/retailers/{A}/service"),
        ("notice 4 undelivered", "/notices/4"),
        ("usage fees", "/meters/history"),
        (f"nomination {A} 2025-01-15", f"/retailers/{A}/gas/entries"),
        ("producer P-1", "/producers/P-1"),
        ("debit limit T 1/#2", f"/contracts/{key_of('T 1/#2')}"),
    ],
)
def test_the_form_takes_the_place_of_the_command(key, link):
    item = with_link(Attention("warning", key, "Something", "`gateway something`"), [A])
    assert item["link"] == link and "gateway" not in item["advice"]


@pytest.mark.parametrize(
    ("command", "path"),
    [
        ("gateway bill", "/billing"),
        ("gateway bill resend 12", "/invoices/12"),
        ("gateway import heating-values", "/imports"),
        (f"gateway retailer reinstate {A}", f"/retailers/{A}/service"),
        ("gateway retailer reinstate", "/retailers"),
        ("gateway certification bar", None),
        ("gateway audit", None),
    ],
)
def test_a_command_leads_to_its_page(command, path):
    place = page_of(command)
    assert (place and place.path) == path


def test_every_commands_page_exists():
    pages = {re.sub("<.*?>", "{}", route.path) for route in every_route() if route.kind == "page"}
    assert {place.path for _, place in _PAGES} <= pages
