"""The signed record, and new layout versions."""

import copy
import hashlib
import json
import shutil
import subprocess

import pytest

from certs import cms
from certs.identity import new_identity
from gateway.instance.home import Instance
from gateway.instance.keyring import Keyring
from tests.compliance.support import C, add_newcomer, edit, harness, items, progress
from tests.console.forms import console_of, unzipped
from tests.support import Market, need, run


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("certified"))
    add_newcomer(market)
    (market.folder / "kept").mkdir()
    retailer = harness(market, market.folder / "kept")
    list(retailer.play(retailer.turns()))
    market.run("certification", "export", C, market.folder / "out")
    market.instance.database.close()
    return market


@pytest.fixture
def certified(original, tmp_path):
    market = copy.copy(original)
    market.folder = shutil.copytree(original.folder, tmp_path / "copy")
    market.home = market.folder / "home"
    market.instance = Instance.open(market.home)
    [market.record] = market.folder.glob("out/*.json")
    yield market
    market.instance.database.close()


def verify(record, expect=0):
    """With no home."""
    return run("certification", "verify", record, "--certificate", record.with_suffix(".crt"), expect=expect)


def test_the_record_holds_the_hash_of_every_file_the_retailer_exchanged(certified):
    record = json.loads(certified.record.read_bytes())
    assert (record["retailer"]["id"], record["commodity"], record["layout_version"]) == (
        C,
        "electricity",
        "1",
    )
    attempts = [attempt for test in record["tests"] for attempt in test["attempts"]]
    listed = {f["name"]: f["sha256"] for a in attempts for f in (*a["given"], a["received"], *a["answers"])}
    kept = {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()
        for path in certified.folder.glob("kept/*")
        if not path.name.startswith(("STA", "CERT"))
        and not path.name.endswith(("receipt.txt", "report.json"))
    }
    assert listed == kept
    [received] = certified.folder.glob("kept/CERTIFICATION*.json")
    assert received.read_bytes() == certified.record.read_bytes()


def test_an_altered_record_fails_verification(certified):
    record = certified.record
    assert "Genuine: EQUS REA certified Cedar Light" in verify(record).out
    genuine = record.read_bytes()
    for altered in (genuine.replace(C.encode(), b"100000004", 1), genuine + b" ", b""):
        record.write_bytes(altered)
        assert "not genuine" in verify(record, expect=1).err
    record.write_bytes(genuine)
    record.with_suffix(".p7s").write_bytes(b"junk")
    assert "not genuine" in verify(record, expect=1).err


def test_a_partner_with_a_certificate_from_the_same_ca_cannot_sign_one(certified):
    partner = new_identity(Keyring(certified.home).authority(), "Gateway 0990 signing")
    certified.record.with_suffix(".p7s").write_bytes(cms.sign(certified.record.read_bytes(), partner))
    assert "not the signing certificate" in verify(certified.record, expect=1).err


def test_openssl_agrees(certified):
    record = certified.record
    command = [need(shutil.which("openssl"), "openssl"), "cms", "-verify", "-binary", "-inform", "DER"]
    command += ["-in", record.with_suffix(".p7s"), "-content", record]
    command += ["-certfile", record.with_suffix(".crt"), "-nointern", "-noverify"]
    assert subprocess.run(command, capture_output=True).returncode == 0
    record.write_bytes(record.read_bytes().replace(b"electricity", b"gas"))
    assert subprocess.run(command, capture_output=True).returncode != 0


def test_the_audit_finds_a_record_altered_in_the_database(certified):
    certified.run("audit")
    with certified.instance.database.write() as db:
        db.exec_driver_sql("UPDATE certification_records SET version = '2'")
    assert "filed under another" in certified.run("audit", expect=1).out


def test_a_new_layout_version_marks_only_the_tests_it_touches(certified):
    edit(certified, "markets/common/billing.toml", '"record_count", "total"]', '"total", "record_count"]')
    edit(certified, "markets/electricity/profile.toml", 'version = "1"', 'version = "2"')
    repeat = ["accept-bill", "reject-bill", "dispute-bill"]
    states = {test["test"]: test["state"] for test in progress(certified)["tests"]}
    assert states == {test: "repeat" if test in repeat else "passed" for test in states}
    assert items(certified)["certification"]["note"] == f"for layout version 2, repeat {', '.join(repeat)}"
    certified.run_jobs()
    assert progress(certified)["record"] is None
    retailer = harness(certified)
    list(retailer.play(retailer.turns(repeat)))
    assert items(certified)["certification"]["evidence"] == "record 2, layout version 2"


def test_a_version_that_changes_no_tested_layout_carries_the_certification_over(certified):
    edit(certified, "markets/electricity/profile.toml", 'version = "1"', 'version = "2"')
    assert items(certified)["certification"]["state"] == "met"
    certified.run_jobs()
    certified.run_jobs()
    assert (progress(certified)["record"], progress(certified)["layout_version"]) == (2, "2")


def test_the_console_downloads_the_files_that_the_command_exports(certified):
    exported = {path.name: path.read_bytes() for path in certified.record.parent.iterdir()}
    with console_of(certified) as clerk:
        assert unzipped(clerk.get(f"/retailers/{C}/qualification/records.zip")) == exported
