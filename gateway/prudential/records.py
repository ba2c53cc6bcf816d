"""Keeps a retailer's ratings and instruments."""

from datetime import date
from decimal import Decimal

from gateway.deadlines import obligations
from gateway.errors import Refused, about
from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.prudential import assessment, cover, escalation, groups, interest, notices
from gateway.prudential.draws import REFERENCE as DRAW_REFERENCE
from gateway.prudential.groups import Group
from gateway.prudential.steps import CLAIM, DEMANDS
from gateway.prudential.terms import security_terms
from gateway.store import audit_log, instruments, retailers, security
from gateway.store.database import Connection
from gateway.store.instruments import Instrument
from gateway.tariffs.amounts import whole_cents
from rating import security_grades
from rating.money import as_integer, from_integer
from rating.security import ZERO, dollars
from transactions.errors import shown

WITHDRAWN = ("withdrawn", "nr", "wr")
_LONGEST_TEXT = 200


def plain_text(text: str, what: str, field: str = "reason") -> str:
    text = " ".join(text.split())
    if not text or len(text) > _LONGEST_TEXT or not text.isprintable():
        raise Refused(f"{what} is 1 to {_LONGEST_TEXT} printable characters", field=field)
    return text


def rate(
    instance: Instance, party: str, rating: str, day: date | None, actor: str, *, guarantor: bool = False
) -> bool:
    """`party` is a retailer's ID, or a guarantor's name. False if the rating is already recorded."""
    terms = security_terms(instance)
    agency, symbol = security_grades.split(rating)
    grade = None if symbol.lower() in WITHDRAWN else security_grades.grade(agency, symbol)
    symbol = grade.symbol if grade else ""
    with instance.database.write() as db:
        day, now = _past(instance, db, day), instance.now(db)
        if guarantor:
            with about("guarantor"):
                party = _guarantor(party)
        affected = (
            _backed_by(instance, db, party) if guarantor else [groups.check_member(instance, db, party)]
        )
        change, recorded = security.RatingChange(party, agency, day, symbol), security.ratings(db, [party])
        if change in recorded:
            return False
        before = next((r for r in cover.ratings_on(recorded, date.max) if r.grade.agency == agency), None)
        if not grade and not before:
            raise Refused(
                f"{party} has no rating from {security_grades.AGENCIES[agency]} to withdraw", field="rating"
            )
        security.put_rating(db, change)
        lowered = before and before.since <= day and (not grade or grade.rank > before.grade.rank)
        if lowered and not guarantor:
            days, within = business_days(instance), terms.deadlines.downgrade_report
            window = obligations.Window(
                within.section, now, days.close_of(days.add(day, within.business_days))
            )
            obligations.track(db, "report of a downgrade", f"{agency} {day}", party, window, met_at=now)
        audit_log.record(
            db, now, actor, "security: rating recorded", party, agency=agency, rating=symbol, day=day
        )
        for group in affected:
            _review(instance, db, group)
    return True


def post(
    instance: Instance,
    retailer_id: str,
    kind: str,
    amount: Decimal,
    reference: str,
    actor: str,
    *,
    issuer: str = "",
    day: date | None = None,
    expires: date | None = None,
    renews: bool = False,
) -> tuple[int, bool]:
    """The instrument's number, and False if this very one is already recorded."""
    amount, reference = whole_cents(amount), plain_text(reference, "a reference", "reference")
    kind = "-".join(kind.lower().replace("_", " ").split())
    if kind not in instruments.KINDS:
        raise Refused(
            f"{shown(kind)} is not a kind of security; choose from {', '.join(instruments.KINDS)}",
            field="kind",
        )
    if reference.startswith(DRAW_REFERENCE):
        raise Refused(f"references that begin with {DRAW_REFERENCE!r} are kept for draws", field="reference")
    if kind == instruments.CASH and (expires or renews):
        raise Refused("cash does not expire", field="expires")
    if renews and not expires:
        raise Refused("give the expiry date from which it renews each year", field="expires")
    if issuer or kind != instruments.CASH:
        issuer = plain_text(issuer, "the issuer's name", "issuer")
    with instance.database.write() as db:
        group, day = groups.check_member(instance, db, retailer_id), _past(instance, db, day)
        for row in instruments.held(db, [retailer_id]):
            if row.reference == reference:
                first = instruments.movements(db, instrument_id=row.id)[0]
                same_terms = (row.kind, row.issuer, row.expires) == (kind, issuer, expires)
                if same_terms and first.amount == as_integer(amount):
                    return row.id, False
                raise Refused(
                    f"the reference {reference!r} belongs to instrument {row.id}", field="reference"
                )
        if expires and not renews and expires < day:
            raise Refused(f"it expired after {expires}, before it was received on {day}", field="expires")
        if kind == instruments.GUARANTEE:
            with about("issuer"):
                _check_guarantor(db, group, issuer, instance.today(db))
        number = instruments.add(db, retailer_id, kind, reference, issuer, expires, renews)
        instruments.move(db, number, day, instruments.POSTED, as_integer(amount))
        detail = {"instrument": number, "kind": kind, "amount": amount, "reference": reference}
        audit_log.record(db, instance.now(db), actor, "security: posted", retailer_id, **detail)
        _review(instance, db, group)
    return number, True


