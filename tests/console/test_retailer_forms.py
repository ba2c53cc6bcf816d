"""Adding a retailer and connecting it, through the console."""

import pytest

from certs.ssh import create_key
from tests.console.desk import MARKUP, entries
from tests.console.forms import console_of, marked, typed
from tests.support import A, Market


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return Market(tmp_path_factory.mktemp("retailers"))


@pytest.fixture(scope="module")
def clerk(market):
    with console_of(market) as clerk:
        yield clerk


def new_key(market, holder):
    create_key(market.key(holder))
    return market.key(holder).with_suffix(".pub").read_bytes()


def test_a_retailer_added_with_its_key_can_log_in(market, clerk):
    key = new_key(market, "100000011")
    page = clerk.does("/retailers/new", "Add the retailer", id="100000011", name=MARKUP, ssh_key=key)
    assert "cannot enrol sites until it is qualified" in page.words and MARKUP not in page.text
    assert "upload" in clerk.daemon.paramiko("100000011").listdir("/")
    assert entries(market, "retailer added")[0].actor == "user operator"


@pytest.mark.parametrize(
    ("wrong", "field", "said"),
    [
        ({"id": "12"}, "id", "9 digits"),
        ({"id": A}, "id", "already exists, as Aspen Energy"),
        ({"name": "x" * 201}, "name", "1 to 200"),
        ({"ssh_key": b"not a key"}, "ssh_key", "key"),
        ({"certificate": b"not a certificate"}, "certificate", "certificate"),
    ],
)
def test_a_refused_retailer_marks_its_field_and_keeps_the_rest(market, clerk, wrong, field, said):
    entered = {"id": "100000012", "name": "Cedar & Co", "qualified": True} | wrong
    page = clerk.submit("/retailers/new", "Add the retailer", **entered)
    assert marked(page)[0] == field and said in marked(page)[1]
    kept = typed(page, "Add the retailer")
    assert (kept["id"], kept["name"], kept["qualified"]) == (entered["id"], entered["name"], "on")
    assert clerk.get("/retailers/100000012").status == 404


def test_a_sandboxs_clock_only_moves_forward(market, clerk):
    market.add_sites(1)
    clerk.does("/clock", "Set the clock", time="2025-01-20T10:00")
    assert market.run("clock", "show", "--json").json["time"].startswith("2025-01-20T10:0")
    assert marked(clerk.submit("/clock", "Set the clock", time="2025-01-19T10:00"))[0] == "time"
    assert marked(clerk.submit("/clock", "Set the clock", time="9999-12-31T23:59"))[0] == "time"
