"""Users, API tokens and the audit log."""

import json

from gateway.access import sessions, tokens, users
from gateway.access.roles import ROLES, checked_name
from gateway.store import audit_log, credentials
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, download, page
from gateway.web.visit import PAGE, Data, Done, Download, Visit, as_csv, found, paged

_EXPORTED = 100_000


@page("/users", "users.html", "administrator")
def everyone(visit: Visit, db: Connection) -> Data:
    instance = visit.instance
    return {
        "users": users.listing(instance, db),
        "tokens": tokens.listing(instance, db),
        "roles": ROLES,
        "firms": _firms(visit, db),
    }


@page("/users/<id:name>", "user.html", "administrator", api=False)
def user(visit: Visit, db: Connection, name: str) -> Data:
    known = {each["name"]: each for each in users.listing(visit.instance, db)}
    return {**found(known.get(name), f"user {name}"), "roles": ROLES, "firms": _firms(visit, db)}


def _firms(visit: Visit, db: Connection) -> dict[str, str]:
    agents = {agent_id: f"{name} (agent)" for agent_id, name in credentials.agent_names(db).items()}
    return {**visit.retailer_names, **agents}


@action("/users", everyone, "administrator")
def add_user(visit: Visit) -> Done:
    name = visit.form.required("name", checked_name)
    password = users.add_user(visit.instance, name, visit.form.choice("role", ROLES), visit.actor)
    return Done("/users", f"Added {name}. Pass on this password now, as it is not shown again:", password)


@action("/users/portal/new", everyone, "administrator")
def add_portal_user(visit: Visit) -> Done:
    name, holder = visit.form.required("name", checked_name), visit.form.required("holder", str)
    password = users.add_portal_user(visit.instance, name, holder, visit.actor)
    return Done("/users", f"Added {name}. Pass on this password now, as it is not shown again:", password)


@action("/users/<id:name>", user, "administrator")
def change_user(visit: Visit, name: str) -> Done:
    role, disabled = visit.form.choice("role", ROLES), visit.form.flag("disabled")
    users.change_user(visit.instance, name, visit.actor, role=role, disabled=disabled)
    return Done("/users", f"Saved {name}.")


@action("/users/<id:name>/password", user, "administrator")
def reset_password(visit: Visit, name: str) -> Done:
    password = users.set_password(
        visit.instance, name, visit.actor, keep_session=sessions.digest(visit.session)
    )
    return Done("/users", "Pass on this password now, as it is not shown again:", password)


@action("/users/<id:name>/totp-off", user, "administrator")
def reset_totp(visit: Visit, name: str) -> Done:
    users.stop_totp(visit.instance, name, visit.actor)
    return Done(f"/users/{name}", f"{name} can log in without a code.")


@action("/tokens", everyone, "administrator")
def add_token(visit: Visit) -> Done:
    name, days = visit.form.required("name", checked_name), visit.form.required("days", forms.whole)
    token = tokens.add_token(visit.instance, name, visit.form.choice("role", ROLES), days, visit.actor)
    return Done("/users", f"Added {name}. Copy the token now, as it is not shown again:", token)


@action("/tokens/revoke", everyone, "administrator")
def revoke_token(visit: Visit) -> Done:
    tokens.revoke_token(visit.instance, visit.form.text("name"), visit.actor)
    return Done("/users", "The token is revoked.")


@page("/audit", "audit.html", "administrator")
def audit(visit: Visit, db: Connection) -> Data:
    rows, following = paged(
        audit_log.matching(db, visit.query.text("text"), visit.before, PAGE + 1), "number"
    )
    entries = [row._asdict() | {"at": visit.show(row.at), "detail": json.loads(row.detail)} for row in rows]
    return {"entries": entries, "next": following}


@download("/audit.csv", "administrator")
def audit_export(visit: Visit, db: Connection) -> Download:
    rows = audit_log.matching(db, visit.query.text("text"), visit.before, _EXPORTED)
    shown = ((row._asdict() | {"at": visit.show(row.at)}).values() for row in rows)
    return as_csv("audit.csv", audit_log.AuditEntry._fields, map(list, shown))
