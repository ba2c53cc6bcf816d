"""The users of the console and the portal, their sessions, API tokens and failed logins."""

from typing import NamedTuple

import sqlalchemy as sa

from gateway.store import bulk, rows
from gateway.store.database import Connection
from gateway.store.tables.console import api_tokens, login_failures
from gateway.store.tables.console import console_sessions as sessions
from gateway.store.tables.console import console_users as users


class User(NamedTuple):
    name: str
    role: str
    password_hash: str
    totp_secret: str = ""
    totp_step: int = 0
    disabled: bool = False
    logged_in_at: int | None = None
    holder: str = ""


class Session(NamedTuple):
    user_name: str
    role: str
    started_at: int
    seen_at: int
    holder: str
    acting_for: str | None


class Token(NamedTuple):
    name: str
    digest: str
    role: str
    created_at: int
    expires_at: int


class Failures(NamedTuple):
    failures: int
    last_at: int


def add_user(db: Connection, new: User) -> None:
    db.execute(users.insert().values(new._asdict()))


def user(db: Connection, name: str) -> User | None:
    return rows.first(db, User, rows.select(User, users).where(users.c.name == name))


def every_user(db: Connection) -> list[User]:
    return rows.every(db, User, rows.select(User, users).order_by(users.c.name))


def update_user(db: Connection, name: str, **values: object) -> None:
    db.execute(users.update().where(users.c.name == name).values(**values))


def replace_totp_secret(db: Connection, seen: User, secret: str) -> None:
    """Unless it has changed since it was seen."""
    db.execute(
        users.update().filter_by(name=seen.name, totp_secret=seen.totp_secret).values(totp_secret=secret)
    )


def use_totp_step(db: Connection, name: str, step: int) -> bool:
    """False if that step, or a later one, was used already."""
    unused = users.update().where(users.c.name == name, users.c.totp_step < step)
    return db.execute(unused.values(totp_step=step)).rowcount == 1


def add_session(db: Connection, digest: str, name: str, at: int) -> None:
    db.execute(sessions.insert().values(digest=digest, user_name=name, started_at=at, seen_at=at))


def session(db: Connection, digest: str) -> Session | None:
    query = rows.select(Session, sessions, users).join_from(sessions, users)
    return rows.first(db, Session, query.where(sessions.c.digest == digest, ~users.c.disabled))


def touch_session(db: Connection, digest: str, at: int) -> None:
    db.execute(sessions.update().where(sessions.c.digest == digest).values(seen_at=at))


def set_acting_for(db: Connection, digest: str, retailer_id: str) -> None:
    db.execute(sessions.update().where(sessions.c.digest == digest).values(acting_for=retailer_id))


def end_session(db: Connection, digest: str) -> None:
    db.execute(sessions.delete().where(sessions.c.digest == digest))


def end_sessions_of(db: Connection, name: str, keep: str = "") -> None:
    db.execute(sessions.delete().where(sessions.c.user_name == name, sessions.c.digest != keep))


def end_sessions_before(db: Connection, started_at: int, of_holders: bool) -> None:
    """Either those of retailers and agents, or those of the distributor's staff."""
    names = sa.select(users.c.name).where((users.c.holder != "") if of_holders else (users.c.holder == ""))
    db.execute(sessions.delete().where(sessions.c.started_at < started_at, sessions.c.user_name.in_(names)))


def add_token(db: Connection, new: Token) -> None:
    db.execute(api_tokens.insert().values(new._asdict()))


def token(db: Connection, digest: str) -> Token | None:
    return rows.first(db, Token, rows.select(Token, api_tokens).where(api_tokens.c.digest == digest))


def every_token(db: Connection) -> list[Token]:
    return rows.every(db, Token, rows.select(Token, api_tokens).order_by(api_tokens.c.name))


def remove_token(db: Connection, name: str) -> bool:
    return db.execute(api_tokens.delete().where(api_tokens.c.name == name)).rowcount == 1


def lock_failures(db: Connection, key: str, at: int) -> Failures:
    """The key's row, held until commit so that simultaneous attempts are counted one by one."""
    statement = bulk.upsert(db, login_failures).values(key=key, failures=0, last_at=at)
    locking = statement.on_conflict_do_update(index_elements=["key"], set_={"key": key})
    return rows.one(db, Failures, locking.returning(login_failures.c.failures, login_failures.c.last_at))


def count_failure(db: Connection, key: str, at: int) -> None:
    found = login_failures.update().where(login_failures.c.key == key)
    db.execute(found.values(failures=login_failures.c.failures + 1, last_at=at))


def uncount_failure(db: Connection, key: str, last_at: int) -> None:
    found = login_failures.update().where(login_failures.c.key == key, login_failures.c.failures > 0)
    db.execute(found.values(failures=login_failures.c.failures - 1, last_at=last_at))


def clear_failures(db: Connection, key: str) -> None:
    db.execute(login_failures.delete().where(login_failures.c.key == key))


def forget_failures_before(db: Connection, at: int) -> None:
    db.execute(login_failures.delete().where(login_failures.c.last_at < at))
