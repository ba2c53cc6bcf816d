"""Adding a retailer and connecting it, through the console."""

import re
from datetime import UTC, datetime, timedelta

import paramiko
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from certs.identity import new_authority, self_signed
from certs.identity import new_key as new_rsa_key
from certs.ssh import create_key
from certs.trust import fingerprint
from gateway.store import credentials
from tests.compliance.support import C, add_newcomer
from tests.compliance.test_rules import fail_thrice
from tests.console.desk import MARKUP, entries
from tests.console.forms import Clerk, alert, console_of, marked, typed, unzipped
from tests.support import A, B, Market

CONNECTION = f"/retailers/{A}/connection"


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


def policy(market):
    return market.run("retailer", "transport", A, "--json").json


def test_a_key_is_rotated_and_the_old_one_retired_for_its_holder_alone(market, clerk):
    shared = new_key(market, "shared")
    for retailer in (A, B):
        clerk.does(f"/retailers/{retailer}/connection", "Add it", ssh_key=shared)
    assert clerk.daemon.paramiko(A, "shared").listdir("/")
    added = market.run("cert", "list", A, "--json").json[-1]["fingerprint"]
    clerk.does(CONNECTION, "Retire it", fingerprint=added)
    with pytest.raises(paramiko.AuthenticationException):
        clerk.daemon.paramiko(A, "shared")
    assert clerk.daemon.paramiko(B, "shared").listdir("/")
    assert marked(clerk.submit(CONNECTION, "Add it"))[0] == "ssh_key"
    assert (
        marked(clerk.submit(CONNECTION, "Add it", ssh_key=shared, overlap_days="9999"))[0] == "overlap_days"
    )


def test_a_certificate_is_filed_once_and_a_request_is_signed(market, clerk):
    own = self_signed("aspen").path.pem.encode()
    clerk.does(CONNECTION, "Add it", certificate=own)
    field, said = marked(clerk.submit(f"/retailers/{B}/connection", "Add it", certificate=own))
    assert (field, f"already identifies {A}" in said) == ("certificate", True)

    key = new_rsa_key()
    request = x509.CertificateSigningRequestBuilder(x509.Name([])).sign(key, hashes.SHA256())
    assert marked(clerk.submit(CONNECTION, "Sign it", request=b"nonsense"))[0] == "request"
    page = clerk.does(CONNECTION, "Sign it", request=request.public_bytes(serialization.Encoding.PEM))
    link = re.findall(r'href="(/retailers/keys/certificates/\w+)"', page.text)[-1]
    issued = x509.load_pem_x509_certificate(clerk.get(link).body)
    assert issued.public_key() == key.public_key() and link.endswith(fingerprint(issued))


def test_a_revocation_list_revokes_the_certificate_that_it_names(market, clerk):
    authority, key, now = new_authority("Birch CA"), new_rsa_key(), datetime.now(UTC)
    name, period = authority.certificate.subject, (now - timedelta(1), now + timedelta(1))
    subject = x509.Name.from_rfc4514_string("CN=birch")
    issued = x509.CertificateBuilder(name, subject, key.public_key(), 77, *period).sign(
        authority.key, hashes.SHA256()
    )
    chain = issued.public_bytes(serialization.Encoding.PEM) + authority.public_pem()
    clerk.does(f"/retailers/{B}/connection", "Add it", certificate=chain)
    listed = x509.CertificateRevocationListBuilder(name, *period).add_revoked_certificate(
        x509.RevokedCertificateBuilder(77, now).build()
    )
    content = listed.sign(authority.key, hashes.SHA256()).public_bytes(serialization.Encoding.DER)
    administrator = Clerk(clerk.daemon, "administrator")
    for count in (1, 0):
        assert (
            f"newly revoked: {count}"
            in administrator.does("/retailers/keys", "Apply the list", list=content).words
        )
    with market.instance.database.read() as db:
        assert [row.fingerprint for row in credentials.every(db) if row.revoked_at] == [fingerprint(issued)]


