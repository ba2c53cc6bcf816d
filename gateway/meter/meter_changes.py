"""What staff say of a meter: when it was installed or removed, or that its number was mistyped."""

from datetime import date

from gateway.errors import Refused
from gateway.imports.importing import Problems, Report
from gateway.instance.home import Instance
from gateway.meter.corrections import as_read
from gateway.meter.dial_import import Touched, work_out
from gateway.meter.fittings import read_meter
from gateway.meter.histories import Histories
from gateway.meter.placing import ESTIMATE, METER
from gateway.meter.read_import import ReadImport
from gateway.sites.catalogue import listed_site
from gateway.store import audit_log, dials, meters, reads
from gateway.store.database import Connection
from gateway.store.meters import Meter
from gateway.store.reads import Read
from gateway.tariffs.facts import load_facts
from transactions.errors import BadValue


def meter_number(instance: Instance, text: str) -> str:
    try:
        return read_meter(instance, text.strip())
    except BadValue as error:
        raise Refused(str(error)) from None


def known_meter(instance: Instance, db: Connection, site_id: str, text: str) -> str:
    name = meter_number(instance, text)
    names = list(dict.fromkeys(meter.meter for meter in meters.of_site(db, site_id)))
    if name not in names:
        raise Refused(f"site {site_id} has no meter {name}; it has {', '.join(names) or 'none on record'}")
    return name


def install(
    instance: Instance, site: str, meter: str, day: date, actor: str, *, undo: bool = False
) -> Report:
    """A meter whose installation is stated is not taken to replace another."""
    with instance.database.write() as db:
        site_id = listed_site(instance, db, site)
        name = meter_number(instance, meter)
        own = meters.of_site(db, site_id)
        was = next((m for m in own if m.meter == name and day < (m.removed or date.max)), None)
        if undo and not (was and was.install_stated and was.installed == day):
            raise Refused(f"site {site_id}: no installation of meter {name} on {day} was stated")
        stated = (was or Meter(site_id, name, day))._replace(installed=day, install_stated=not undo)
        report = _restate(instance, db, [m for m in own if m != was], stated, day, actor)
        now = {(m.meter, m.installed) for m in meters.of_site(db, site_id)}
        if not undo and (name, day) not in now:
            raise Refused(f"site {site_id}: meter {name} is read before {day}; state its removal first")
        _log(instance, db, actor, "meter installed", site_id, meter=name, day=day, undone=undo)
    return report


def remove(instance: Instance, site: str, meter: str, day: date, actor: str, *, undo: bool = False) -> Report:
    """Days between its last read and its removal still need a read or an estimate."""
    with instance.database.write() as db:
        site_id = listed_site(instance, db, site)
        name = known_meter(instance, db, site_id, meter)
        own = meters.of_site(db, site_id)
        was = next((m for m in reversed(own) if m.meter == name and m.installed <= day), None)
        if was is None:
            raise Refused(f"site {site_id}: meter {name} was not installed by {day}")
        if undo and not (was.removal_stated and was.removed == day):
            raise Refused(f"site {site_id}: no removal of meter {name} on {day} was stated")
        if not undo:
            _withdraw_estimates(instance, db, was, day, actor)
        stated = was._replace(removed=day, removal_stated=not undo)
        report = _restate(instance, db, [m for m in own if m != was], stated, was.removed or day, actor)
        _log(instance, db, actor, "meter removed", site_id, meter=name, day=day, undone=undo)
    return report


