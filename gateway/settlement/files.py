"""Writes a run's WSI, WSD, SSI and SPV. Each retailer's hold its own sites, and its own zones' totals."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from gateway.exchange.staging import Stage
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.meter.delivery import hour_ending
from gateway.settlement import site_days
from gateway.settlement.method import Totals
from gateway.settlement.results import energy
from gateway.store import blobs
from gateway.store.settlement import Run, ShapeHour, Share, ZoneHour
from transactions.columns import Coded, coded, mapped
from transactions.shapes import Columns
from transactions.writer import Encoder

# The days of which each retailer is told.
News = Mapping[str, Collection[date]]

_HOUR = 3600
_FIELDS = {
    "load": "settled_load",
    "loss": "settled_loss",
    "ufe": "settled_ufe",
    "exported": "settled_exports",
}
_ZONE_FIELDS = {**_FIELDS, "zone_load": "zone_load", "net": "net_system_load"}


class Writer:
    def __init__(self, instance: Instance, stage: Stage, run: Run, news: News) -> None:
        self._instance = instance
        self._stage = stage
        self._run = run
        self._news = news
        self._profile = instance.profile_at(stage.now)
        # Lines wait until they fill a chunk, so that a small retailer's file does not take a write a page.
        self._waiting: dict[tuple[str, str], list[bytes]] = defaultdict(list)

    def totals(self, totals: Totals) -> None:
        hourly = bool(totals.zone_hours)
        for retailer_id, days in sorted(self._news.items()):
            own = [each for each in totals.shares if each.retailer_id == retailer_id and each.day in days]
            served = {(each.zone, each.day) for each in own}
            own += self._nothing(retailer_id, set(days) - {each.day for each in own}, hourly)
            own.sort()
            hours = sorted(each for each in totals.zone_hours if (each.zone, each.day) in served)
            shapes = sorted(each for each in totals.shapes if (each.zone, each.day) in served)
            self._send(retailer_id, "WSI", {**self._times(own, hourly), **self._figures(own, _FIELDS)})
            self._send(
                retailer_id, "SSI", {**self._times(hours, hourly), **self._figures(hours, _ZONE_FIELDS)}
            )
            weights = {
                "settlement_profile": [each.profile for each in shapes],
                "shape_weight": [each.weight for each in shapes],
            }
            self._send(retailer_id, "SPV", {**self._times(shapes, hourly), **weights})

    def site_days(self, page: pa.Table) -> None:
        ids = self._take_ids(len(page))
        page = page.drop(["reads", "hours"])
        for retailer_id in sorted(set(pc.unique(page["retailer_id"]).to_pylist()) & set(self._news)):
            own = site_days.on_days(site_days.where(page, retailer_id=retailer_id), self._news[retailer_id])
            self._write(retailer_id, "WSD", self._site_columns(own), ids[: len(own)])
            ids = ids[len(own) :]

    def finish(self) -> None:
        for retailer_id, kind in list(self._waiting):
            self._flush(retailer_id, kind)

    def _nothing(self, retailer_id: str, days: Collection[date], hourly: bool) -> Iterator[Share]:
        """For the days on which a retailer no longer has a share."""
        start_of = self._instance.calendar.start_of
        for day in days:
            for start_at in range(start_of(day), start_of(day + DAY), _HOUR) if hourly else [start_of(day)]:
                yield Share(start_at, retailer_id, "", day, load=0, loss=0, ufe=0, exported=0)

    def _times(self, rows: Sequence[Share | ZoneHour | ShapeHour], hourly: bool) -> Columns:
        calendar = self._instance.calendar
        ends = [row.start_at + _HOUR if hourly else calendar.start_of(row.day + DAY) for row in rows]
        return {
            "settlement_zone": [row.zone for row in rows],
            "settlement_day": [row.day for row in rows],
            "interval_end": list(map(calendar.local, ends)),
            "minutes": [(end_at - row.start_at) // 60 for row, end_at in zip(rows, ends, strict=True)],
            "hour_ending": [hour_ending(calendar, row.start_at) if hourly else "" for row in rows],
        }

    def _figures(self, rows: Sequence[Share | ZoneHour], fields: Mapping[str, str]) -> Columns:
        return {
            field: [energy(getattr(row, name), self._run.places) for row in rows]
            for name, field in fields.items()
        }

    def _site_columns(self, page: pa.Table) -> Columns:
        return {
            "settlement_zone": coded(page["zone"]),
            "settlement_day": mapped(date.fromordinal, coded(page["day"])),
            "site_id": coded(page["site_id"]),
            "settlement_profile": coded(page["profile"]),
            "loss_class": coded(page["loss_class"]),
            "quality": coded(pc.if_else(page["estimated"], "estimated", "measured")),
            **{field: _digits(page[name], self._run.places) for name, field in _FIELDS.items()},
        }

    def _send(self, retailer_id: str, kind: str, columns: Columns) -> None:
        if count := len(columns["settlement_day"]):
            self._write(retailer_id, kind, columns, self._take_ids(count))

    def _take_ids(self, count: int) -> range:
        with self._stage.step() as db:
            return self._stage.outbox(db).take_ids(count)

    def _write(self, retailer_id: str, kind: str, columns: Columns, ids: range) -> None:
        encoder = Encoder(
            self._profile,
            kind,
            ["transaction_id", *columns],
            created_at=self._instance.calendar.local(self._stage.now),
            distributor_id=self._instance.id,
            retailer_id=retailer_id,
            settlement_stage=self._run.stage,
            settlement_run=self._run.id,
        )
        waiting = self._waiting[retailer_id, kind]
        waiting.append(encoder.bytes_from_columns([ids, *columns.values()]))
        if sum(map(len, waiting)) >= blobs.CHUNK:
            self._flush(retailer_id, kind)

    def _flush(self, retailer_id: str, kind: str) -> None:
        if text := b"".join(self._waiting.pop((retailer_id, kind))):
            self._stage.write(retailer_id, kind, [text], text.count(b"\n"))


def _digits(whole: pa.ChunkedArray, places: int) -> Coded[str]:
    """A decimal is stored as a whole number, so the same bytes can be read with a decimal point."""
    encoded = whole.combine_chunks().dictionary_encode()
    return Coded(
        encoded.dictionary.view(pa.decimal64(18, places)).cast(pa.string()).to_pylist(), encoded.indices
    )
