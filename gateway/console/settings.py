"""The `[console]` and `[alerts]` tables of `settings.toml`."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from pydantic import Field, IPvAnyAddress, field_validator

from gateway.access.settings import SiteSettings
from gateway.exchange.capability import Severity
from gateway.instance.configuration import Model
from gateway.instance.home import Instance
from gateway.transport.mail import Email
from gateway.transport.settings import is_loopback


class ConsoleSettings(SiteSettings):
    site = "console"
    root = ""
    address: IPvAnyAddress = ip_address("127.0.0.1")
    tls: bool = False
    upload_bytes: int = Field(default=256 << 20, gt=0)
    quiet_days: int = Field(default=7, gt=0)
    public_metrics: bool = False

    @property
    def secure(self) -> bool:
        """Off loopback, no setting turns TLS off."""
        return self.tls or not self.address.is_loopback


class Webhook(Model):
    url: str
    secret: str = ""
    ca_file: str = ""

    @field_validator("url")
    @classmethod
    def _is_private(cls, url: str) -> str:
        parts = urlsplit(url)
        local = parts.scheme == "http" and is_loopback(parts.hostname or "")
        if not parts.hostname or parts.port == 0 or not (local or parts.scheme == "https"):
            raise ValueError("give an https:// address, or an http:// one on loopback")
        return url


class AlertSettings(Model):
    severity: Severity = "warning"
    every_seconds: int = Field(default=60, gt=0)
    console_url: str = ""
    email: Email | None = None
    webhook: Webhook | None = None


def console_settings(instance: Instance) -> ConsoleSettings:
    return instance.section("console", ConsoleSettings)


def alert_settings(instance: Instance) -> AlertSettings:
    return instance.section("alerts", AlertSettings)
