"""`gateway config check`, and copies as operators save them."""

import subprocess

import pytest

from gateway.instance.configuration import SHIPPED, Configuration
from gateway.instance.home import Instance
from gateway.instance.settings import Settings
from gateway.runtime.config_check import check_instance
from tests.layouts import BILLING, ENROLMENT, add_fields, restart
from tests.support import GATEWAY, run

PROFILE, METER = "markets/electricity/profile.toml", "markets/common/meter.toml"


def copy(home, name, old="", new="", encoding="utf-8"):
    text = (SHIPPED / name).read_text()
    assert old in text
    (home / "config" / name).parent.mkdir(parents=True, exist_ok=True)
    (home / "config" / name).write_bytes(text.replace(old, new, 1).replace("\n", "\r\n").encode(encoding))


def instance_of(home, distributor):
    return Instance(home, Settings(distributor=distributor, distributor_id="0990", default_supplier="0" * 9))


def test_the_shipped_layouts_pass(tmp_path):
    assert run("config", "check", "--home", tmp_path, "--json").json == {
        "faults": [],
        "warnings": [],
        "copies": {},
    }


@pytest.mark.parametrize("distributor", Configuration().distributors())
def test_every_shipped_terms_file_is_loaded(tmp_path, distributor):
    found = check_instance(instance_of(tmp_path, distributor), only_edited=True)
    assert found.faults == found.warnings == []


def test_a_mistake_in_any_terms_file_is_found(tmp_path):
    names = [path.name for path in (SHIPPED / "distributors/apex").glob("*.toml") if path.stem != "terms"]
    for name in names:
        copy(tmp_path, f"distributors/apex/{name}", "", "colour = 1\n")
    faults = check_instance(instance_of(tmp_path, "apex"), only_edited=True).faults
    assert [name for name in names if not any(f"{name}: colour" in fault for fault in faults)] == []


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        (
            BILLING,
            '"rule", "section",',
            '"rule", "section", "consent",',
            "TBF, record CH, field consent: the gateway has",
        ),
        (BILLING, '"type", "site_id"]', '"type", "site_id", "rate"]', "record SH, field rate"),
        (BILLING, '"type", "site_id"]', '"site_id", "type"]', "record SH, field type: it must have the same"),
        (BILLING, '"per", "amount",', '"per",', "record CH, field amount"),
        (BILLING, 'about = "Demand"', 'code = "DU"', "record DD: the code 'DU'"),
        (BILLING, 'parent = "SH"', 'parent = "CH"', "is beneath itself"),
        (BILLING, 'parent = "SH"', 'parent = "SX"', "the parent of TH, SX"),
        (
            BILLING,
            'price = { type = "decimal" }',
            'price = { type = "integer" }',
            "record CH, field price: a sample",
        ),
        (BILLING, 'price = { type = "decimal" }', 'price = { type = "date" }', "check the type of price"),
        (BILLING, 'about = "Accept a bill file"', 'code = "TB/A"', "cannot be used in a file's name"),
        (BILLING, 'about = "Accept a bill file"', 'code = "TBR"', "is taken for that of TBA"),
        (ENROLMENT, ', "de_enrol_reason",', ",", "DSR, field de_enrol_reason: the gateway needs"),
        (ENROLMENT, 'requested_date = { type = "date"', 'requested_date = { type = "text"', "of type date"),
        (METER, ', estimated = "ES"', "", "field quality: its values have no estimated"),
        (PROFILE, "{type}_", "{kind}_", "profile.file_name"),
        (PROFILE, "{type}_", "{type}:", "profile.file_name"),
        (PROFILE, '"%Y%m%d"', '"%Y%j"', "profile.date_format"),
        (PROFILE, "extension =", 'stamp_format = "%Y/%m/%d %H%M%S"\nextension =', "profile.stamp_format"),
        ("tariffs/apex.toml", "", "colour = 1\n", "colour"),
    ],
)
def test_a_fault_is_named_with_its_file_record_and_field(market, name, old, new, said):
    copy(market.home, name, old, new)
    error = market.run("config", "check", expect=1).err
    assert said in error
    assert name in error


def test_a_fault_stops_the_daemon_from_starting_and_a_field_that_may_be_empty_only_warns(market):
    add_fields(market, BILLING, "TBF", DU="meter")
    assert "record DU, field meter: the gateway does not always" in market.run("config", "check").err
    add_fields(market, BILLING, "TBF", DU="consent")
    ports = ["--sftp-port", "0", "--console-port", "0"]
    done = subprocess.run(
        [*GATEWAY, "serve", "--home", market.home, *ports], capture_output=True, timeout=120
    )
    assert done.returncode == 1
    assert b"record DU, field consent" in done.stderr


def test_each_copy_is_compared_with_the_shipped_file(market):
    add_fields(market, BILLING, "TBF", SH="total")
    copy(market.home, PROFILE, 'version = "1"', 'version = "2"')
    copy(market.home, METER)
    assert market.run("config", "check", "--json").json["copies"] == {
        BILLING: ['transactions.TBF.records.SH.fields: adds ["total"]'],
        METER: ["the same as the shipped file"],
        PROFILE: ['profile.version: "2", shipped as "1"'],
    }


def test_a_copy_from_an_older_release_is_given_what_it_lacks_and_keeps_its_own_names(tmp_path):
    copy(
        tmp_path, ENROLMENT, 'date_too_far = { code = "9031", text = "The requested date is too far ahead" }'
    )
    copy(tmp_path, METER, "[fields]", '[fields]\nconsent = { type = "text", size = 7 }')
    profile = Configuration(tmp_path).profile("gas")
    assert (profile.code("date_too_far").code, profile.fields["consent"].size) == ("9031", 7)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-16-be", "utf-8-sig"])
def test_copies_saved_by_notepad_keep_their_accents(market, encoding):
    copy(market.home, "distributors/equs/terms.toml", 'name = "', 'name = "Société ', encoding)
    copy(market.home, "tariffs/equs.toml", 'name = "', 'name = "Électricité ', encoding)
    copy(market.home, ENROLMENT, 'text = "The retailer is in default"', 'text = "Défaut"', encoding)
    settings = market.home / "settings.toml"
    settings.write_bytes(f"# Réglages\n{settings.read_text()}".encode(encoding))
    restart(market)
    assert market.instance.terms.name.startswith("Société ")
    assert market.instance.tariff.name.startswith("Électricité ")
    assert market.instance.profile.code("retailer_in_default").text == "Défaut"
