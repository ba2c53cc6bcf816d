"""Sums up what each retailer is told of each day, so that the same results are never sent twice."""

import hashlib
import zlib
from collections import Counter, defaultdict
from datetime import date

import numpy as np
import pyarrow as pa

from gateway.settlement import site_days
from gateway.settlement.method import Totals
from gateway.settlement.stages import Asked
from gateway.store.settlement import EVERYONE, Digest

_TEXTS = ("site_id", "zone", "profile", "loss_class")
_ODD = np.uint64(0x9E37_79B9_7F4A_7C15)


class Digests:
    """Site-days are hashed one by one and the hashes added, so it does not matter how they were paged."""

    def __init__(self, asked: Asked) -> None:
        self._asked = asked
        self._sites: Counter[tuple[date, str]] = Counter()

    def add(self, page: pa.Table) -> None:
        hashes = np.zeros(len(page), np.uint64)
        columns = [site_days.integers(page, name) for name in (*site_days.ENERGY, "estimated")]
        for name in _TEXTS:
            texts, positions = site_days.coded(page, name)
            columns.append(np.array([zlib.crc32(text.encode()) for text in texts])[positions])
        for column in columns:
            hashes = (hashes ^ column.astype(np.uint64)) * _ODD
            hashes ^= hashes >> np.uint64(29)
        hashed = page.select(["day", "retailer_id"]).append_column("hash", pa.array(hashes))
        for row in hashed.group_by(["day", "retailer_id"]).aggregate([("hash", "sum")]).to_pylist():
            self._sites[date.fromordinal(row["day"]), row["retailer_id"]] += row["hash_sum"]

    def with_totals(self, totals: Totals) -> list[Digest]:
        told: dict[tuple[date, str], list[object]] = defaultdict(list)
        for hour in sorted(totals.zone_hours):
            told[hour.day, EVERYONE].append(tuple(hour))
        for weight in sorted(totals.shapes):
            told[weight.day, EVERYONE].append(tuple(weight))
        common = {day: _digest(told.pop((day, EVERYONE), [])) for day in self._asked.days}
        for share in sorted(totals.shares):
            told[share.day, share.retailer_id].append(tuple(share))
        found = [Digest(day, EVERYONE, digest) for day, digest in common.items()]
        for day, retailer_id in sorted({*told, *self._sites}):
            sites = self._sites[day, retailer_id] % 2**64
            found.append(Digest(day, retailer_id, _digest([common[day], sites, *told[day, retailer_id]])))
        return found


def _digest(parts: list[object]) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=12).hexdigest()
