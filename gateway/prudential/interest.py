"""Credits interest on cash to the deposit itself."""

from datetime import date

from gateway.deadlines import yearly
from gateway.instance.home import Instance
from gateway.prudential.terms import security_terms
from gateway.store import audit_log, instruments
from gateway.store.database import Connection
from gateway.store.instruments import Instrument
from rating.errors import RatingError
from rating.money import as_integer, from_integer
from rating.security import interest


def owed(instance: Instance, db: Connection, row: Instrument, year: int, until: date) -> int:
    """Cents earned in a year before `until` and not yet credited. It compounds only at the year's end."""
    terms = security_terms(instance).interest
    if not terms or row.kind != instruments.CASH:
        return 0
    earning, balance, credited = [], 0, 0
    for move in instruments.movements(db, instrument_id=row.id):
        if (move.kind, move.reference) == (instruments.INTEREST, str(year)):
            credited += move.amount
        else:
            change = max(move.amount, -balance)
            balance += change
            earning.append((move.day, from_integer(change)))
    try:
        return as_integer(interest(earning, year, until, yearly.carried_to(year, terms.percent))) - credited
    except RatingError as error:
        raise RatingError(f"{error}; add it to security.toml") from None


def credit(instance: Instance, db: Connection, row: Instrument, until: date, actor: str) -> int:
    """All that was earned before `until`. A year that is over is credited on the next January 1."""
    total = 0
    for year in years(db, row, until):
        cents = owed(instance, db, row, year, until)
        # A year credited at the last known rate is put right once it is over and its own rate is given.
        cents = max(cents, -row.balance - total if year < until.year else 0)
        if cents:
            day = min(until, date(year + 1, 1, 1))
            instruments.move(db, row.id, day, instruments.INTEREST, cents, str(year))
            detail = {"instrument": row.id, "year": year, "amount": from_integer(cents)}
            audit_log.record(db, instance.now(db), actor, "security: interest credited", row.holder, **detail)
            total += cents
    return total


def rate_set(instance: Instance) -> yearly.YearlyFigure | None:
    terms = security_terms(instance).interest
    return (
        yearly.of_years("The rate of interest on cash", terms.percent, "security")
        if terms and terms.percent
        else None
    )


def stale_rate(instance: Instance, db: Connection) -> list[str]:
    rate = rate_set(instance)
    return rate.overdue(instance.today(db)) if rate else []


def years(db: Connection, row: Instrument, until: date) -> range:
    first = min((move.day for move in instruments.movements(db, instrument_id=row.id)), default=until)
    return range(first.year, until.year + 1)
