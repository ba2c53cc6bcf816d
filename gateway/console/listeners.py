"""Starts the console."""

from gateway.console.site import console_site
from gateway.instance import Instance
from gateway.listening import LOOPBACK, listen_on
from gateway.settings import Listen


def start(instance: Instance, listen: Listen) -> dict[str, str]:
    return {"console": listen_on("the console", console_site(instance), LOOPBACK, listen.console_port)}
