"""Which retailer IDs are assessed together."""

from collections.abc import Sequence
from typing import NamedTuple

from gateway.errors import Refused
from gateway.exchange.retailers import business_name
from gateway.instance.home import Instance
from gateway.prudential.steps import ENDED, WARNINGS
from gateway.prudential.terms import security_terms
from gateway.store import audit_log, retailers, security, security_sites
from gateway.store.database import Connection
from transactions.errors import shown


class Group(NamedTuple):
    """An ID that is in no group is one by itself, and its own name."""

    name: str
    members: tuple[str, ...]


def every(instance: Instance, db: Connection) -> list[Group]:
    """The default supplier provides no security."""
    joined, by_function = security.members(db), security_terms(instance).group_by_business_function
    found: dict[str, list[str]] = {}
    for retailer in retailers.every(db):
        if retailer.id != instance.settings.default_supplier:
            name = retailer.id
            if row := joined.get(retailer.id):
                name = f"{row.company}/{row.business_function}" if by_function else row.company
            found.setdefault(name, []).append(retailer.id)
    return [Group(name, tuple(members)) for name, members in found.items()]


def find(instance: Instance, db: Connection, name: str) -> Group:
    """By its name, or by any of its IDs."""
    for group in every(instance, db):
        if name == group.name or name in group.members:
            return group
    if name == instance.settings.default_supplier:
        raise Refused(f"{name} is the default supplier, which provides no security")
    raise Refused(f"there is no retailer or group {shown(name)}")


def check_member(instance: Instance, db: Connection, retailer_id: str) -> Group:
    group = find(instance, db, retailer_id)
    if retailer_id not in group.members:
        raise Refused(f"{group.name} is a group; name one of its IDs: {', '.join(group.members)}")
    return group


def regroup(
    instance: Instance, retailer_ids: Sequence[str], company: str | None, function: str | None, actor: str
) -> list[Group]:
    """With no `company`, each ID stands alone again. Returns the groups that the IDs are now in."""
    by_function = security_terms(instance).group_by_business_function
    if company is not None:
        company = business_name(company)
        if company.isdigit() or "/" in company:
            raise Refused("a group's name has no slash, and is not only digits")
    if function and not by_function:
        raise Refused(
            f"{instance.terms.name} does not group IDs by business function", field="business_function"
        )
    with instance.database.write() as db:
        before = every(instance, db)
        for retailer_id in retailer_ids:
            check_member(instance, db, retailer_id)
            if company is None:
                security.remove_member(db, retailer_id)
            else:
                code = _function_of(db, retailer_id, function) if by_function else ""
                security.put_member(db, security.Member(retailer_id, company, code))
        after, now = every(instance, db), instance.now(db)
        for group in set(before) - set(after):
            _dissolve(db, group, now)
        if before != after:
            audit_log.record(db, now, actor, "security regrouped", company or "", retailers=retailer_ids)
    return [group for group in after if set(group.members) & set(retailer_ids)]


def _function_of(db: Connection, retailer_id: str, given: str | None) -> str:
    codes = {
        code.strip().upper()
        for code in ([given] if given else security_sites.business_functions(db, retailer_id))
    }
    if len(codes) != 1:
        carried = f"the codes {', '.join(sorted(codes))}" if codes else "no business function code"
        raise Refused(
            f"the enrolments of {retailer_id} carry {carried}; give --business-function",
            field="business_function",
        )
    if not (code := codes.pop()).isalnum():
        raise Refused(f"{shown(code)} is not a business function code", field="business_function")
    return code


def _dissolve(db: Connection, group: Group, now: int) -> None:
    """Its history was that of other members, so it goes."""
    for step in security.steps(db, group_name=group.name, closed_at=None):
        if step.kind not in WARNINGS:
            raise Refused(
                f"{group.name} has an open {step.kind} (step {step.id}); settle it before regrouping"
            )
        security.update_step(db, step.id, closed_at=now, outcome=ENDED)
    security.forget_group(db, group.name)
