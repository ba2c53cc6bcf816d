"""The `[portal]` table of `settings.toml`."""

from pydantic import Field

from gateway.access.settings import SiteSettings
from gateway.instance.home import Instance


class PortalSettings(SiteSettings):
    site = "portal"
    root = "/portal"
    # An upload is checked while its page waits, so large files are for the other transports.
    upload_bytes: int = Field(default=16 << 20, gt=0)
    email_seconds: int = Field(default=60, gt=0)


def portal_settings(instance: Instance) -> PortalSettings:
    return instance.section("portal", PortalSettings)
