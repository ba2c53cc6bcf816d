"""A logged-in retailer's standing, for as long as its connection lasts."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from gateway.exchange.folders import Folders
from gateway.instance.home import Instance
from gateway.transport import access
from gateway.transport.reactor import off_reactor

log = logging.getLogger(__name__)


@dataclass
class Visit:
    instance: Instance
    caller: access.Caller
    address: str
    on_arrival: Callable[[], None]

    @property
    def file_limit(self) -> int:
        return self.caller.policy.size_limit(self.instance.settings.limits.file_bytes)

    async def folders(self, area: str, uploading: bool = False) -> Folders:
        """The key is checked again each time, so revoking it also stops a session that is open."""
        try:
            await off_reactor(self._check, uploading)
        except (access.Denied, access.TooFast) as error:
            log.warning("sftp %s: refused: %s", self.address, error)
            raise
        return self.caller.folders(self.instance, area, "sftp", self.on_arrival)

    def _check(self, uploading: bool) -> None:
        with self.instance.database.read() as db:
            self.caller = access.admit(db, self.caller.retailer_id, self.caller.fingerprint, self.address)
            if uploading:
                access.check_rate(self.instance, db, self.caller)