def test_each_transport_form_changes_only_its_own_terms(market, clerk):
    before = policy(market)
    for button in ("Save the terms", "Save the addresses", "Save the limits"):
        clerk.does(CONNECTION, button)
    assert policy(market) == before

    field, said = marked(clerk.submit(CONNECTION, "Save the terms", digest="sha1"))
    assert field == "allow_weak" and "Weak algorithms allowed" in said
    clerk.does(CONNECTION, "Save the terms", digest="sha1", allow_weak="sha1", compress=True)
    assert (
        marked(clerk.submit(CONNECTION, "Save the addresses", push="sftp://u@127.0.0.1/in"))[0] == "host_key"
    )
    assert marked(clerk.submit(CONNECTION, "Save the addresses", push="ftp://127.0.0.1/"))[0] == "push"
    assert marked(clerk.submit(CONNECTION, "Save the limits", address="127.0.0.0/8 nowhere"))[0] == "address"
    clerk.does(CONNECTION, "Save the limits", address="127.0.0.0/8, ::1", files_per_minute="60")
    changed = {name: value for name, value in policy(market).items() if value != before[name]}
    assert changed == {
        "digest": "sha1",
        "weak": ["sha1"],
        "compress": True,
        "addresses": ["127.0.0.0/8", "::1/128"],
        "files_per_minute": 60,
    }
    clerk.does(f"/retailers/{B}/connection", "Save the format", encoding="xml", report_ledger=True)
    assert market.run("retailer", "transport", B, "--json").json["daily_reports"] == ["ledger"]
    assert market.run("retailer", "format", B, "--json").json["encoding"] == "xml"


def test_the_kit_is_the_commands_kit(market, clerk):
    here = f"/retailers/{A}/kit"
    assert marked(clerk.submit(here, "Use this address", host="no such host"))[0] == "host"
    assert marked(clerk.submit(here, "Use this address", https_port="70000"))[0] == "https_port"
    page = clerk.does(here, "Use this address", host="edi.distributor.example", https_port="8443")
    assert "does not name edi.distributor.example" in page.words
    files = unzipped(clerk.get(re.search(r'href="([^"]+kit.zip[^"]*)', page.text)[1].replace("&amp;", "&")))
    folder = market.folder / "kit"
    market.run(
        "retailer", "kit", A, "--host", "edi.distributor.example", "--https-port", 8443, "--output", folder
    )
    assert len(files) == len(list(folder.iterdir()))
    assert all(files[name] == (folder / name).read_bytes() for name in ("known_hosts", "as2.crt"))


def test_an_agent_connects_only_while_it_is_appointed(market, clerk):
    key, here = new_key(market, "office"), "/retailers/agents/office"
    assert marked(clerk.submit("/retailers/agents", "Add the agent", id="Office", name="x"))[0] == "id"
    clerk.does("/retailers/agents", "Add the agent", id="office", name=MARKUP, ssh_key=key)
    assert marked(clerk.submit(here, "Appoint it"))[0] == "retailer"
    assert MARKUP not in clerk.does(here, "Appoint it", retailer=B).text
    assert clerk.daemon.paramiko(B, "office").listdir("/")
    assert here in clerk.get(f"/retailers/{B}/connection").text
    clerk.does(here, "Dismiss")
    with pytest.raises(paramiko.AuthenticationException):
        clerk.daemon.paramiko(B, "office")


def test_an_administrator_renews_and_retires_our_own_keys(market, clerk):
    assert "Renew one of ours" not in clerk.get("/retailers/keys").words
    chief, here = Clerk(clerk.daemon, "administrator"), "/retailers/keys"
    old = fingerprint(x509.load_pem_x509_certificate(chief.get(f"{here}/ours/signing").body))
    assert (
        "No other signing certificate"
        in marked(chief.submit(here, "Retire it", fingerprint=old, sure=True))[1]
    )
    assert marked(chief.submit(here, "Make its successor", role="signing", host="a.example"))[0] == "host"
    chief.does(here, "Make its successor", role="signing", in_days="0")
    assert marked(chief.submit(here, "Retire it", fingerprint=old))[0] == "sure"
    assert old not in chief.does(here, "Retire it", fingerprint=old, sure=True).text
    assert marked(chief.submit(here, "Apply the list", list=b"nonsense"))[0] == "list"


