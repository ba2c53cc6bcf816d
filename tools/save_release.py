"""Keeps this release's demo instances in tests/releases/, for every later release to open.

The settings, the database and the signing certificate are kept, and never a private key.
"""

import sqlite3
import subprocess
import sys
import tempfile
import zipfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from gateway.instance.keyring import SIGNING, Keyring

RELEASES = Path(__file__).parents[1] / "tests" / "releases"


def save(distributor: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        home, copy = Path(folder, "home"), Path(folder, "gateway.db")
        demo = [
            sys.executable,
            "-m",
            "gateway",
            "demo",
            "--once",
            "--distributor",
            distributor,
            "--home",
            str(home),
        ]
        subprocess.run(demo, check=True, stdout=subprocess.DEVNULL)
        with closing(sqlite3.connect(home / "gateway.db")) as db:
            db.execute("VACUUM INTO ?", (str(copy),))
        path = RELEASES / f"{version('retailer-gateway')}-{distributor}.zip"
        with zipfile.ZipFile(path, "x", zipfile.ZIP_LZMA) as archive:
            for file in (copy, home / "settings.toml"):
                archive.write(file, file.name)
            for held in Keyring(home).held(SIGNING):
                archive.writestr(f"keys/{SIGNING}/{held.path.stem}.crt", held.identity.public_pem())


if __name__ == "__main__":
    for name in ("equs", "apex", "gazifere"):
        save(name)
