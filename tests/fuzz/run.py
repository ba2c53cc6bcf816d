"""Fuzzes each parser with atheris for a bounded time: `python -m tests.fuzz.run SECONDS [TARGET...]`.

An input that crashes a parser is saved in findings/, where test_findings.py keeps it as a test.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["transactions", "rating", "certs", "gateway.transport.as2"]):
    from tests.fuzz.targets import FINDINGS, TARGETS


def fuzz(name, seconds, corpus):
    for number, seed in enumerate(TARGETS[name].seeds):
        Path(corpus, str(number)).write_bytes(seed)
    FINDINGS.mkdir(exist_ok=True)
    flags = [
        f"-max_total_time={seconds}",
        "-timeout=20",
        f"-artifact_prefix={FINDINGS}/{name}-",
        "-verbosity=0",
    ]
    atheris.Setup([sys.argv[0], corpus, *flags, "-print_final_stats=1"], TARGETS[name].parse)
    atheris.Fuzz()


def main(seconds, *names):
    if corpus := os.environ.get("FUZZ_CORPUS"):
        fuzz(names[0], seconds, corpus)
    failed = []
    # libFuzzer ends its process, so each target gets its own.
    for name in names or TARGETS:
        print(f"== {name}", flush=True)
        with tempfile.TemporaryDirectory() as corpus:
            command = [sys.executable, "-m", "tests.fuzz.run", seconds, name]
            if subprocess.run(command, env=os.environ | {"FUZZ_CORPUS": corpus}).returncode:
                failed.append(name)
    sys.exit(f"findings in: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
