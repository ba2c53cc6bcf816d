"""A month's stages as the console lists them, with the import that each is waiting for."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from gateway.instance.day_runs import days_text
from gateway.instance.market_time import DAY
from gateway.operations.import_kinds import KINDS
from gateway.settlement.schedule import Entry
from gateway.settlement.stages import STAGES
from gateway.web.visit import Data

# The clause of a refusal that names the command which mends it.
_IMPORT = re.compile(r"[;,] [^;,`]*`gateway import ([a-z-]+)`[^;,.]*")


def listed(entries: Sequence[Entry]) -> Iterator[Data]:
    """Days in a row that are in the same state make one line, which says what the first of them lacks."""
    in_order = sorted(entries, key=lambda each: (STAGES.index(each.asked.stage), each.asked.start))
    for (stage, state), group in groupby(in_order, attrgetter("asked.stage", "state")):
        alike = list(group)
        first, last = alike[0], alike[-1]
        yield {
            "stage": stage,
            "state": state,
            "from": first.asked.start,
            "to": last.asked.end - DAY,
            "days": days_text([day for each in alike for day in each.asked.days]),
            "due": first.due,
            "last_due": last.due,
            "run": first.run_id if len(alike) == 1 else None,
            "of_first_day": len(alike) > 1,
            "waiting_for": [_lack(line) for line in first.waiting_for.splitlines()],
        }


def _lack(text: str) -> Data:
    named = _IMPORT.search(text)
    if not named or named[1] not in KINDS:
        return {"text": text, "import": None, "title": None}
    return {"text": _IMPORT.sub("", text), "import": named[1], "title": KINDS[named[1]].title}
