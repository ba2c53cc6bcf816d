"""Emails about notices, through a real mail server on loopback."""

import time
from unittest import mock

import pytest

from gateway.errors import Refused
from gateway.exchange.notices import send_notice
from gateway.portal import emails
from gateway.transport.mail import Email
from tests.console.desk import configure
from tests.console.forms import marked
from tests.console.test_monitoring import mail as mail
from tests.portal.browsing import HTTPS, PortalClient, add_logins
from tests.support import A, B, wait_for


@pytest.fixture
def market(each_market):
    return each_market


def settings(market, mail):
    return {
        "host": "127.0.0.1",
        "port": mail.port,
        "ca_file": f"{market.home}/keys/ca.crt",
        "user": "gateway",
        "password": "sesame",
        "sender": "gateway@example.invalid",
        "to": ["desk@example.invalid"],
    }


def notice(market, retailer):
    instance = market.instance
    with instance.database.write() as db:
        return send_notice(instance, db, retailer, "Pat Sample of Box 1 has moved", source="test")


def test_the_daemon_emails_the_address_given_in_the_portal(market, mail):
    add_logins(market)
    lines = (f"{name} = {value!r}" for name, value in settings(market, mail).items())
    configure(market, "[portal]\nemail_seconds = 1\n[alerts.email]\n" + "\n".join(lines))
    with market.serving(*HTTPS) as daemon:
        ann = PortalClient(daemon, "ann")
        page = ann.submit("/portal/email", "Save", address="a@example.invalid\r\nBcc: b@example.invalid")
        assert marked(page)[0] == "address"
        ann.does("/portal/email", "Save", address="ann@example.invalid")
        others, own = notice(market, B), notice(market, A)
        [message] = wait_for(lambda: [each for each in mail if each["To"] == "ann@example.invalid"])
    text = message.get_content()
    assert own in text and f"https://127.0.0.1:{daemon.ports['https']}/portal/mailbox" in text
    assert others not in text and "Pat Sample" not in message.as_string()


def test_a_failed_email_is_tried_again_later_and_then_never_repeated(market, mail):
    right = Email(**settings(market, mail))
    earlier = notice(market, A)
    market.clock("2025-01-16T09:00")
    emails.set_address(market.instance, A, A, "ann@example.invalid", "test")
    name, began = notice(market, A), time.time()

    def attempt(server, after):
        with mock.patch.object(emails, "time", mock.Mock(time=lambda: began + after)):
            emails.send_due(market.instance, server, "")

    for after in (0, 61, 182):
        attempt(right.model_copy(update={"user": ""}), after)
    assert "have not reached ann@example.invalid" in market.run("status", expect=None).out
    attempt(right, 400)
    assert not mail
    for after in (430, 5000):
        attempt(right, after)
    [message] = mail
    assert name in message.get_content() and earlier not in message.get_content()
    assert "have not reached" not in market.run("status", expect=None).out


def test_an_agent_is_emailed_only_while_it_acts(market, mail):
    add_logins(market)
    server = Email(**settings(market, mail))
    for holder in (A, "backoffice"):
        emails.set_address(market.instance, A, holder, f"{holder}@example.invalid", "test")
    notice(market, A)
    emails.send_due(market.instance, server, "")
    market.run("agent", "dismiss", "backoffice", A)
    notice(market, A)
    emails.send_due(market.instance, server, "")
    emails.set_address(market.instance, A, A, None, "test")
    notice(market, A)
    emails.send_due(market.instance, server, "")
    assert [message["To"].split("@")[0] for message in mail] == [A, "backoffice", A]


@pytest.mark.parametrize(
    "typed", ["a@b", "a@b.c, d@e.f", "A <a@b.c>", "é@b.c", "a@b.c\n", "=?utf-8?q?a?=@b.c"]
)
def test_an_address_is_one_plain_address(typed):
    with pytest.raises(Refused):
        emails.checked_address(typed)
