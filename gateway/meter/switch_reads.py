"""An actual read at a switch replaces the shares by days (E 6.2(e), A 6.4(5)), whichever read comes first."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from gateway.errors import Refused
from gateway.meter.coverage import gaps, period_text
from gateway.meter.intervals import total
from gateway.meter.placing import METER, Placing, same_read
from gateway.meter.shares import PLACES, Shares
from gateway.store.reads import Read
from gateway.tariffs.facts import dump_facts, load_facts
from rating.money import plain

# Keys of a remainder's basis, which describe the read of the whole period.
_REST_OF = "rest_of"
_EXPORTED = "rest_of_exported"
_FROM = "rest_from"
_TO = "rest_to"


def divided(shares: Shares, read: Read, held: Sequence[Read]) -> Placing | None:
    """None unless the read is of a period that was also read at a switch, or is such a part of one.

    `held` are the site's reads of the same meter, or of the whole site.
    """
    whole = None if read.estimated or METER in load_facts(read.basis) else _whole(read, held)
    if whole is None:
        return None
    touched = [other for other in held if other.start_at < whole.end_at and other.end_at > whole.start_at]
    parts = [
        other for other in touched if _is_given(other) and _period(other) not in map(_period, (whole, read))
    ]
    if whole is not read:
        parts.append(read)
    if len({other.meter for other in (read, *touched)} - {""}) > 1 or not _fit(shares, whole, parts, touched):
        return None
    wanted = parts + _remainders(shares, whole, parts)
    if whole is read and len(wanted) == len(parts) and _usage(parts) != Decimal(read.usage):
        return None
    return Placing(
        [other for other in touched if not any(same_read(other, each) for each in wanted)],
        [each for each in wanted if not any(same_read(other, each) for other in touched)],
    )


def _whole(read: Read, held: Sequence[Read]) -> Read | None:
    for other in held:
        basis = load_facts(other.basis)
        if _REST_OF in basis:
            start_at, end_at = (
                int(datetime.fromisoformat(str(basis[key])).timestamp()) for key in (_FROM, _TO)
            )
            usage = plain(Decimal(basis[_REST_OF]))
            exported = plain(Decimal(basis[_EXPORTED])) if _EXPORTED in basis else ""
            whole = other._replace(start_at=start_at, end_at=end_at, usage=usage, exported=exported)
            if _is_part(read, whole):
                return whole
        elif not other.estimated and _is_part(read, other):
            return other
    return read if any(_is_given(other) and _is_part(other, read) for other in held) else None


def _fit(shares: Shares, whole: Read, parts: Sequence[Read], touched: Sequence[Read]) -> bool:
    """Whether the parts lie side by side within the period, and divide it only at switches."""
    edges = shares.switches() | set(_period(whole))
    covered = sum(part.end_at - part.start_at for part in parts)
    uncovered = sum(end_at - start_at for start_at, end_at in gaps(parts, *_period(whole)))
    return (
        all(whole.start_at <= other.start_at and other.end_at <= whole.end_at for other in touched)
        and all(edges.issuperset(_period(part)) for part in parts)
        and covered + uncovered == whole.end_at - whole.start_at
    )


def _remainders(shares: Shares, whole: Read, parts: Sequence[Read]) -> list[Read]:
    """One remainder is as actual as the reads that leave it. Several share it by days, and are estimates."""
    calendar = shares.calendar
    unread = list(gaps(parts, *_period(whole)))
    if not unread:
        return []
    weigh = shares.seconds_in_use if any(shares.seconds_in_use(*gap) for gap in unread) else shares.seconds
    weights = [weigh(*gap) for gap in unread]

    def rest_of(figure: str, read_apart: Decimal, what: str) -> list[str]:
        if read_apart > Decimal(figure):
            raise Refused(
                f"{plain(read_apart)} {what} at a switch is more than the {figure} {what} for "
                f"{period_text(calendar, *_period(whole))}; correct one of them, or see --replace"
            )
        return _spread(Decimal(figure) - read_apart, weights)

    usage = rest_of(whole.usage, _usage(parts), "read")
    exported = [""] * len(unread)
    basis = {
        _REST_OF: Decimal(whole.usage),
        _FROM: calendar.show(whole.start_at),
        _TO: calendar.show(whole.end_at),
    }
    if whole.exported:
        exported = rest_of(whole.exported, Decimal(total(part.exported for part in parts) or 0), "exported")
        basis[_EXPORTED] = Decimal(whole.exported)
    return [
        Read(
            whole.site_id,
            *gap,
            used,
            len(unread) > 1,
            whole.facts,
            dump_facts(basis),
            whole.meter,
            exported=sent,
        )
        for gap, used, sent in zip(unread, usage, exported, strict=True)
    ]


def _spread(rest: Decimal, weights: Sequence[int]) -> list[str]:
    found = []
    left = sum(weights)
    for own in weights:
        share = rest if own == left else (rest * own / left).quantize(PLACES)
        found.append(plain(share))
        rest -= share
        left -= own
    return found


def _is_given(read: Read) -> bool:
    return not read.estimated and _REST_OF not in load_facts(read.basis)


def _is_part(read: Read, whole: Read) -> bool:
    return whole.start_at <= read.start_at and read.end_at <= whole.end_at and _period(read) != _period(whole)


def _period(read: Read) -> tuple[int, int]:
    return read.start_at, read.end_at


def _usage(parts: Sequence[Read]) -> Decimal:
    return sum((Decimal(part.usage) for part in parts), Decimal(0))
