"""Runs the benchmarks, and exits 1 if one misses its target."""

import argparse
import compileall
import importlib
import sys
import tempfile
from pathlib import Path

from tests.bench.baseline import COMMIT
from tests.bench.support import Bench
from tests.support import ROOT


def main():
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}; default all but scale")
    parser.add_argument("--sites", type=int, default=100_000, help="bills use three tenths as many")
    parser.add_argument(
        "--baseline", type=Path, help=f"an installed {COMMIT}'s `gateway`; default one made under build/"
    )
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    # As installing does. Under PYTHONDONTWRITEBYTECODE, every process would otherwise compile its own.
    for package in ("gateway", "transactions", "rating", "certs"):
        compileall.compile_dir(ROOT / package, quiet=1)
    # Not in /tmp, which may be memory, where a durable commit costs nothing.
    Path("build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir="build") as folder:
        bench = Bench(Path(folder).resolve(), options.sites, options.baseline)
        for name in options.names or [name for name in known if name != "scale"]:
            importlib.import_module(f"tests.bench.bench_{name}").run(bench)
    sys.exit(1 if bench.missed else 0)


if __name__ == "__main__":
    main()
