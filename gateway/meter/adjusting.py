"""Records a meter error or unauthorized use, once, and corrects the reads that are already held."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.errors import Refused
from gateway.imports.importing import Problems, Report
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.corrections import meter_on
from gateway.meter.coverage import gaps
from gateway.meter.meter_changes import known_meter
from gateway.meter.read_import import ReadImport
from gateway.store import audit_log, meters, reads
from gateway.store.database import Connection
from gateway.store.meters import METER_ERROR, UNAUTHORIZED, Correction, Meter
from rating.money import plain

# Percent. The bounds are ours, not a tariff's.
_MOST_SLOW = 90
_MOST_FAST = 100


class Adjusted(NamedTuple):
    """How many reads were replaced, and the days that the correction covers."""

    reads: int
    first: date
    last: date


def correct_meter_error(
    instance: Instance,
    db: Connection,
    site_id: str,
    meter: str,
    first: date,
    last: date,
    percent: Decimal,
    actor: str,
) -> Adjusted:
    """A `percent` of 4 means that the meter ran 4% fast, and 0 withdraws an earlier correction."""
    if not -_MOST_SLOW <= percent <= _MOST_FAST:
        raise Refused(
            f"site {site_id}: the meter error from {first} to {last} is beyond belief; the most is "
            f"{_MOST_SLOW}% slow or {_MOST_FAST}% fast. Import corrected reads or a corrected multiplier, "
            "or estimate what the meter missed as unauthorized use"
        )
    own = meters.of_site(db, site_id)
    name = known_meter(instance, db, site_id, meter) if meter else only_meter(site_id, own, last)
    error = Correction(site_id, METER_ERROR, name, first, last + DAY, plain(percent))
    _check_days(instance, db, error)
    erring = meter_on(own, name, last)
    if name and erring is None:
        raise Refused(f"site {site_id}: meter {name} was not installed by {last}")
    replaced = _record(instance, db, error, actor)
    return Adjusted(replaced, max(first, erring.installed) if erring else first, last)


def add_unauthorized_use(
    instance: Instance, db: Connection, site_id: str, first: date, last: date, usage: Decimal, actor: str
) -> Adjusted:
    """Another amount for the same days replaces the first, and 0 withdraws it."""
    use = Correction(site_id, UNAUTHORIZED, "", first, last + DAY, plain(usage))
    _check_days(instance, db, use)
    start_at = instance.calendar.start_of(use.start)
    end_at = instance.calendar.start_of(use.end)
    held = reads.overlapping(db, [site_id], start_at, end_at).get(site_id, [])
    if usage and any(gaps(held, start_at, end_at)):
        raise Refused(f"site {site_id} is not read from {first} to {last}; import reads or estimates first")
    earlier = meters.corrections(db, [site_id]).get(site_id, [])
    standing = {(each.start, each.end): each.amount for each in earlier if each.kind == UNAUTHORIZED}
    for (start, end), amount in standing.items():
        if (
            usage
            and Decimal(amount)
            and start < use.end
            and use.start < end
            and (start, end) != (first, use.end)
        ):
            raise Refused(
                f"site {site_id} already has {amount} of unauthorized use from {start} to {end - DAY}; "
                "give those days again with another amount, or with 0 to withdraw it"
            )
    return Adjusted(_record(instance, db, use, actor), first, last)


def only_meter(site_id: str, own: Sequence[Meter], day: date) -> str:
    """Empty if the site has none on record that day."""
    names = [meter.meter for meter in own if meter.in_place(day)]
    if len(names) > 1:
        raise Refused(f"site {site_id} has meters {', '.join(names)} on {day}; say which with --meter")
    return names[0] if names else ""


def _check_days(instance: Instance, db: Connection, correction: Correction) -> None:
    last = correction.end - DAY
    if last < correction.start:
        raise Refused(f"site {correction.site_id}: {last} is before {correction.start}")
    if last > instance.today(db):
        raise Refused(f"site {correction.site_id}: {last} is after today")


def _record(instance: Instance, db: Connection, correction: Correction, actor: str) -> int:
    site_id = correction.site_id
    is_new = meters.corrections(db, [site_id]).get(site_id, [])[-1:] != [correction]
    if is_new:
        meters.add_correction(db, correction)
    work = ReadImport(instance, db, Problems(), Report())
    replaced = work.correct_again(site_id, correction.start, correction.end)
    if replaced:
        work.finish(actor, "reads corrected")
    if is_new:
        amounts = {
            "meter_error": correction.amount if correction.kind == METER_ERROR else None,
            "unauthorized": correction.amount if correction.kind == UNAUTHORIZED else None,
        }
        detail = {
            "first": correction.start,
            "last": correction.end - DAY,
            "meter": correction.meter,
            **amounts,
        }
        audit_log.record(db, instance.now(db), actor, "usage adjusted", site_id, **detail)
    return replaced
