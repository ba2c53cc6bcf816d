"""Health, metrics, logs and alerts, against a running daemon and real mail and web servers on loopback."""

import email
import email.policy
import hmac
import json
import socket
import ssl
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from prometheus_client.parser import text_string_to_metric_families

from gateway.console.alerts import Alerter, news
from gateway.console.outlook import Outlooks
from gateway.console.settings import AlertSettings, ConsoleSettings
from gateway.exchange.capability import Attention
from gateway.instance.keyring import TLS, Keyring
from gateway.runtime.capabilities import CAPABILITIES
from tests.console.desk import Client, configure, token
from tests.postgresql import Cluster, server_programs
from tests.support import A, B, Market, need, wait_for


@pytest.fixture
def hook():
    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            if server.status == 200:
                server.calls.append((self.headers, body))
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Receiver)
    server.calls, server.status, server.url = [], 200, f"http://127.0.0.1:{server.server_port}/alerts"
    server.keys = lambda part: [item["key"] for _, body in server.calls for item in json.loads(body)[part]]
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def mail(market):
    """Demands STARTTLS and a password. Its certificate is the instance's own."""

    class Inbox(list):
        async def handle_DATA(self, server, session, envelope):
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    context, inbox = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), Inbox()
    context.load_cert_chain(Keyring(market.home).held(TLS)[0].path)
    with socket.create_server(("127.0.0.1", 0)) as free:
        inbox.port = free.getsockname()[1]
    server = Controller(
        inbox,
        "127.0.0.1",
        inbox.port,
        ready_timeout=60,
        tls_context=context,
        require_starttls=True,
        auth_required=True,
        authenticator=lambda *given: AuthResult(success=given[-1] == (b"gateway", b"sesame")),
    )
    server.start()
    yield inbox
    server.stop()


def alerter(market, **settings):
    return Alerter(
        market.instance, AlertSettings(**settings), Outlooks(market.instance, ConsoleSettings(), CAPABILITIES)
    )


def test_an_alert_goes_once_by_each_channel_across_a_restart_and_is_cleared(market, hook, mail):
    configure(
        market,
        f"""[alerts]
        every_seconds = 1
        webhook = {{ url = "{hook.url}", secret = "shared" }}
        [alerts.email]
        host = "127.0.0.1"
        port = {mail.port}
        ca_file = "{market.home}/keys/ca.crt"
        user = "gateway"
        password = "sesame"
        sender = "gateway@example.invalid"
        to = ["desk@example.invalid"]""",
    )
    market.send(A, "SRR", "?", name="é\u2028Bcc: x@example.invalid")
    with market.serving():
        wait_for(lambda: hook.calls and mail)
        # Checks do not overlap, so a second alert shows that the first was recorded.
        market.send(B, "SRR", "?", name="second")
        wait_for(lambda: len(hook.calls) == len(mail) == 2)
    with market.serving():
        market.clock("2025-01-16T12:00")
        wait_for(lambda: len(hook.calls) == len(mail) == 3)
    assert hook.keys("raised") == hook.keys("cleared") == ["arrival 1", "arrival 2"]
    headers, body = hook.calls[0]
    assert headers["Gateway-Signature"] == "sha256=" + hmac.new(b"shared", body, "sha256").hexdigest()
    assert [m["Subject"].split(": ")[1] for m in mail] == ["1 new", "1 new", "2 resolved"]
    assert r"WARNING: é\u2028Bcc: x@example.invalid from" in mail[0].get_content() and not mail[0]["Bcc"]


def test_a_channel_that_fails_is_tried_again_and_holds_up_no_other(market, hook, mail, caplog):
    market.send(A, "SRR", "?", name="first")
    # Without `ca_file` the mail server's certificate is not trusted.
    untrusted = {
        "host": "127.0.0.1",
        "port": mail.port,
        "sender": "a@example.invalid",
        "to": ["b@example.invalid"],
    }
    alerts, hook.status = alerter(market, webhook={"url": hook.url}, email=untrusted), 500
    alerts.check()
    hook.status = 200
    alerts.check()
    alerts.check()
    assert (hook.keys("raised"), mail) == (["arrival 1"], [])
    assert "answered 500" in caplog.text and "CERTIFICATE_VERIFY_FAILED" in caplog.text


def test_only_a_new_or_worse_matter_is_news():
    def item(severity, text=""):
        return Attention(severity, "key", text, "")

    told = {"key": item("warning", "3 files")}
    assert news([item("warning", "4 files")], told, "warning") == ([], [])
    assert news([item("urgent")], told, "warning") == ([item("urgent")], [])
    assert news([item("notice")], told, "warning") == ([], [told["key"]])
    assert news([item("notice")], {}, "warning") == ([], [])


def test_a_lost_database_is_reported_everywhere_and_its_return_too(tmp_path, hook):
    cluster = Cluster(need(server_programs(), "the PostgreSQL server"))
    try:
        market = Market(tmp_path, cluster.new_database())
        configure(market, f'[alerts]\nevery_seconds = 1\nwebhook = {{ url = "{hook.url}" }}')
        with market.serving() as daemon:
            client = Client(daemon)
            cluster.stop()
            assert [client.get(path).status for path in ("/healthz", "/readyz", "/")] == [200, 503, 503]
            wait_for(lambda: hook.calls)
            cluster.start()
            wait_for(lambda: hook.keys("cleared"))
            assert client.get("/readyz").status == 200
        assert hook.keys("raised") == hook.keys("cleared") == ["database"]
        market.instance.database.close()
    finally:
        cluster.remove()


def test_metrics_count_what_happened_and_logs_are_json(market):
    sites = market.add_sites(3)
    market.send(B, "SRR", market.srr(B, sites[0]) + market.srr(B, market.site(99)))
    with market.serving() as daemon:
        client = Client(daemon, token=token(market, "viewer"))
        client.get(f"/api/v1/sites/{sites[0]}")
        text = client.get("/metrics").text
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert samples["gateway_files_received_total",] == samples["gateway_records_total", "refused"] == 1
    assert (samples["gateway_retailer_sites", A], samples["gateway_backlog_files",]) == (3, 0)
    assert samples["gateway_console_request_seconds_count", "/api/v1/sites/<id:site_id>", "200"] == 1
    assert sites[0] not in text
    assert {json.loads(line)["level"] for line in daemon.log.splitlines()} == {"INFO"}
