"""Works out usage from pairs of cumulative readings."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise

from gateway.errors import Refused
from gateway.instance.market_time import DAY, MarketCalendar
from gateway.meter.placing import METER
from gateway.meter.terms import Gas
from gateway.store.dials import Heat, Reading
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts
from rating.money import plain

_PLACES = Decimal("0.000001")
_MJ_A_GJ = 1000


def pairs(readings: Sequence[Reading]) -> Iterator[tuple[Reading, Reading]]:
    """Each reading with the next of the same meter. An estimate that the next one belies is passed over."""
    for meter in dict.fromkeys(reading.meter for reading in readings):
        kept: list[Reading] = []
        for reading in (reading for reading in readings if reading.meter == meter):
            while len(kept) > 1 and kept[-1].estimated and _advance(kept[-1], reading) is None:
                kept.pop()
            kept.append(reading)
        yield from pairwise(kept)


def was_away(readings: Sequence[Reading], first: Reading, last: Reading) -> bool:
    """Whether a meter was out between two readings: it did not advance, and another served those days."""
    if _advance(first, last) or not any(r.meter == first.meter and r.day < first.day for r in readings):
        return False
    others = {reading.meter for reading in readings} - {first.meter}
    spans = ([reading.day for reading in readings if reading.meter == meter] for meter in others)
    return any((days[0], days[-1]) == (first.day, last.day) for days in spans)


def read_of(calendar: MarketCalendar, gas: Gas | None, heat: Heat, first: Reading, last: Reading) -> Read:
    """The later reading's multiplier, pressure factor and heat zone hold for the whole period."""
    advance = _advance(first, last)
    if advance is None:
        advice = "it is too far for a rollover" if last.dials else "for a rollover, give `dials`"
        raise Refused(
            f"meter {last.meter} goes back from {first.reading} on {first.day} "
            f"to {last.reading} on {last.day}; {advice}"
        )
    usage = advance * Decimal(last.multiplier)
    numbers = {"from_dial": first.reading, "to_dial": last.reading, "multiplier": last.multiplier}
    basis: dict[str, object] = {METER: last.meter} | {name: Decimal(text) for name, text in numbers.items()}
    if gas:
        basis["pressure_factor"] = Decimal(last.pressure_factor)
        usage *= Decimal(last.pressure_factor)
    if gas and gas.by_heating_value:
        value = _mean_heat(heat, last.heat_zone, first.day, last.day)
        basis["heating_value"] = value.quantize(_PLACES, ROUND_HALF_UP)
        usage = usage * value / (gas.reference or _MJ_A_GJ)
    if usage >= 10**15:
        raise Refused(f"meter {last.meter} gives a usage of over 15 digits to {last.day}")
    return Read(
        last.site_id,
        calendar.start_of(first.day),
        calendar.start_of(last.day),
        plain(usage.quantize(_PLACES, ROUND_HALF_UP)),
        first.estimated or last.estimated,
        last.facts,
        dump_facts(basis),
        last.meter,
    )


def _advance(first: Reading, last: Reading) -> Decimal | None:
    """A lower reading is a rollover only if that makes less than half a turn of the register."""
    advance = Decimal(last.reading) - Decimal(first.reading)
    if advance >= 0:
        return advance
    turn = Decimal(10) ** (last.dials or 0)
    return advance + turn if last.dials and 0 < advance + turn < turn / 2 else None


def _mean_heat(heat: Heat, zone: str, start: date, end: date) -> Decimal:
    days = [start + DAY * n for n in range((end - start).days)]
    if missing := [day for day in days if (zone, day) not in heat]:
        where = f" in zone {zone}" if zone else ""
        raise Refused(
            f"there is no heating value{where} for {len(missing)} days from {missing[0]} to {missing[-1]}; "
            "run `gateway import heating-values`"
        )
    return sum((heat[zone, day] for day in days), Decimal(0)) / len(days)
