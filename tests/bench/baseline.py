"""The release that speeds are compared with, installed in an environment of its own."""

import subprocess
import tarfile
import tempfile
import venv
from pathlib import Path

from tests.support import ROOT

COMMIT = "b708e62"


def install():
    """Returns its `gateway` command. The environment is kept under build/, for later runs."""
    environment = ROOT / "build" / COMMIT
    gateway = environment / "bin/gateway"
    if gateway.exists():
        return gateway
    print(f"Installing {COMMIT} in {environment}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        archive, source = Path(folder, "source.tar"), Path(folder, "source")
        subprocess.run(["git", "archive", "--output", archive, COMMIT], cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(source, filter="data")
        venv.create(environment, with_pip=True, clear=True)
        pip = [environment / "bin/pip", "install", "--quiet", "--constraint", source / "constraints.txt"]
        subprocess.run([*pip, source], check=True)
    return gateway
