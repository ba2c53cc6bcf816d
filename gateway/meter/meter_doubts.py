"""Points out a meter that vanished with no closing read, or that appeared with only one."""

from collections.abc import Iterator, Sequence
from datetime import date

from gateway.instance.market_time import DAY
from gateway.store.meters import Meter

REMEDY = "Import the reading, or see `gateway meter remove`, `meter install` and `meter rename`"
# A meter this far behind another at its site has missed a monthly reading.
_BEHIND = DAY * 28


def meter_doubts(meters: Sequence[Meter]) -> Iterator[str]:
    for meter in meters:
        if doubt := _doubt(meter, meters):
            yield f"meter {meter.meter} {doubt}"


def supplanter(meter: Meter, meters: Sequence[Meter]) -> Meter | None:
    """One that appeared, unexplained, after this meter was last read. It may have replaced this one."""
    for other in meters:
        later = other.installed > meter.installed and other.installed >= _last_seen(meter)
        if later and not meter.removed and not _explained(other, meters):
            return other
    return None


def is_stray(meter: Meter, meters: Sequence[Meter]) -> bool:
    """Its only reading may be another meter's, mistyped."""
    if meter.removed or meter.last_read != meter.installed or _explained(meter, meters):
        return False
    return any(other.installed != meter.installed or _last_seen(other) > meter.installed for other in meters)


def _doubt(meter: Meter, meters: Sequence[Meter]) -> str:
    last = _last_seen(meter)
    if meter.removed:
        if last > meter.removed:
            return f"is read on {last}, after its removal on {meter.removed}"
        if last < meter.removed and not meter.removal_stated:
            return f"has no closing read after {last}, and is taken to have left on {meter.removed}"
        return ""
    if other := supplanter(meter, meters):
        return (
            f"has no read after {last}, and no closing read; meter {other.meter} appears on {other.installed}"
        )
    if is_stray(meter, meters):
        return f"has only one reading, on {last}"
    if ahead := [other for other in meters if _last_seen(other) >= last + _BEHIND]:
        return f"has no read after {last}, though meter {ahead[0].meter} is read to {_last_seen(ahead[0])}"
    return ""


def _explained(meter: Meter, meters: Sequence[Meter]) -> bool:
    """Whether staff stated its installation, or as many meters left as came with it."""
    came = sum(other.installed == meter.installed for other in meters)
    left = sum(other.removed in (meter.installed, meter.installed + DAY) for other in meters)
    return meter.install_stated or left >= came


def _last_seen(meter: Meter) -> date:
    return meter.last_read or meter.installed
