"""What a run finds amiss: faults that stop it, and notes for staff."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from gateway.errors import Refused

_SITES_NAMED = 3
_FAULTS_LISTED = 20


class _Fault(NamedTuple):
    text: str
    zone: str
    start_at: int
    end_at: int


class Findings:
    def __init__(self) -> None:
        self._faults: set[_Fault] = set()
        self._counts: Counter[str] = Counter()
        self._sites: dict[str, list[str]] = {}
        self._notes: list[str] = []

    def fault(self, text: str, zone: str, start_at: int, end_at: int) -> None:
        """It counts only if the run turns out to need some of those hours."""
        self._faults.add(_Fault(text, zone, start_at, end_at))

    def check(self, needed: Mapping[str, tuple[int, int]], run: tuple[int, int]) -> None:
        """`needed` gives the period of each zone that needs more than the run's own."""
        texts = set()
        for fault in self._faults:
            start_at, end_at = needed.get(fault.zone, run)
            if fault.start_at < end_at and fault.end_at > start_at:
                texts.add(fault.text)
        if texts:
            more = [f"and {len(texts) - _FAULTS_LISTED} more"] if len(texts) > _FAULTS_LISTED else []
            raise Refused("\n".join([*sorted(texts)[:_FAULTS_LISTED], *more]))

    def note(self, text: str) -> None:
        self._notes.append(text)

    def note_site(self, text: str, site_id: str) -> None:
        """Sites come in order, so one that is noted twice is counted once."""
        named = self._sites.setdefault(text, [])
        if site_id not in named:
            self._counts[text] += 1
            named[_SITES_NAMED:] = []
            named.append(site_id)

    def notes(self) -> list[str]:
        found = list(self._notes)
        for text, count in sorted(self._counts.items()):
            named = ", ".join(self._sites[text][:_SITES_NAMED])
            found.append(
                f"{text}: {named}" + (f" and {count - _SITES_NAMED:,} more" if count > _SITES_NAMED else "")
            )
        return found
