"""What staff ask to amend, read into dated changes."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.sites import classes, dated
from gateway.sites.classes import Classes
from gateway.store import retailers
from gateway.store.database import Connection
from gateway.store.sites import Change, Site
from gateway.tariffs.facts import fact_readers, read_rate
from rating.tariff import FactValue, Tariff
from transactions.cells import Spelling
from transactions.errors import BadValue, shown
from transactions.ids import restore_digits


class Amendment(NamedTuple):
    """Both days are included. Each of `facts` is NAME=VALUE, and None leaves an aspect as it is."""

    site: str
    first_day: date
    reason: str
    last_day: date | None = None
    retailer: str | None = None
    rate: str | None = None
    facts: Sequence[str] = ()
    removed_facts: Sequence[str] = ()
    energized: bool | None = None
    retired: bool | None = None
    # The site's history is to begin on `first_day`.
    begins: bool = False
    # The day on which the customer asked for the rate.
    requested_on: date | None = None
    # The exception to winter protection under which a home is off.
    exception: str = ""
    # For settlement. Empty is none.
    zone: str | None = None
    loss_class: str | None = None
    profile_class: str | None = None

    @property
    def end(self) -> date | None:
        return self.last_day + DAY if self.last_day else None


def days_text(first_day: date, last_day: date | None) -> str:
    return f"from {first_day} to {last_day}" if last_day else f"from {first_day}"


def as_changes(instance: Instance, db: Connection, site_id: str, asked: Amendment) -> list[Change]:
    days = asked.first_day, asked.end
    told = [dated.of_fact(site_id, name, value, *days) for name, value in _facts(instance.tariff, asked)]
    if twice := [change.aspect for change in told if [each.aspect for each in told].count(change.aspect) > 1]:
        raise Refused(f"the {twice[0]} is given twice")
    if asked.retailer is not None:
        retailer_id = restore_digits(asked.retailer.strip(), instance.profile.fields["retailer_id"])
        told.append(Change(site_id, dated.RETAILER, retailers.known(db, retailer_id).id, *days))
    if asked.rate is not None:
        told.append(Change(site_id, dated.RATE, read_rate(instance.tariff, asked.rate.strip()), *days))
    if asked.energized is not None:
        told.append(dated.of_flag(site_id, dated.ENERGIZED, asked.energized, *days))
    if asked.retired is not None:
        told.append(dated.of_flag(site_id, dated.RETIRED, asked.retired, *days))
    if asked.requested_on:
        told.append(Change(site_id, dated.RATE_REQUEST, asked.requested_on.isoformat(), asked.first_day))
    return told


def class_changes(site: Site, known: Sequence[Change], asked: Amendment) -> list[Change]:
    given = {}
    for name in Classes._fields:
        if (text := getattr(asked, name)) is not None:
            given[name] = " ".join(text.split())
            if not given[name].isprintable():
                raise Refused(f"{shown(text)} holds a control character", field=name)
    return classes.as_changes(site, known, given, asked.first_day, asked.end)


def _facts(tariff: Tariff, asked: Amendment) -> Iterator[tuple[str, FactValue | None]]:
    readers = fact_readers(tariff, Spelling())
    for text in asked.facts:
        name, _, value = text.partition("=")
        name = _fact_name(tariff, name)
        if tariff.facts[name].source == "read":
            raise Refused(f"{name} is a read's fact, not a site's; import it with the read or dial reading")
        if not value.strip():
            raise Refused(f"give the fact as {name}=VALUE, or remove it with --remove-fact {name}")
        try:
            yield name, readers[name](value.strip())
        except BadValue as error:
            raise Refused(f"{name}: {error}") from None
    for name in asked.removed_facts:
        yield _fact_name(tariff, name), None


def _fact_name(tariff: Tariff, text: str) -> str:
    name = text.strip().lower()
    if name not in tariff.facts:
        raise Refused(f"{shown(text)} is not a fact of {tariff.name} ({', '.join(tariff.facts)})")
    return name
