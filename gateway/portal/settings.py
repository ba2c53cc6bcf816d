"""The `[portal]` table of `settings.toml`."""

from gateway.access.settings import SiteSettings
from gateway.instance.home import Instance


class PortalSettings(SiteSettings):
    site = "portal"
    root = "/portal"


def portal_settings(instance: Instance) -> PortalSettings:
    return instance.section("portal", PortalSettings)