def caveats(instance: Instance, expires: date | None, renews: bool) -> list[str]:
    """Security that the terms would not accept is recorded all the same, since it is held."""
    if expires and not renews and (section := security_terms(instance).must_renew):
        return [f"section {section} requires security that has no expiry, or renews itself"]
    return []


def amend(
    instance: Instance,
    number: int,
    actor: str,
    *,
    raise_to: Decimal | None = None,
    expires: date | None = None,
    non_renewal_on: date | None = None,
    failed_on: date | None = None,
) -> None:
    """A new expiry date is a renewal, and clears any notice of non-renewal or failure."""
    with instance.database.write() as db:
        row, group = _instrument(instance, db, number)
        today, changes = instance.today(db), dict[str, object]()
        if row.kind == instruments.CASH and (expires or non_renewal_on or failed_on):
            raise Refused("cash does not expire or fail")
        if expires:
            if expires < today:
                raise Refused(f"{expires} is in the past", field="expires")
            changes = {"expires": expires, "non_renewal_on": None, "failed_on": None}
        if non_renewal_on and not (expires or row.expires):
            raise Refused("it has no expiry date; give --expires too")
        for name, day in (("non_renewal_on", non_renewal_on), ("failed_on", failed_on)):
            changes |= {name: _past(instance, db, day, name.removesuffix("_on"))} if day else {}
        if changes:
            instruments.update(db, number, **changes)
        if raise_to is not None:
            if (more := as_integer(whole_cents(raise_to)) - row.balance) < 0:
                raise Refused(
                    f"it is for {dollars(from_integer(row.balance))}; to lower that, release some",
                    field="amount",
                )
            if more:
                instruments.move(db, number, today, instruments.POSTED, more)
            changes["amount"] = raise_to
        if not changes:
            raise Refused("name something to change")
        audit_log.record(
            db, instance.now(db), actor, "security: amended", row.holder, instrument=number, **changes
        )
        _review(instance, db, group)


def release(
    instance: Instance,
    number: int,
    amount: Decimal | None,
    actor: str,
    *,
    force: bool = False,
    seen: int | None = None,
) -> Decimal:
    """With no amount, all of it, with its interest to date. Returns what was released.

    `seen` is the instrument's balance in cents as the operator saw it, so that nothing is released twice.
    """
    with instance.database.write() as db:
        row, group = _instrument(instance, db, number)
        if seen not in (None, row.balance):
            raise Refused(
                f"instrument {number} has changed, and is now for {dollars(from_integer(row.balance))}"
            )
        if claims := security.steps(db, group_name=group.name, kind=CLAIM, closed_at=None):
            raise Refused(f"it is held under a claim (step {claims[0].id}); see `gateway security return`")
        today = instance.today(db)
        held = row.balance + (interest.credit(instance, db, row, today, actor) if amount is None else 0)
        released = from_integer(held) if amount is None else whole_cents(amount)
        if not 0 < released <= from_integer(held):
            raise Refused(f"instrument {number} is for {dollars(from_integer(held))}", field="amount")
        before = assessment.afresh(instance, db, group)
        instruments.move(db, number, today, instruments.RELEASED, -as_integer(released))
        after = assessment.assess(instance, db, group, today, before.projection)
        called = escalation.case_of(instance, db, before).open(*DEMANDS)
        if not force and before.cover - after.cover > (spare := ZERO if called else before.spare):
            why = [*before.errors, *(f"the {step.kind} (step {step.id}) is open" for step in called)]
            raise Refused(
                "\n".join([f"{group.name} has {dollars(spare)} to spare; --force releases more", *why])
            )
        [name] = [item.name for item in before.holdings if item.number == number]
        notices.send(instance, db, group, "Security returned", f"{dollars(released)} of {name} is released.")
        detail = {"instrument": number, "amount": released, "forced": force}
        audit_log.record(db, instance.now(db), actor, "security: released", row.holder, **detail)
        assessment.store(db, after)
        escalation.review(instance, db, after)
    return released


def _review(instance: Instance, db: Connection, group: Group) -> None:
    if security.first_day(db, group.name):
        escalation.review(instance, db, assessment.current(instance, db, group))


def _past(instance: Instance, db: Connection, day: date | None, field: str = "on") -> date:
    today = instance.today(db)
    if day and day > today:
        raise Refused(f"{day} is in the future", field=field)
    return day or today


def _guarantor(name: str) -> str:
    if (key := cover.guarantor_key(plain_text(name, "a guarantor's name", ""))).isdigit():
        raise Refused("a guarantor is known by its name, not by an ID")
    return key


def _backed_by(instance: Instance, db: Connection, key: str) -> list[Group]:
    holders = {row.holder for row in instruments.held(db, None) if cover.guarantor_key(row.issuer) == key}
    return [group for group in groups.every(instance, db) if holders.intersection(group.members)]


def _check_guarantor(db: Connection, group: Group, issuer: str, today: date) -> None:
    key = _guarantor(issuer)
    if any(key == cover.guarantor_key(retailers.known(db, member).name) for member in group.members):
        raise Refused("a retailer cannot guarantee itself")
    if not cover.ratings_on(security.ratings(db, [key]), today):
        raise Refused(f"{issuer} has no rating; first record its rating as a guarantor")


def _instrument(instance: Instance, db: Connection, number: int) -> tuple[Instrument, Group]:
    for group in groups.every(instance, db):
        for row in instruments.held(db, group.members):
            if row.id == number:
                return row, group
    raise Refused(f"no retailer has an instrument {number}; see `gateway security show`")
