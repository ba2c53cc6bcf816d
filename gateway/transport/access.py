"""Who is calling, and what they may do. Asked again for each request, so that a revocation bites at once."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from gateway.errors import Refused
from gateway.exchange import credentials
from gateway.exchange.folders import Folders
from gateway.instance.home import Instance
from gateway.store import credentials as stored
from gateway.store import partners, retailers
from gateway.store.database import Connection
from gateway.transport.policy import Policy, policy_of
from transactions.errors import shown


class Denied(Refused):
    """The caller is not let in. The message says what an operator can do about it."""


class TooFast(Refused):
    """The retailer has sent its limit of files for this minute."""


@dataclass(frozen=True)
class Caller:
    retailer_id: str
    fingerprint: str
    holder: str
    policy: Policy

    def via(self, transport: str) -> str:
        agent = "" if self.holder == self.retailer_id else f" agent {self.holder}"
        return f"{transport} {self.fingerprint}{agent}"

    def folders(
        self, instance: Instance, area: str, transport: str, on_arrival: Callable[[], None]
    ) -> Folders:
        return Folders(instance, self.retailer_id, area, self.via(transport), on_arrival)


def admit(db: Connection, retailer_id: str, fingerprint: str, address: str) -> Caller:
    rows = [row for row in stored.acting_for(db, retailer_id) if row.fingerprint == fingerprint]
    usable = [row for row in rows if not credentials.fault(row, time.time())]
    if rows and not usable:
        raise Denied(f"{_called(rows[0])} {credentials.fault(rows[0], time.time())}")
    if not rows:
        others = stored.with_fingerprint(db, fingerprint)
        whose = f"it belongs to {others[0].holder}" if others else "if it should be, run `gateway cert add`"
        raise Denied(f"{fingerprint} is not a key of {shown(retailer_id)}; {whose}")
    policy = policy_of(db, retailer_id)
    check_address(policy, retailer_id, address)
    return Caller(retailer_id, fingerprint, usable[0].holder, policy)


def admit_certificate(db: Connection, fingerprint: str, retailer_id: str | None, address: str) -> Caller:
    """The certificate names the retailer, unless it is an agent's."""
    rows = stored.with_fingerprint(db, fingerprint)
    if not rows:
        raise Denied(f"the certificate {fingerprint} is not on file; if it should be, run `gateway cert add`")
    if retailer_id is None:
        holder = rows[0].holder
        clients = [holder] if retailers.get(db, holder) else stored.clients_of(db, holder)
        if len(clients) != 1:
            raise Denied(f"the agent {holder} acts for {len(clients)} retailers; name one with ?retailer=ID")
        retailer_id = clients[0]
    return admit(db, retailer_id, fingerprint, address)


def check_address(policy: Policy, retailer_id: str, address: str) -> None:
    if not policy.admits(address):
        raise Denied(
            f"{address} is not an address of {retailer_id}; see `gateway retailer transport --address`"
        )


def check_rate(instance: Instance, db: Connection, caller: Caller) -> None:
    limit = caller.policy.files_per_minute
    if limit and partners.uploads_since(db, caller.retailer_id, instance.now(db) - 60) >= limit:
        raise TooFast(f"{caller.retailer_id} may send {limit} files a minute; try again shortly")


def _called(row: stored.Credential) -> str:
    return f"{row.holder}'s {'key' if row.kind == credentials.SSH else 'certificate'} {row.fingerprint}"
