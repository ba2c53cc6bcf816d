"""Tells email and a webhook what needs attention: once when it begins or worsens, and once when it ends."""

import hmac
import json
import logging
import ssl
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import NamedTuple
from urllib.parse import urlsplit

from twisted.internet import task
from twisted.internet.threads import deferToThread

from gateway.console.outlook import Outlooks
from gateway.console.settings import AlertSettings, Webhook, alert_settings
from gateway.exchange.capability import Attention
from gateway.instance.home import Instance
from gateway.operations.status import rank
from gateway.store import console_work
from gateway.store.console_work import Alert
from gateway.store.database import StorageUnavailable
from gateway.transport import mail
from gateway.transport.reactor import reactor

log = logging.getLogger(__name__)

_TIMEOUT = 15
_NO_DATABASE = Attention(
    "urgent", "database", "The database is unavailable", "Retailers' uploads are refused until it is back"
)


class News(NamedTuple):
    raised: Sequence[Attention]
    cleared: Sequence[Attention | Alert]


def news(items: Sequence[Attention], told: Mapping[str, Attention | Alert], least: str) -> News:
    """A matter that falls below the least severity is over, as far as the channel knows."""
    live: dict[str, Attention] = {}
    for item in items:
        if rank(item.severity) <= rank(least):
            live.setdefault(item.key, item)
    raised = [
        item
        for key, item in live.items()
        if key not in told or rank(item.severity) < rank(told[key].severity)
    ]
    return News(raised, [item for key, item in told.items() if key not in live])


class Alerter:
    def __init__(self, instance: Instance, settings: AlertSettings, outlooks: Outlooks) -> None:
        self._instance, self._settings, self._outlooks = instance, settings, outlooks
        self.channels: dict[str, Callable[[News], None]] = {}
        if settings.email:
            self.channels["email"] = partial(self._mail, settings.email)
        if settings.webhook:
            self.channels["webhook"] = partial(self._post, settings.webhook)
        # The one alert that the database cannot remember.
        self._told_of_outage: set[str] = set()

    def check(self) -> None:
        try:
            with self._instance.database.alone("alerts") as ours:
                items = self._outlooks.current().attention if ours else []
                for channel in self.channels:
                    if channel in self._told_of_outage and self._send(channel, News([], [_NO_DATABASE])):
                        self._told_of_outage.remove(channel)
                    if ours:
                        self._tell(channel, items)
        except StorageUnavailable:
            for channel in self.channels.keys() - self._told_of_outage:
                if self._send(channel, News([_NO_DATABASE], [])):
                    self._told_of_outage.add(channel)
        except Exception:
            log.exception("alerts could not be worked out")

    def _tell(self, channel: str, items: Sequence[Attention]) -> None:
        with self._instance.database.read() as db:
            told = {alert.key: alert for alert in console_work.alerts(db, channel)}
        change = news(items, told, self._settings.severity)
        if any(change) and self._send(channel, change):
            raised = [Alert(item.key, item.severity, item.text) for item in change.raised]
            cleared = [item.key for item in change.cleared]
            with self._instance.database.write(exclusive=False) as db:
                console_work.note_alerts(db, channel, raised, cleared, int(time.time()))

    def _send(self, channel: str, change: News) -> bool:
        try:
            self.channels[channel](change)
        except (OSError, HTTPException) as error:
            log.error("an alert by %s failed, and will be tried again: %s", channel, error)
            return False
        return True

    def _mail(self, email: mail.Email, change: News) -> None:
        counts = [
            f"{len(items)} {word}" for word, items in zip(("new", "resolved"), change, strict=True) if items
        ]
        urgent = "URGENT: " if any(item.severity == "urgent" for item in change.raised) else ""
        lines = [f"{i.severity.upper()}: {i.text}. {i.remedy}." for i in change.raised]
        lines += [f"Resolved: {item.text}." for item in change.cleared]
        subject = f"{urgent}{mail.own_name(self._instance)} gateway: {', '.join(counts)}"
        if refused := mail.send(email, email.to, subject, [*lines, self._settings.console_url]):
            log.error("the mail server refused an alert to %s", ", ".join(refused))

    def _post(self, webhook: Webhook, change: News) -> None:
        body = json.dumps(
            {
                "distributor": self._instance.terms.name,
                "distributor_id": self._instance.id,
                "sandbox": self._instance.settings.sandbox,
                "sent_at": int(time.time()),
                "console_url": self._settings.console_url,
                "raised": [item._asdict() for item in change.raised],
                "cleared": [{"key": item.key, "text": item.text} for item in change.cleared],
            }
        ).encode()
        headers = {"Content-Type": "application/json"}
        if webhook.secret:
            headers["Gateway-Signature"] = (
                "sha256=" + hmac.new(webhook.secret.encode(), body, "sha256").hexdigest()
            )
        url = urlsplit(webhook.url)
        context = ssl.create_default_context(cafile=webhook.ca_file or None)
        connect = partial(HTTPSConnection, context=context) if url.scheme == "https" else HTTPConnection
        with closing(connect(url.netloc, timeout=_TIMEOUT)) as connection:
            connection.request(
                "POST", (url.path or "/") + (f"?{url.query}" if url.query else ""), body, headers
            )
            if not 200 <= (status := connection.getresponse().status) < 300:
                raise HTTPException(f"the webhook answered {status}")


def start(instance: Instance, outlooks: Outlooks) -> None:
    settings = alert_settings(instance)
    alerter = Alerter(instance, settings, outlooks)
    if alerter.channels:
        loop = task.LoopingCall(deferToThread, alerter.check)
        reactor.callWhenRunning(loop.start, settings.every_seconds)
