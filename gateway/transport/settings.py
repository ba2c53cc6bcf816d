"""The `[transport]` table of `settings.toml`."""

from ipaddress import ip_address

from pydantic import Field

from gateway.instance.configuration import Model
from gateway.instance.home import Instance

AS2_NAME = r"^[!-~]([ -~]{0,126}[!-~])?$"


class TransportSettings(Model):
    as2_name: str | None = Field(default=None, pattern=AS2_NAME)
    as2_bytes: int = Field(default=128 << 20, gt=0)
    public_url: str | None = Field(default=None, pattern=r"^https://[!-~]+$")
    failed_logins: int = Field(default=20, gt=0)
    attempts: int = Field(default=30, gt=0)
    retry_seconds: int = Field(default=30, gt=0)
    longest_retry_seconds: int = Field(default=3600, gt=0)
    timeout_seconds: int = Field(default=60, gt=0)
    mdn_seconds: int = Field(default=1800, gt=0)


def settings_of(instance: Instance) -> TransportSettings:
    return instance.section("transport", TransportSettings)


def own_as2_name(instance: Instance) -> str:
    return settings_of(instance).as2_name or instance.id


def is_strong(algorithm: str) -> bool:
    """Any other digest or cipher must be agreed with the retailer."""
    return algorithm not in ("sha1", "3des")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
