"""Email, through the server that `[alerts.email]` names."""

import smtplib
import ssl
from collections.abc import Sequence
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from functools import partial
from typing import Literal

from pydantic import Field

from gateway.instance.configuration import Model, checked
from gateway.instance.home import Instance
from gateway.instance.settings import SETTINGS_FILE
from transactions.errors import printable

_ADDRESS = r"^[^\s@,<>]+@[^\s@,<>]+$"
_TIMEOUT = 15


class Email(Model):
    host: str
    port: int = Field(default=587, gt=0, lt=65536)
    security: Literal["starttls", "tls", "none"] = "starttls"
    ca_file: str = ""
    user: str = ""
    password: str = ""
    sender: str = Field(pattern=_ADDRESS)
    to: list[str] = Field(min_length=1)


def mail_server(instance: Instance) -> Email | None:
    table = instance.settings.alerts.get("email")
    return None if table is None else checked(table, Email, f"{instance.home / SETTINGS_FILE}: alerts.email.")


def own_name(instance: Instance) -> str:
    return instance.terms.name + (" sandbox" if instance.settings.sandbox else "")


def send(email: Email, to: Sequence[str], subject: str, paragraphs: Sequence[str]) -> list[str]:
    """Returns the recipients that the server refused. Raises `OSError` if it took none."""
    message = EmailMessage()
    message["Subject"] = printable(subject)
    message["From"] = email.sender
    message["To"] = ", ".join(to)
    message["Date"] = formatdate()
    message["Message-ID"] = make_msgid(domain=email.sender.split("@")[1])
    message["Auto-Submitted"] = "auto-generated"
    message.set_content("\n\n".join(map(printable, paragraphs)), cte="quoted-printable")
    context = ssl.create_default_context(cafile=email.ca_file or None)
    connect = partial(smtplib.SMTP_SSL, context=context) if email.security == "tls" else smtplib.SMTP
    with connect(email.host, email.port, timeout=_TIMEOUT) as server:
        if email.security == "starttls":
            server.starttls(context=context)
        if email.user:
            server.login(email.user, email.password)
        return list(server.send_message(message))
