"""`gateway cert`, on files that OpenSSL made."""

import subprocess
import time
from unittest import mock

import pytest

from certs.identity import self_signed
from gateway.transport.offer import TRANSPORT
from tests.support import A, B
from tests.transport.support import WITH_HTTPS, curl

MAKE = """
ec="-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
openssl req -x509 $ec -subj /CN=Root -days 900 -keyout root.key -out root.crt
issue() {
    name=$1 issuer=$2; shift 2
    openssl req -new -subj /CN=$name -keyout $name.key -out $name.csr "$@"
    openssl x509 -req -in $name.csr -CA $issuer.crt -CAkey $issuer.key -days 400 -copy_extensions copy \
        -out $name.crt
}
issue middle root $ec -addext basicConstraints=CA:true
issue leaf middle -newkey rsa:2048 -nodes -addext subjectAltName=IP:127.0.0.1
issue weak middle -newkey rsa:1024 -nodes
issue listed middle $ec
issue below leaf $ec -addext basicConstraints=CA:false
openssl req -x509 $ec -subj /CN=middle -keyout false.key -out false.crt
openssl x509 -req -in leaf.csr -CA middle.crt -CAkey middle.key -days -1 -out expired.crt
cat root.crt leaf.crt middle.crt > chain.pem
sed 's/$/\\r/' chain.pem | iconv -t UTF-16 > notepad.txt
for name in leaf middle root; do openssl x509 -in $name.crt -outform DER -out $name.der; done
openssl crl2pkcs7 -nocrl -certfile chain.pem -outform DER -out chain.p7b
openssl pkcs12 -export -inkey leaf.key -in chain.pem -passout pass:secret -out leaf.p12
openssl req -in middle.csr -outform DER -out request.der
printf '[ca]\\ndefault_ca=d\\n[d]\\ndatabase=index\\ndefault_md=sha256\\ndefault_crl_days=9\\n' > ca.cnf
list() {
    : > index
    openssl ca -config ca.cnf -cert $2.crt -keyfile $2.key -revoke $1.crt
    openssl ca -config ca.cnf -cert $2.crt -keyfile $2.key -gencrl -out $1-by-$2.crl
}
list leaf middle; list middle root; list listed middle; list leaf false
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")
    subprocess.run(["sh", "-ec", MAKE], cwd=folder, check=True)
    return folder


@pytest.fixture(autouse=True)
def among_the_files(made, monkeypatch):
    monkeypatch.chdir(made)
    monkeypatch.setenv("GATEWAY_KEY_PASSWORD", "secret")


def add(market, names, holder=A, expect=0):
    options = (part for name in names.split() for part in ("--certificate", name))
    return market.run("cert", "add", holder, *options, "--json", expect=expect)


def openssl(*arguments):
    return subprocess.run(["openssl", *arguments], check=True, capture_output=True, text=True).stdout


def state(market):
    return market.run("cert", "list", A, "--json").json[-1]["state"]


def test_every_form_of_a_chain_files_the_same_certificate(market):
    expected = openssl("x509", "-in", "leaf.crt", "-noout", "-fingerprint", "-sha256").split("=")[1]
    assert "CN=middle was not given" in add(market, "leaf.crt").err
    forms = ("chain.pem", "notepad.txt", "root.der leaf.der middle.der", "chain.p7b", "leaf.p12", "leaf.crt")
    for names in forms:
        result = add(market, names)
        assert (result.json["fingerprints"], result.err) == ([expected.strip().replace(":", "")], "")
    market.run("cert", "retire", expected.strip())
    assert state(market).startswith("was retired")


def test_what_cannot_be_trusted_is_refused_with_the_reason(market, monkeypatch):
    add(market, "leaf.crt", B)
    monkeypatch.setenv("GATEWAY_KEY_PASSWORD", "wrong")
    for names, why in {
        "expired.crt": "CN=leaf expired on",
        "weak.crt": "1024 bits is too weak",
        "leaf.crt false.crt": "does not bear a good signature",
        "below.crt leaf.crt": "not allowed to issue",
        "leaf.crt root.crt": "none of the other certificates issued",
        "leaf.crt weak.crt": "expected one certificate",
        "leaf.key": "no certificate found",
        "leaf.p12": "GATEWAY_KEY_PASSWORD",
        "chain.pem": f"already identifies {B}",
    }.items():
        assert why in add(market, names, expect=1).err
    assert len(market.run("cert", "list", A, "--json").json) == 1


@pytest.mark.parametrize("listed", ["leaf-by-middle.crl", "middle-by-root.crl"])
def test_a_revocation_list_ends_a_certificate_or_its_issuer(market, listed):
    assert "in no partner's chain" in market.run("cert", "import-crl", listed, expect=1).err
    added = add(market, "chain.pem").json
    assert "good signature" in market.run("cert", "import-crl", "leaf-by-false.crl", expect=1).err
    market.run("cert", "import-crl", "listed-by-middle.crl")
    assert state(market) == "in use"
    assert "revocation list" in add(market, "listed.crt", B, expect=1).err
    assert market.run("cert", "import-crl", listed, "--json").json == added
    assert "on its issuer's revocation list" in state(market)


def test_a_signed_request_gets_our_names_and_works_and_an_outside_certificate_takes_over(market, tmp_path):
    signed, authority = tmp_path / "signed.crt", market.file(market.run("cert", "export", "ca").out)
    market.run("cert", "sign", A, "request.der", "--output", signed)
    openssl("verify", "-x509_strict", "-purpose", "sslclient", "-CAfile", authority, signed)
    text = openssl("x509", "-in", signed, "-noout", "-text")
    assert (f"{A} Aspen Energy" in text, "CA:TRUE" in text) == (True, False)
    assert "too weak" in market.run("cert", "sign", A, "weak.csr", "--output", tmp_path / "no", expect=1).err
    client = ("--cert", signed, "--key", "middle.key")
    with market.serving(*WITH_HTTPS) as daemon:
        assert curl(daemon, "/download", *client).status == 200
        assert curl(daemon, "/download", *client, "--cacert", "root.crt").status == 0
        market.run("cert", "import", "tls", "leaf.p12")
        assert curl(daemon, "/download", *client, "--cacert", "root.crt").status == 200
    assert "use `gateway cert import`" in market.run("cert", "renew", "tls", expect=1).err
    assert "PRIVATE" not in daemon.log + market.run("cert", "export", "tls").out


def test_our_keys_are_private_and_the_last_cannot_be_retired(market):
    for each in market.run("cert", "list", "--json").json:
        if each["holder"].startswith("our"):
            assert "gateway cert renew" in market.run("cert", "retire", each["fingerprint"], expect=1).err
    assert "must be RSA" in market.run("cert", "import", "signing", "root.key", "root.crt", expect=1).err
    assert "no certificate found" in market.run("cert", "import", "tls", "leaf.key", "root.crt", expect=1).err
    assert "takes over on" in market.run("cert", "import", "signing", "leaf.key", "chain.pem").out
    for role in ("tls", "ssh-host", "ssh-client"):
        market.run("cert", "renew", role)
    secrets = [
        path for path in market.home.glob("keys/**/*") if path.is_file() and "PRIVATE" in path.read_text()
    ]
    assert [path.stat().st_mode & 0o777 for path in secrets] == [0o600] * 15


def test_a_stolen_key_gives_way_to_its_successor_and_not_to_an_older_one(market):
    stolen, successor = (
        market.run("cert", "renew", "signing", "--in-days", days, "--json").json["fingerprints"][0]
        for days in (0, 14)
    )
    market.run("cert", "retire", stolen)
    ours = [each for each in market.run("cert", "list", "--json").json if each["holder"] == "our signing"]
    assert [each["fingerprint"] for each in ours if each["state"] == "in use"] == [successor]


def test_expiry_is_announced_at_60_30_and_7_days_until_it_is_dealt_with(market):
    def warnings(days_on):
        with (
            market.instance.database.read() as db,
            mock.patch("time.time", return_value=now + days_on * 86_400),
        ):
            return [item for check in TRANSPORT.attention for item in check(market.instance, db, 0)]

    now = time.time()
    add(market, str(market.file(self_signed("short", days=100).public_pem())))
    seen = [warnings(100 - left) for left in (61, 60, 31, 30, 8, 7, -1)]
    assert [[item.severity for item in items] for items in seen] == [
        [],
        *[["notice"]] * 2,
        *[["warning"]] * 2,
        *[["urgent"]] * 2,
    ]
    assert len({item.key for items in seen for item in items}) == 4
    market.run("cert", "add", A, "--certificate", "chain.pem", "--overlap-days", "95")
    assert warnings(94) == []
    assert "Our signing certificate expires within 30 days" in warnings(710)[1].text
    market.run("cert", "renew", "signing", "--days", "1000")
    assert not any("signing" in item.text for item in warnings(710))


def test_unsafe_or_mistaken_terms_change_nothing(market):
    before = market.run("retailer", "transport", A).out
    for terms, why in [
        ("--cipher 3des", "--allow-weak 3des"),
        ("--digest md5", "sha256"),
        ("--push sftp://user@127.0.0.1/in", "--host-key"),
        ("--push sftp://user:secret@127.0.0.1/in", "password"),
        ("--push file:///etc/passwd", "begins with"),
        ("--push http://retailer.test/ --no-encrypt", "in the clear"),
        ("--address nowhere", "network"),
        (f"--as2-name {B}", f"belongs to {B}"),
    ]:
        assert why in market.run("retailer", "transport", A, *terms.split(), expect=1).err
    assert market.run("retailer", "transport", A).out == before
