"""The console's users, sessions, API tokens and failed logins."""

from collections.abc import Sequence

import sqlalchemy as sa

from gateway.store import bulk
from gateway.store.database import Connection, Row
from gateway.store.tables.console import api_tokens, login_failures
from gateway.store.tables.console import console_sessions as sessions
from gateway.store.tables.console import console_users as users


def add_user(db: Connection, name: str, role: str, password_hash: str) -> None:
    blank = {"totp_secret": "", "totp_step": 0, "disabled": False}
    db.execute(users.insert().values(name=name, role=role, password_hash=password_hash, **blank))


def user(db: Connection, name: str) -> Row:
    return db.execute(users.select().where(users.c.name == name)).first()


def every_user(db: Connection) -> Sequence[Row]:
    return db.execute(users.select().order_by(users.c.name)).all()


def update_user(db: Connection, name: str, **values: object) -> None:
    db.execute(users.update().where(users.c.name == name).values(**values))


def use_totp_step(db: Connection, name: str, step: int) -> bool:
    """False if that step, or a later one, was used already."""
    unused = users.update().where(users.c.name == name, users.c.totp_step < step)
    return db.execute(unused.values(totp_step=step)).rowcount == 1


def add_session(db: Connection, digest: str, name: str, at: int) -> None:
    db.execute(sessions.insert().values((digest, name, at, at)))


def session(db: Connection, digest: str) -> Row:
    query = sa.select(sessions, users.c.role).join(users)
    return db.execute(query.where(sessions.c.digest == digest, ~users.c.disabled)).first()


def touch_session(db: Connection, digest: str, at: int) -> None:
    db.execute(sessions.update().where(sessions.c.digest == digest).values(seen_at=at))


def end_session(db: Connection, digest: str) -> None:
    db.execute(sessions.delete().where(sessions.c.digest == digest))


def end_sessions_of(db: Connection, name: str, keep: str = "") -> None:
    db.execute(sessions.delete().where(sessions.c.user_name == name, sessions.c.digest != keep))


def end_sessions_before(db: Connection, started_at: int) -> None:
    db.execute(sessions.delete().where(sessions.c.started_at < started_at))


def add_token(db: Connection, name: str, digest: str, role: str, at: int, expires_at: int) -> None:
    db.execute(api_tokens.insert().values((name, digest, role, at, expires_at)))


def token(db: Connection, digest: str) -> Row:
    return db.execute(api_tokens.select().where(api_tokens.c.digest == digest)).first()


def every_token(db: Connection) -> Sequence[Row]:
    return db.execute(api_tokens.select().order_by(api_tokens.c.name)).all()


def remove_token(db: Connection, name: str) -> bool:
    return db.execute(api_tokens.delete().where(api_tokens.c.name == name)).rowcount == 1


def lock_failures(db: Connection, key: str, at: int) -> Row:
    """The key's row, held until commit so that simultaneous attempts are counted one by one."""
    statement = bulk.upsert(db, login_failures).values(key=key, failures=0, last_at=at)
    locking = statement.on_conflict_do_update(index_elements=["key"], set_={"key": key})
    return db.execute(locking.returning(login_failures)).one()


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
