"""What benchmarks share.

A benchmark is a module `bench_<name>.py` with `run(bench)`. It sets up what it needs, times work with
`bench.side_by_side` or `bench.timed`, and reports with `bench.against_floor` or `bench.report`.
"""

import multiprocessing
import os
import shutil
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from operator import attrgetter
from pathlib import Path

from gateway.runtime.garbage import collect_less
from tests.bench import baseline, floor
from tests.bench.processes import Timing, peak_megabytes
from tests.bench.workload import Workload
from tests.installed import Sandbox
from tests.support import Market

REPEATS = 3


def median(timings):
    return sorted(timings, key=attrgetter("seconds"))[len(timings) // 2]


def _measure(work, args):
    # As the `gateway` command and its workers do.
    collect_less()
    began, cpu = time.perf_counter(), time.process_time()
    result = work(*args)
    return Timing(time.perf_counter() - began, time.process_time() - cpu, peak_megabytes(), result)


class Bench:
    gateway = Path(sys.executable).with_name("gateway")

    def __init__(self, folder, sites, installed_baseline=None):
        self.folder = folder
        self.sites = sites
        self.missed = []
        self._installed_baseline = installed_baseline
        self._workloads = {}
        self._sandboxes = {}

    @cached_property
    def baseline(self):
        return self._installed_baseline or baseline.install()

    def workload(self, count):
        if count not in self._workloads:
            self._workloads[count] = Workload(self.folder / f"workload{count}", count)
        return self._workloads[count]

    def side_by_side(self, work, count, prepare=None):
        """This checkout's median timing of `work(sandbox, workload)`, and the baseline's.

        They take turns. Each run has a new copy of a home that awaits the third month's reads.
        """
        workload = self.workload(count)
        ours, theirs = [], []
        for _ in range(REPEATS):
            for gateway, timings in ((self.gateway, ours), (self.baseline, theirs)):
                original = self._before_reads(gateway, count)
                with self.copy_of(original.home) as home:
                    sandbox = Sandbox(gateway, home, original.keys)
                    if prepare:
                        prepare(sandbox, workload)
                    timings.append(work(sandbox, workload))
        return median(ours), median(theirs)

    def _before_reads(self, gateway, count):
        if (gateway, count) not in self._sandboxes:
            folder = self.folder / f"sandbox{len(self._sandboxes)}"
            self._sandboxes[gateway, count] = self.workload(count).before_reads(gateway, folder)
        return self._sandboxes[gateway, count]

    def market(self, name, **options):
        (self.folder / name).mkdir()
        return Market(self.folder / name, **options)

    def timed(self, work, *args, repeats=1):
        """Run a module-level function in a new process. Its imports are not timed.

        With `repeats`, the first argument is a home: each run gets a copy, and the median is kept.
        """
        if repeats > 1:
            return median([self._on_copy(work, *args) for _ in range(repeats)])
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(_measure, work, args).result()

    def _on_copy(self, work, home, *args):
        with self.copy_of(home) as copy:
            return self.timed(work, copy, *args)

    @contextmanager
    def copy_of(self, home):
        copy = shutil.copytree(home, self.folder / "copy")
        os.sync()
        try:
            yield copy
        finally:
            shutil.rmtree(copy)

    @cached_property
    def floor(self):
        """In records a second."""
        records = min(5 * self.sites, 500_000)
        source = floor.write_records(self.folder / "floor.csv", records)
        runs = [self.timed(floor.load, source, self.folder / f"floor{n}.db") for n in range(REPEATS)]
        rate = records / median(runs).seconds
        print(f"{f'The floor (median of {REPEATS})':44} {rate:,.0f} records/s", flush=True)
        return rate

    def against_floor(self, label, count, ours, theirs, target):
        rate, their_rate = count / ours.seconds, count / theirs.seconds
        self.report(
            label,
            f"{rate:,.0f}/s, {rate / self.floor:.2f} of the floor, {ours.megabytes:.0f} MB; "
            f"{baseline.COMMIT} {their_rate:,.0f}/s, {their_rate / self.floor:.2f}",
            f"{target} or more",
            rate / self.floor >= target,
        )

    def report(self, label, figure, target, met):
        print(f"{label:44} {figure}; target {target}: {'met' if met else 'MISSED'}", flush=True)
        if not met:
            self.missed.append(label)
