"""Tokens for the JSON API and for Prometheus. A token reads, and changes nothing."""

import secrets
import time

from gateway.access.roles import Caller, check_role, checked_name
from gateway.access.sessions import digest
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.store import access, audit_log
from gateway.store.database import Connection

LONGEST_DAYS = 3650
HOW_TO_SEND = "send a token as `Authorization: Bearer ...`; `gateway token add` makes one"


def add_token(instance: Instance, name: str, role: str, days: int, actor: str) -> str:
    """Returns the token, which cannot be shown again."""
    name, secret, now = checked_name(name), f"gw_{secrets.token_urlsafe(32)}", int(time.time())
    check_role(role)
    if not 1 <= days <= LONGEST_DAYS:
        raise Refused(f"a token lasts 1 to {LONGEST_DAYS} days")
    with instance.database.write() as db:
        if any(token.name == name for token in access.every_token(db)):
            raise Refused(f"the token {name} already exists")
        access.add_token(db, access.Token(name, digest(secret), role, now, now + days * 86_400))
        audit_log.record(db, instance.now(db), actor, "token added", name, role=role, days=days)
    return secret


def revoke_token(instance: Instance, name: str, actor: str) -> None:
    name = checked_name(name)
    with instance.database.write() as db:
        if not access.remove_token(db, name):
            raise Refused(f"there is no token {name}")
        audit_log.record(db, instance.now(db), actor, "token revoked", name)


def find(db: Connection, secret: str, now: int) -> Caller | None:
    row = access.token(db, digest(secret))
    return Caller("token", row.name, row.role) if row and now < row.expires_at else None


def listing(instance: Instance, db: Connection) -> list[dict[str, str]]:
    show = instance.calendar.show
    return [
        {"name": row.name, "role": row.role, "created": show(row.created_at), "expires": show(row.expires_at)}
        for row in access.every_token(db)
    ]
