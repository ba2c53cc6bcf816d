"""Starts every transport."""

from collections.abc import Callable

from gateway.instance.home import Instance
from gateway.instance.settings import Listen
from gateway.transport.https.routes import Pages
from gateway.transport.https.server import https_factory
from gateway.transport.listening import listen_on
from gateway.transport.push.courier import Courier
from gateway.transport.settings import settings_of
from gateway.transport.sftp.server import SftpFactory
from gateway.transport.throttle import Throttle


def start(
    instance: Instance, listen: Listen, on_arrival: Callable[[], None], portal: Pages
) -> dict[str, str]:
    throttle = Throttle(instance)
    sftp = SftpFactory(instance, throttle, on_arrival)
    addresses = {"sftp": listen_on("SFTP", sftp, listen.address, listen.sftp_port)}
    if listen.https_port is not None:
        https = https_factory(instance, throttle, on_arrival, portal)
        addresses["https"] = listen_on("HTTPS", https, listen.address, listen.https_port)
    url = public_url(instance, listen, addresses)
    Courier(instance, url and f"{url}/as2").start()
    return addresses


def public_url(instance: Instance, listen: Listen, addresses: dict[str, str]) -> str:
    """Where retailers reach the HTTPS listener. It is empty if that is not known."""
    if url := settings_of(instance).public_url:
        return url.rstrip("/")
    is_one_address = ":" not in listen.address and listen.address not in ("", "0.0.0.0")
    return f"https://{addresses['https']}" if "https" in addresses and is_one_address else ""
