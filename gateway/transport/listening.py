"""Opens a port or says why it cannot, and limits the connections to it."""

import logging
from collections import Counter

from twisted.internet import error

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.transport.reactor import reactor

log = logging.getLogger(__name__)


def listen_on(name: str, factory: object, address: str, port: int) -> str:
    """Returns the address and port taken. For TLS, wrap the factory."""
    try:
        return f"{address}:{reactor.listenTCP(port, factory, backlog=256, interface=address).getHost().port}"
    except error.CannotListenError as failure:
        raise Refused(f"{name} cannot listen on {address}:{port}: {failure.socketError}") from None


def has_room(instance: Instance, transport: str, connections: Counter[str], address: str) -> bool:
    limits = instance.settings.limits
    room = connections.total() < limits.connections and connections[address] < limits.connections_per_address
    if not room:
        log.warning("%s %s: refused: too many connections", transport, address)
    return room
