"""Named users. They are disabled and never removed, so that the audit log's names keep their meaning."""

import time
from typing import TypedDict

from gateway.access import passwords, sessions, totp, totp_keys
from gateway.access.roles import RETAILER, check_role, checked_name, site_of
from gateway.errors import Refused
from gateway.exchange.credentials import check_holder
from gateway.instance.home import Instance
from gateway.store import access, audit_log
from gateway.store.database import Connection


class Listed(TypedDict):
    name: str
    role: str
    holder: str
    totp: bool
    disabled: bool
    last_login: str | None


def add_user(instance: Instance, name: str, role: str, actor: str, password: str | None = None) -> str:
    """Returns the password, which is random unless one is given."""
    check_role(role)
    return _add(instance, name, role, "", actor, password)


def add_portal_user(
    instance: Instance, name: str, holder: str, actor: str, password: str | None = None
) -> str:
    """A login to the portal, for someone at a retailer or at an agent."""
    with instance.database.read() as db:
        check_holder(db, holder)
    return _add(instance, name, RETAILER, holder, actor, password)


def _add(instance: Instance, name: str, role: str, holder: str, actor: str, password: str | None) -> str:
    name = checked_name(name)
    password = passwords.random_password() if password is None else password
    hashed = passwords.hashed(password, name)
    with instance.database.write() as db:
        if access.user(db, name):
            raise Refused(f"the user {name} already exists", field="name")
        access.add_user(db, access.User(name, role, hashed, holder=holder))
        detail = {"role": role, "holder": holder} if holder else {"role": role}
        audit_log.record(db, instance.now(db), actor, "user added", name, **detail)
    return password


def set_password(
    instance: Instance, name: str, actor: str, password: str | None = None, keep_session: str = ""
) -> str:
    """Also ends the user's other sessions, and lifts any wait after failed logins."""
    name = checked_name(name)
    password = passwords.random_password() if password is None else password
    hashed = passwords.hashed(password, name)
    with instance.database.write() as db:
        user = known(db, name)
        access.update_user(db, name, password_hash=hashed)
        access.end_sessions_of(db, name, keep_session)
        access.clear_failures(db, sessions.failure_key(site_of(user.role), f"name {name}"))
        audit_log.record(db, instance.now(db), actor, "password set", name)
    return password


def change_user(
    instance: Instance, name: str, actor: str, *, role: str | None = None, disabled: bool | None = None
) -> None:
    with instance.database.write() as db:
        user = known(db, checked_name(name))
        if role and user.holder:
            raise Refused(f"{user.name} is a login to the portal, and cannot have a role in the console")
        if role:
            check_role(role)
        role, disabled = role or user.role, user.disabled if disabled is None else disabled
        in_charge = [u.name for u in access.every_user(db) if u.role == "administrator" and not u.disabled]
        if in_charge == [user.name] and (disabled or role != "administrator"):
            raise Refused(f"{user.name} is the only administrator; add another first")
        access.update_user(db, user.name, role=role, disabled=disabled)
        if disabled:
            access.end_sessions_of(db, user.name)
        audit_log.record(db, instance.now(db), actor, "user changed", user.name, role=role, disabled=disabled)


def start_totp(instance: Instance, name: str, secret: str, code: str, actor: str) -> None:
    """The code proves that the app holds the secret, so nobody is locked out by a failed scan."""
    step = totp.matching_step(secret, code, int(time.time()))
    if step is None:
        raise Refused("that is not the code for this key; check the phone's clock, and type the current one")
    with instance.database.write() as db:
        access.update_user(db, name, totp_secret=totp_keys.sealed(instance, name, secret), totp_step=step)
        audit_log.record(db, instance.now(db), actor, "second factor turned on", name)


def stop_totp(instance: Instance, name: str, actor: str) -> None:
    with instance.database.write() as db:
        user = known(db, checked_name(name))
        access.update_user(db, user.name, totp_secret="")
        audit_log.record(db, instance.now(db), actor, "second factor turned off", user.name)


def listing(instance: Instance, db: Connection) -> list[Listed]:
    return [
        {
            "name": user.name,
            "role": user.role,
            "holder": user.holder,
            "totp": bool(user.totp_secret),
            "disabled": user.disabled,
            "last_login": instance.calendar.show(user.logged_in_at) if user.logged_in_at else None,
        }
        for user in access.every_user(db)
    ]


def known(db: Connection, name: str) -> access.User:
    if user := access.user(db, name):
        return user
    raise Refused(f"there is no user {name}")