def test_a_notice_is_refused_in_the_forms_words_then_sent_once_served_and_ended(market, clerk):
    text = f"The line is down.\r\n{MARKUP}"
    entered = {"kind": "amended-terms", "text": text, "all": True, "sure": True}
    page = clerk.submit("/notices/new", "Send the notice", **entered)
    assert marked(page)[0] == "effective" and MARKUP in typed(page, "Send the notice")["text"]
    page = clerk.submit(page, "Send the notice", effective="2025-02-01T00:00")
    assert "at the earliest" in marked(page)[1]
    assert marked(clerk.submit(page, "Send the notice", **{f"to_{A}": True}))[0] == "all"

    market.collect(A)
    entered = {"kind": "force-majeure", "text": text, f"to_{A}": True, "sure": True}
    twice = clerk.fill("/notices/new", "Send the notice", **entered)
    page, _ = clerk.send(*twice), clerk.send(*twice)
    [sent] = market.collect(A, "NOTICE").values()
    assert MARKUP.encode() in sent and MARKUP not in page.text and not market.collect(B, "NOTICE")
    assert "line is down" not in Clerk(clerk.daemon, "viewer").get("/notices/1").words
    assert marked(clerk.submit(page, "Record the service", how="Fax", on="2024-01-01"))[0] == "on"
    assert "Served" in clerk.does(page, "Record the service", how="Courier").words
    assert "Ends Notice 1" in clerk.does(page, "Send the notice", text="It is repaired.").words
    assert "2. Force majeure ended" in clerk.get("/notices").words


def test_a_discontinuance_is_previewed_given_with_its_letters_and_withdrawn(market, clerk):
    market.add_retailer("100000013", "Dogwood", "--qualified")
    market.load("sites", f"site_id,rate,retailer_id,since\n{market.site(40)},1137,100000013,2025-01-01\n")
    here = "/retailers/100000013/service"
    page = clerk.submit(here, "Preview the notice", reason="Licence revoked", on="2025-01-02")
    assert marked(page)[0] == "on" and typed(page, "Preview the notice")["reason"] == "Licence revoked"
    preview = clerk.does(page, "Preview the notice", on="")
    assert re.search(r"would fall to default supply on \S+: 1\.", preview.words)
    assert not entries(market, "retailer discontinued")
    clerk.does(preview, "Give the notice")
    assert [row.actor for row in entries(market, "retailer discontinued")] == ["user operator"]

    written = clerk.does(here, "Write the letters")
    files = unzipped(clerk.get(re.search(r'href="(/work/\d+/file)"', written.text)[1]))
    assert market.site(40).encode() in files["mailing-list.csv"] and b"Dogwood" in files["letters.html"]
    again = clerk.fill(here, "Reinstate it")
    assert "Sites that it keeps: 1" in clerk.does(here, "Reinstate it").words
    assert "is not discontinued" in alert(clerk.send(*again))


def test_a_demand_served_on_paper_meets_its_deadline(market, clerk):
    market.run("security", "call", B, "--amount", 500)
    owed = market.run("deadline", "list", "--retailer", B, "--json").json["deadlines"]
    [paper] = [str(each["number"]) for each in owed if each["kind"] == "service of a demand on paper"]
    assert "is met" in clerk.does("/deadlines", "Record it as met", number=paper, how="Courier").words
    assert marked(clerk.submit("/deadlines", "Record it as met", number=paper, how="Again"))[0] == "number"


def test_a_bar_on_retesting_is_moved_and_lifted(market, clerk):
    add_newcomer(market)
    fail_thrice(market)
    here = f"/retailers/{C}/qualification"
    assert marked(clerk.submit(here, "Change the bar", reason="Patch due"))[0] == "through"
    moved = clerk.does(here, "Change the bar", through="2025-01-30", reason="Patch due")
    assert "Barred from retesting until 2025-01-31" in moved.words
    assert "Barred" not in clerk.does(here, "Change the bar", lift=True, reason="Fix shown").words
