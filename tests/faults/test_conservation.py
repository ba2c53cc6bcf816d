"""Traffic and long writes while things break. FAULTS is how many on each database, and SEED chooses them.

They are made in rounds, each on a new instance and checked at its end, so that a late fault costs what an
early one does. Without FAULTS there is one of each kind. ONLY keeps the kinds whose names contain it.
"""

import os
import random
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, closing
from functools import partial

import pytest

from tests.faults import tally, upgrades
from tests.faults.disk import Disk
from tests.faults.servers import Servers
from tests.faults.trial import Trial
from tests.support import Market

FAULTS, SEED = int(os.environ.get("FAULTS", 0)), int(os.environ.get("SEED", 1))
ONLY = os.environ.get("ONLY", "")
# An instance has only so many days to settle and sites to amend.
FAULTS_A_ROUND = 20 if ONLY else 50
ROUNDS = [
    pytest.param(database, number, min(FAULTS_A_ROUND, FAULTS - before), id=f"{database}-round{number:02}")
    for number, before in enumerate(range(0, FAULTS or 1, FAULTS_A_ROUND), 1)
    for database in ("sqlite", "postgresql")
]


class Progress:
    """Of one database, across its rounds."""

    def __init__(self):
        self.moments, self.survived, self.seconds = {}, Counter(), Counter()

    def __str__(self):
        kinds = (
            f"  {name}: {times}, {self.seconds[name] / times:.1f} s each"
            for name, times in sorted(self.survived.items())
        )
        return "\n".join([f"{self.survived.total()} faults survived so far", *kinds])


@pytest.fixture(scope="module")
def progress():
    return defaultdict(Progress)


@pytest.fixture
def trial(database, number, progress, request, tmp_path):
    with ExitStack() as stack:
        disk = stack.enter_context(closing(Disk()))
        servers = stack.enter_context(closing(Servers(disk.folder))) if database == "postgresql" else None
        market = Market(tmp_path, servers.url if servers else f"sqlite:///{disk.folder}/gateway.db")
        stack.callback(market.instance.database.close)
        print(f"\n{database}, round {number}, seed {SEED}; a real full disk: {disk.real}")
        seeded = random.Random(f"{SEED} {database} {number}")
        saved = partial(upgrades.saved_instance, database, request)
        trial = Trial(market, disk, servers, seeded, progress[database].moments, saved)
        yield stack.enter_context(closing(trial))


def chosen(kinds, size, number):
    """Every kind comes once before any comes again."""
    seeded, names = random.Random(f"{SEED} {number}"), []
    while len(names) < size:
        names += seeded.sample(kinds, len(kinds))
    return names[:size]


@pytest.mark.timeout(1800)
@pytest.mark.parametrize(("database", "number", "size"), ROUNDS)
def test_nothing_is_lost_or_done_twice(trial, progress, database, number, size):
    kinds = [name for name in trial.faults if ONLY in name]
    if not kinds:
        pytest.skip(f"{database} has no such fault")
    names, seconds = chosen(kinds, size or len(kinds), number), Counter()
    trial.start()
    for name in names:
        print(name, end="; ", flush=True)
        began = time.monotonic()
        trial.make(name)
        seconds[name] += time.monotonic() - began
    trial.finish()
    tally.check(trial)
    progress[database].survived.update(names)
    progress[database].seconds.update(seconds)
    print(f"\nAttempts that failed and were made again: {sum(each.failures for each in trial.traffic)}")
    print(f"{database}: {progress[database]}", flush=True)
