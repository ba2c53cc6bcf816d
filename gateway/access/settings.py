"""What the console's settings and the portal's have in common."""

from typing import ClassVar

from pydantic import Field

from gateway.access.roles import Site
from gateway.instance.configuration import Model


class SiteSettings(Model):
    """Every address of the site begins with `root`."""

    site: ClassVar[Site]
    root: ClassVar[str]
    idle_minutes: int = Field(default=30, gt=1)
    session_hours: int = Field(default=12, gt=0)

    @property
    def secure(self) -> bool:
        return True
