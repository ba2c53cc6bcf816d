"""Starts every transport."""

from collections.abc import Callable

from gateway.instance import Instance
from gateway.listening import listen_on
from gateway.settings import Listen
from gateway.transport.sftp.server import SftpFactory


def start(instance: Instance, listen: Listen, on_arrival: Callable[[], None]) -> dict[str, str]:
    return {"sftp": listen_on("SFTP", SftpFactory(instance, on_arrival), listen.address, listen.sftp_port)}
