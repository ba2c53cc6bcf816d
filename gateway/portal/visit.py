"""A visit to the portal, and whose data it may see."""

from collections.abc import Callable
from dataclasses import dataclass, field

from gateway.access import sessions
from gateway.portal import request_forms
from gateway.settlement import schedule
from gateway.store import credentials, retailers
from gateway.store.database import Connection
from gateway.store.retailers import Retailer
from gateway.transport import access
from gateway.transport.policy import Policy, policy_of
from gateway.web.visit import Forbidden, Visit


@dataclass(kw_only=True)
class PortalVisit(Visit):
    """`clients` are the retailers that the login acts for, and `chosen` is the one that it is looking at."""

    on_arrival: Callable[[], None]
    clients: list[Retailer] = field(default_factory=list)
    chosen: Retailer | None = None
    policy: Policy | None = None

    def admit(self, db: Connection) -> None:
        """Asked again for each request, so that an agent's dismissal bites at once."""
        holder = self.user.holder
        own = retailers.get(db, holder)
        self.clients = [own] if own else [retailers.known(db, c) for c in credentials.clients_of(db, holder)]
        if self.clients:
            wanted = (client for client in self.clients if client.id == self.user.acting_for)
            self.chosen = next(wanted, self.clients[0])
            self.policy = policy_of(db, self.chosen.id)

    @property
    def retailer(self) -> Retailer:
        """The only retailer whose data this request may read or change."""
        if not (self.chosen and self.policy):
            raise Forbidden("your firm does not act for any retailer now")
        if not self.policy.admits(self.address):
            raise Forbidden(f"{self.chosen.name} has not agreed to connect from your address, {self.address}")
        return self.chosen

    @property
    def retailer_id(self) -> str:
        return self.retailer.id

    @property
    def firm(self) -> str:
        """The retailer or agent that the user works for. An agent manages its own keys, and no retailer's."""
        return self.sender.holder

    @property
    def sender(self) -> access.Caller:
        """The caller as the transports know one, with the login in the place of a key."""
        retailer_id = self.retailer_id
        assert self.policy
        return access.Caller(retailer_id, self.actor, self.user.holder, self.policy)

    @property
    def is_agent(self) -> bool:
        return all(client.id != self.user.holder for client in self.clients)

    @property
    def retailer_names(self) -> dict[str, str]:
        return {client.id: client.name for client in self.clients}

    @property
    def is_settled_here(self) -> bool:
        with self.instance.database.read() as db:
            return schedule.settles(self.instance, db)

    def form_name(self, kind: str) -> str | None:
        return request_forms.name_for(self.instance.profile, kind)

    @property
    def sees_customers(self) -> bool:
        return True

    @property
    def csrf(self) -> str:
        """A form that was filled in for one retailer cannot be sent for another, chosen in another tab."""
        return sessions.derived(self.session, f"csrf {self.chosen.id if self.chosen else ''}")