def rename(instance: Instance, site: str, wrong: str, right: str, actor: str) -> Report:
    """All that was read under one number becomes another's, which the site may already have."""
    with instance.database.write() as db:
        site_id = listed_site(instance, db, site)
        old = known_meter(instance, db, site_id, wrong)
        new = meter_number(instance, right)
        if old == new:
            raise Refused(f"site {site_id}: the two meter numbers are the same")
        days = _move_readings(db, site_id, old, new)
        meters.rename_in_corrections(db, site_id, old, new)
        own = meters.of_site(db, site_id)
        if new not in {meter.meter for meter in own}:
            meters.replace(db, [site_id], [m._replace(meter=new) if m.meter == old else m for m in own])
        else:
            meters.replace(db, [site_id], [m for m in own if m.meter != old])
        held = [read for read in reads.overlapping(db, [site_id], 0).get(site_id, []) if read.meter == old]
        given = [read for read in map(as_read, held) if not {METER, ESTIMATE} & set(load_facts(read.basis))]
        work = ReadImport(instance, db, Problems(), Report())
        work.exchange(held, [], Histories(instance, db, [site_id]))
        work.store([(0, read._replace(meter=new, id=0)) for read in given])
        work.look_at_meters(site_id)
        if days:
            work_out(instance, db, work, {site_id: Touched({new: days}, 0)})
        report = work.finish(actor, "reads worked out again")
        _log(instance, db, actor, "meter renamed", site_id, meter=new, was=old)
    return report


def _move_readings(db: Connection, site_id: str, old: str, new: str) -> list[date]:
    """A mistyped meter had none of the true one's settings, so it takes them from its nearest reading."""
    readings = dials.every(db, [site_id]).get(site_id, [])
    true = [reading for reading in readings if reading.meter == new]
    moved = []
    for reading in (reading for reading in readings if reading.meter == old):
        earlier = [other for other in true if other.day <= reading.day]
        nearest = earlier[-1] if earlier else next(iter(true), reading)
        if nearest.day == reading.day and nearest.reading != reading.reading:
            raise Refused(f"site {site_id}: meters {old} and {new} have different readings on {reading.day}")
        if reading.has_no_settings:
            reading = nearest._replace(
                day=reading.day, reading=reading.reading, estimated=reading.estimated, facts=reading.facts
            )
        moved.append(reading._replace(meter=new))
    dials.remove_meter(db, site_id, old)
    dials.put(db, moved)
    return [reading.day for reading in moved]


def _withdraw_estimates(instance: Instance, db: Connection, meter: Meter, day: date, actor: str) -> None:
    """Those of the days after a meter's removal. An actual read across that day refuses it."""
    site_id = meter.site_id
    removed_at = instance.calendar.start_of(day)
    until = instance.calendar.start_of(meter.removed) if meter.removed else reads.END_OF_TIME
    held = reads.overlapping(db, [site_id], removed_at, until).get(site_id, [])
    estimates: list[Read] = []
    for read in (read for read in held if read.meter == meter.meter):
        if ESTIMATE in load_facts(as_read(read).basis):
            estimates.append(read)
        elif read.start_at < removed_at:
            raise Refused(f"site {site_id}: meter {meter.meter} has a read that runs past {day}")
    if estimates:
        histories = Histories(instance, db, [site_id])
        histories.load([site_id])
        before = [as_read(read) for read in estimates if read.start_at < removed_at]
        part = histories.shares[site_id].part
        kept = [part(read, read.start_at, removed_at)._replace(basis=read.basis) for read in before]
        work = ReadImport(instance, db, Problems(), Report())
        work.exchange(estimates, kept, histories)
        work.finish(actor, "estimates withdrawn")


def _restate(
    instance: Instance, db: Connection, others: list[Meter], stated: Meter, was: date, actor: str
) -> Report:
    """Readings on the two sides of a removal give no usage, so those beside it are looked at again."""
    site_id = stated.site_id
    work = ReadImport(instance, db, Problems(), Report())
    work.look_at_meters(site_id, [*others, stated])
    days = sorted({was, stated.removed or was})
    work_out(instance, db, work, {site_id: Touched({stated.meter: days}, 0)}, quietly=True)
    return work.finish(actor, "reads worked out again")


def _log(instance: Instance, db: Connection, actor: str, action: str, site_id: str, **detail: object) -> None:
    audit_log.record(db, instance.now(db), actor, action, site_id, **detail)
