"""`gateway clock show`, which does next to nothing once it has started."""

from statistics import median

from tests.bench.baseline import COMMIT
from tests.bench.processes import timed_command
from tests.installed import Sandbox

RUNS = 11


def command(bench, gateway, name):
    sandbox = Sandbox(gateway, bench.folder / name, keys=bench.folder)
    sandbox.run("init", "--distributor", "equs", "--id", "0990", "--sandbox")
    return sandbox.command("clock", "show")


def run(bench):
    commands = [command(bench, bench.gateway, "startup"), command(bench, bench.baseline, "startup-baseline")]
    rounds = [[timed_command(each).seconds for each in commands] for _ in range(RUNS)]
    ours, theirs = map(median, zip(*rounds, strict=True))
    bench.report(
        f"Start-up (median of {RUNS})",
        f"{ours:.2f} s, {ours / theirs:.2f} times {COMMIT}'s {theirs:.2f} s",
        "0.7 times or less",
        ours / theirs <= 0.7,
    )
