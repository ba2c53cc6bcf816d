"""Which of a site's meters lack a read, and whose reads say what each would have shown."""

from collections.abc import Iterator, Sequence

from gateway.meter.coverage import Unread, gaps, places, unread_meters
from gateway.meter.meter_doubts import is_stray, supplanter
from gateway.meter.shares import Shares
from gateway.store.meters import Meter
from gateway.store.reads import Read


def unread(
    shares: Shares, held: Sequence[Read], fitted: Sequence[Meter], since: int, until: int
) -> Iterator[Unread]:
    """The gaps of a period: each meter's if the site has had several, and else the whole site's."""
    start_of = shares.calendar.start_of
    metered: list[Unread] = []
    for meter in fitted if len(fitted) > 1 else ():
        # A meter that may have been replaced, or may not exist, is not given usage beside another's.
        other = supplanter(meter, fitted)
        last = start_of(other.installed) if other else until
        if not is_stray(meter, fitted) or other:
            yield from unread_meters(shares, held, [meter], since, min(last, until))
        removed = start_of(meter.removed) if meter.removed else until
        metered.append(Unread(meter.meter, start_of(meter.installed), removed))
    yield from (Unread("", *gap) for gap in gaps([*held, *metered], since, until))


def history(held: Sequence[Read], fitted: Sequence[Meter], name: str) -> list[Read]:
    """The actual reads of a meter and of those it replaced; all of them, if the site has one at a time."""
    actual = [read for read in held if not read.estimated]
    taken = places(fitted)
    if not name or not any(taken.values()):
        return actual
    place = [place for meter, place in taken.items() if meter.meter == name][-1]
    alike = {meter.meter for meter in fitted if taken[meter] == place}
    return [read for read in actual if read.meter in alike]
