"""What differs between two settlements of the same days: which sites, by how much, and why."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import TypeAdapter

from gateway.settlement import site_days
from gateway.settlement.results import Changes, SiteChange, energy
from gateway.settlement.site_days import integers
from gateway.store import settlement
from gateway.store.database import Connection

# A site's cause is the first of these that holds on any of its days.
SWITCH, SUPPLY, CLASS, READ, LOSS_FACTOR = "switch", "supply", "class", "read", "loss factor"
_CAUSES = (SWITCH, SUPPLY, CLASS, READ, LOSS_FACTOR)
_KEYS = ["site_id", "day"]
_COMPARED = [*_KEYS, "retailer_id", "zone", "profile", "loss_class", "load", "loss", "exported", "reads"]
# Rounding is carried from site to site, so a change at one may move its neighbours by this much.
_ROUNDING = 1
_LARGEST_LISTED = 1000
_STORED = TypeAdapter(Changes)


def keep(db: Connection, run_id: int, found: Changes) -> None:
    settlement.add_changes(db, run_id, _STORED.dump_json(found).decode())


def kept(db: Connection, run_id: int) -> Changes | None:
    data = settlement.changes(db, run_id)
    return _STORED.validate_json(data) if data else None


def compare(
    db: Connection,
    pages: Iterable[pa.Table],
    before: Mapping[int, Sequence[date]],
    places: int,
    shaped_by: str,
) -> Changes:
    """`before` gives the days of each earlier run. `shaped_by` is the cause when no other holds."""
    causes = [*_CAUSES, shaped_by]
    counts: Counter[str] = Counter()
    largest: list[SiteChange] = []
    for old, new in _aligned(db, pages, before):
        changed = _by_site(old, new)
        counts.update(causes[position] for position in changed["cause_min"].to_pylist())
        largest += (
            SiteChange(
                site_id=row["site_id"],
                cause=causes[row["cause_min"]],
                first_day=date.fromordinal(row["day_min"]),
                last_day=date.fromordinal(row["day_max"]),
                load_before=energy(row["before_sum"], places),
                load=energy(row["load_sum"], places),
                retailers_before=sorted(filter(None, row["had_distinct"])),
                retailers=sorted(filter(None, row["has_distinct"])),
            )
            for row in _largest(changed).to_pylist()
        )
        largest.sort(key=lambda site: (site.cause == shaped_by, -abs(site.load - site.load_before)))
        del largest[_LARGEST_LISTED:]
    return Changes(sorted(before), {cause: counts[cause] for cause in causes if counts[cause]}, largest)


def _largest(changed: pa.Table) -> pa.Table:
    """Sites whose own facts changed come first."""
    moved = abs(integers(changed, "load_sum") - integers(changed, "before_sum"))
    return changed.take(
        np.lexsort([-moved, integers(changed, "cause_min") == len(_CAUSES)])[:_LARGEST_LISTED]
    )


def _aligned(
    db: Connection, pages: Iterable[pa.Table], before: Mapping[int, Sequence[date]]
) -> Iterator[tuple[pa.Table, pa.Table]]:
    """The earlier and later site-days of the same sites, a page at a time, on the days that both have."""
    before = {run_id: days for run_id, days in before.items() if settlement.has_pages(db, run_id)}
    days = [day for own in before.values() for day in own]
    empty = site_days.SCHEMA.empty_table()
    readers = [_Reader(site_days.stored(db, run_id, own)) for run_id, own in before.items()]
    last_site = None
    for new in pages if readers else ():
        if len(new):
            last_site = new["site_id"][-1].as_py()
            yield pa.concat_tables(each.through(last_site) for each in readers), site_days.on_days(new, days)
    for reader in readers if last_site is not None else ():
        yield reader.through(None), empty


class _Reader:
    """Hands out a run's site-days in order of site, however they were paged."""

    def __init__(self, pages: Iterator[pa.Table]) -> None:
        self._pages = pages
        self._held = site_days.SCHEMA.empty_table()

    def through(self, last_site: str | None) -> pa.Table:
        while last_site is None or not len(self._held) or self._held["site_id"][-1].as_py() < last_site:
            if (page := next(self._pages, None)) is None:
                break
            self._held = pa.concat_tables([self._held, page])
        count = len(self._held)
        if last_site is not None and count:
            count = pc.sum(pc.less_equal(self._held["site_id"], last_site)).as_py()
        taken, self._held = self._held[:count], self._held[count:]
        return taken


def _by_site(old: pa.Table, new: pa.Table) -> pa.Table:
    """A row for each site that differs, which sums up the days on which it does."""
    both = new.select(_COMPARED).join(
        old.select(_COMPARED), _KEYS, join_type="full outer", right_suffix=" was"
    )
    both = both.filter(pc.not_equal(both["site_id"], ""))

    def differs(name: str) -> np.ndarray:
        return np.asarray(pc.not_equal(both[name], both[f"{name} was"]).fill_null(False).to_numpy(), bool)

    def figure(name: str) -> site_days.Integers:
        return integers(pa.table({name: both[name].fill_null(0)}), name)

    def moved(name: str) -> np.ndarray:
        return np.asarray(abs(figure(name) - figure(f"{name} was")) > _ROUNDING)

    one_sided = pc.or_(both["retailer_id"].is_null(), both["retailer_id was"].is_null()).to_numpy()
    reshaped = moved("load") | moved("exported")
    tests = [
        differs("retailer_id"),
        one_sided,
        differs("zone") | differs("loss_class") | (differs("profile") & ~differs("reads")),
        differs("reads"),
        moved("loss") & ~reshaped,
        reshaped,
    ]
    days = pa.table(
        {
            "site_id": both["site_id"],
            "day": both["day"],
            "cause": np.select(tests, range(len(tests)), -1),
            "before": figure("load was"),
            "load": figure("load"),
            "had": both["retailer_id was"],
            "has": both["retailer_id"],
        }
    )
    sums = [("cause", "min"), ("day", "min"), ("day", "max"), ("before", "sum"), ("load", "sum")]
    changed = days.filter(pc.field("cause") >= 0).group_by("site_id")
    return changed.aggregate([*sums, ("had", "distinct"), ("has", "distinct")]).sort_by("site_id")
