"""Opens a port, or says why it cannot."""

from typing import Any

from twisted.internet import error, reactor

from gateway.errors import Refused


def listen_on(name: str, factory: object, address: str, port: int) -> str:
    """Returns the address and port taken. For TLS, wrap the factory."""
    tcp: Any = reactor
    try:
        return f"{address}:{tcp.listenTCP(port, factory, backlog=256, interface=address).getHost().port}"
    except error.CannotListenError as failure:
        raise Refused(f"{name} cannot listen on {address}:{port}: {failure.socketError}") from None
