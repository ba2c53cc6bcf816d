"""HTTPS with client certificates, from curl."""

import hashlib
import random
import socket
import ssl
import subprocess

import pytest

from certs.identity import new_identity
from certs.trust import fingerprint
from gateway.instance.keyring import Keyring
from tests.support import A, B, wait_for
from tests.transport.support import (
    WITH_HTTPS,
    Partner,
    arrivals,
    audited,
    curl,
    handled,
    new_partner,
    publish,
    set_transport,
    stored,
)


def test_upload_list_download_and_acknowledge_are_as_described(served):
    market, b = served.market, served.market.b
    schemas = curl(served, "/openapi.json").json["components"]["schemas"]
    content = market.srr(B, next(market.sites))
    sent = b.upload(served, market.name("SRR", B), content)
    assert (sent.status, list(sent.json)) == (201, schemas["Stored"]["required"])
    assert sent.json["sha256"] == hashlib.sha256(content.encode()).hexdigest()
    handled(market, sent.json["arrival"])
    assert b"Accepted: 1" in b.curl(served, f"/receipts/{sent.json['receipt']}").body
    (listed,) = b.curl(served, "/download").json["files"]
    assert list(listed) == schemas["File"]["required"]
    path = f"/download/{listed['name']}"
    assert hashlib.sha256(b.curl(served, path).body).hexdigest() == listed["sha256"]
    assert market.a.curl(served, path).status == market.a.curl(served, path, "-X", "DELETE").status == 404
    assert b.curl(served, "/test/download").json == {"files": []}
    assert [b.curl(served, path, "-X", "DELETE").status for _ in "12"] == [204, 404]
    assert b.curl(served, "/download").json == {"files": []}


def test_large_files_are_unchanged_both_ways(served):
    partner, content = new_partner(served.market), random.Random(1).randbytes(5_000_000)
    for framing in ((), ("-H", "Transfer-Encoding: chunked")):
        assert (
            stored(served.market, partner.upload(served, "f", content, *framing).json["arrival"]) == content
        )
    path = f"/download/{publish(served.market, partner.id, content)[0]}"
    assert partner.curl(served, path).body == content
    assert partner.curl(served, path, "--head").headers["content-length"] == "5000000"


def test_an_upload_that_is_cut_off_is_not_taken(served):
    market, before = served.market, arrivals(served.market)
    tls = ssl.create_default_context(cafile=market.home / "keys/ca.crt")
    tls.load_cert_chain(market.b.pem)
    for framing in (
        b"Content-Length: 900000\r\n\r\nrow\r\n",
        b"Transfer-Encoding: chunked\r\n\r\n3\r\nrow\r\n",
    ):
        raw = socket.create_connection(("127.0.0.1", served.ports["https"]))
        with tls.wrap_socket(raw, server_hostname="localhost") as connection:
            connection.sendall(b"PUT /upload/cut HTTP/1.1\r\nHost: localhost\r\n" + framing)
    assert market.b.upload(served, "whole", "row").json["arrival"] == before + 1


def test_only_a_certificate_on_file_is_let_in_whoever_issued_it(served):
    market, before = served.market, arrivals(served.market)
    lookalike = Partner(market, B, new_identity(Keyring(market.home).authority(), B))
    assert lookalike.upload(served, "f", "1").status == 403
    assert f"{fingerprint(lookalike.identity.certificate)} is not on file" in served.log
    assert curl(served, "/upload/f", "-T", market.file("1")).status == 403
    assert market.a.upload(served, f"f?retailer={B}", "1").status == 403
    assert f"it belongs to {A}" in audited(market, "login refused")[0].detail
    assert arrivals(market) == before


def test_revocation_needs_no_restart_and_is_for_good(served):
    market, partner = served.market, new_partner(served.market)
    assert partner.curl(served, "/download").status == 200
    market.run("cert", "revoke", fingerprint(partner.identity.certificate), "--reason", "laptop lost")
    assert (partner.curl(served, "/download").status, "laptop lost" in served.log) == (403, True)
    assert "revoked" in market.run("cert", "add", partner.id, "--certificate", partner.crt, expect=1).err


@pytest.mark.parametrize(("version", "works"), [("-tls1_1", False), ("-tls1_2", True), ("-tls1_3", True)])
def test_tls_is_1_2_or_later(served, version, works):
    command = ["openssl", "s_client", "-connect", f"127.0.0.1:{served.ports['https']}", version]
    done = subprocess.run([*command, "-cipher", "ALL:@SECLEVEL=0"], input=b"", capture_output=True)
    assert (done.returncode == 0, b"alert protocol version" in done.stderr) == (works, not works)
    assert works or wait_for(lambda: "TLS failed: unsupported protocol" in served.log, 10)


@pytest.mark.parametrize(
    ("path", "options", "status"),
    [
        ("/download/f", ("-X", "PUT"), 405),
        ("/as2", (), 405),
        ("/upload/f", ("-F", "file=1"), 415),
        ("/upload/f", ("-d", "1", "-H", "Content-Encoding: gzip"), 415),
        ("/upload/a%0Ab", ("-d", "1"), 400),
        ("/upload/a%00b", ("-d", "1"), 400),
        ("/download/../../keys/ca.pem", ("--path-as-is",), 404),
        ("/download?retailer=%00", (), 403),
        ("/as2", ("-d", "1"), 403),
    ],
)
def test_a_wrong_request_gets_its_reason(served, path, options, status):
    before, response = arrivals(served.market), served.market.b.curl(served, path, *options)
    assert (response.status, list(response.json), arrivals(served.market)) == (status, ["error"], before)


def test_an_address_that_keeps_failing_is_throttled_and_not_locked_out(market):
    set_transport(market, failed_logins=3)
    partner = Partner(market, A).register()
    with market.serving(*WITH_HTTPS) as daemon:
        assert daemon.openssh(A, "ls", "-oUser=" + B, check=False).returncode != 0
        wait_for(lambda: audited(market, "login refused"))
        assert [curl(daemon, "/download").status for _ in range(3)] == [403] * 3
        assert partner.curl(daemon, "/download").status == 200
    assert [row.actor for row in audited(market, "login refused")] == ["https", "sftp"]
    assert [row.subject for row in audited(market, "login throttled")] == ["127.0.0.1"]
