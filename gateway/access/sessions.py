"""Logging in and out. Sessions and waits run by the real clock, even in a sandbox."""

import hashlib
import hmac
import logging
import secrets
from math import ceil

from gateway.access import passwords, totp, totp_keys
from gateway.access.roles import NAME, Caller, Site, site_of
from gateway.access.settings import SiteSettings
from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.store import access, audit_log
from gateway.store.database import Connection

log = logging.getLogger(__name__)

FREE_FOR_A_NAME, FREE_FOR_AN_ADDRESS = 5, 30
_FIRST_WAIT, _LONGEST_WAIT, _FORGOTTEN_AFTER = 30, 900, 3600


class Throttled(Refused):
    def __init__(self, seconds: int) -> None:
        self.seconds = seconds
        wait = f"{seconds} seconds" if seconds < 120 else f"{ceil(seconds / 60)} minutes"
        super().__init__(f"too many attempts have failed; try again in {wait}")


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def derived(secret: str, purpose: str) -> str:
    """A value that only the holder of a session's cookie can make, such as its CSRF token."""
    return hmac.new(secret.encode(), purpose.encode(), "sha256").hexdigest()


def wait_after(failures: int, free: int) -> int:
    return 0 if failures < free else min(_FIRST_WAIT << min(failures - free, 10), _LONGEST_WAIT)


def failure_key(site: Site, what: str) -> str:
    """Each site counts its own, so that nobody at the portal can make an operator wait."""
    return f"{site} {what}"


def prove(
    instance: Instance, site: Site, name: str, password: str, code: str | None, address: str, now: int
) -> None:
    """Refuses unless the password is the user's, and the code too if one is asked for.

    An attempt is counted as failed before it is checked, so that many at once gain nothing.
    """
    by_name, by_address = failure_key(site, f"name {name}"), failure_key(site, f"address {address}")
    with instance.database.write(exclusive=False) as db:
        access.forget_failures_before(db, now - _FORGOTTEN_AFTER)
        for key, free in ((by_name, FREE_FOR_A_NAME), (by_address, FREE_FOR_AN_ADDRESS)):
            before = access.lock_failures(db, key, now)
            wait = wait_after(before.failures, free)
            if wait and before.last_at + wait > now:
                raise Throttled(before.last_at + wait - now)
            access.count_failure(db, key, now)
        user = access.user(db, name)
    if user and site_of(user.role) != site:
        user = None
    right = (
        passwords.matches(user.password_hash if user else None, password)
        and user is not None
        and not user.disabled
    )
    with instance.database.write(exclusive=False) as db:
        if right and code is not None and user and user.totp_secret:
            totp_key = totp_keys.opened(instance, user)
            step = totp.matching_step(totp_key, code, now) if totp_key else None
            right = step is not None and access.use_totp_step(db, name, step)
        if right:
            access.clear_failures(db, by_name)
            access.uncount_failure(db, by_address, before.last_at)
            return
        # An unknown name is not recorded: it may be a password typed in the wrong box.
        if user:
            audit_log.record(db, instance.now(db), f"user {name}", "login failed", name, address=address)
    log.warning("a %s login from %s failed", site, address)
    raise Refused("the password is wrong" if code is None else "the name, password or code is wrong")


def log_in(
    instance: Instance, settings: SiteSettings, name: str, password: str, code: str, address: str, now: int
) -> str:
    """Returns the new session's secret."""
    name = name.strip().lower()
    prove(instance, settings.site, name if NAME.fullmatch(name) else "", password, code, address, now)
    secret = secrets.token_urlsafe(32)
    with instance.database.write(exclusive=False) as db:
        access.end_sessions_before(db, now - settings.session_hours * 3600, settings.site == "portal")
        access.add_session(db, digest(secret), name, now)
        access.update_user(db, name, logged_in_at=now)
        audit_log.record(db, instance.now(db), f"user {name}", "logged in", name, address=address)
    return secret


def log_out(instance: Instance, secret: str, caller: Caller) -> None:
    with instance.database.write(exclusive=False) as db:
        access.end_session(db, digest(secret))
        audit_log.record(db, instance.now(db), caller.actor, "logged out", caller.name)


def find(db: Connection, settings: SiteSettings, secret: str, now: int) -> tuple[Caller | None, int]:
    """The session's user, unless it has expired, and how long it has been idle."""
    row = access.session(db, digest(secret))
    if row is None or site_of(row.role) != settings.site:
        return None, 0
    idle = now - row.seen_at
    alive = idle < settings.idle_minutes * 60 and now - row.started_at < settings.session_hours * 3600
    return Caller("user", row.user_name, row.role, row.holder, row.acting_for) if alive else None, idle


def act_for(instance: Instance, secret: str, caller: Caller, retailer_id: str) -> None:
    """Only a preference: whether the caller acts for that retailer is asked at each request."""
    with instance.database.write(exclusive=False) as db:
        access.set_acting_for(db, digest(secret), retailer_id)
        audit_log.record(db, instance.now(db), caller.actor, "switched retailer", retailer_id)


def touch(instance: Instance, secret: str, now: int) -> None:
    with instance.database.write(exclusive=False) as db:
        access.touch_session(db, digest(secret), now)
