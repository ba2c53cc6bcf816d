"""Starts the console and its alerts."""

from collections.abc import Sequence

from gateway.console import alerts, tasks
from gateway.console.outlook import Outlooks
from gateway.console.server import console_site
from gateway.console.settings import console_settings
from gateway.exchange.capability import Capability
from gateway.instance.home import Instance
from gateway.instance.settings import Listen
from gateway.transport.listening import listen_on
from gateway.transport.tls import secured


def start(instance: Instance, listen: Listen, capabilities: Sequence[Capability]) -> dict[str, str]:
    settings = console_settings(instance)
    outlooks = Outlooks(instance, settings, capabilities)
    site = console_site(instance, settings, outlooks)
    factory = secured(instance, site) if settings.secure else site
    address = listen_on("the console", factory, str(settings.address), listen.console_port)
    tasks.forget_interrupted(instance)
    alerts.start(instance, outlooks)
    return {"console": address}
