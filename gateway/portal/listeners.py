"""Starts the portal's emails. Its pages are served by the HTTPS listener."""

from twisted.internet import task
from twisted.internet.threads import deferToThread

from gateway.instance.home import Instance
from gateway.portal import emails
from gateway.portal.settings import portal_settings
from gateway.transport.mail import mail_server
from gateway.transport.reactor import reactor


def start(instance: Instance, public_url: str) -> None:
    """`public_url` is the listener's, and is empty if it is not known."""
    if server := mail_server(instance):
        settings = portal_settings(instance)
        url = public_url and public_url + settings.root
        loop = task.LoopingCall(deferToThread, emails.send_due, instance, server, url)
        reactor.callWhenRunning(loop.start, settings.email_seconds)
