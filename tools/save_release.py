"""Keeps instances of an installed release in tests/releases/VERSION/, for every later release to open.

Each zip holds the `home/`, with `dump.sql` if its database was PostgreSQL; what `gateway backup` wrote, in
`backup/`; and what the release said of the instance, in `said.json`. No key is kept.

Run it from the project's root: python -m tools.save_release ENVIRONMENT/bin/gateway
"""

import argparse
import json
import subprocess
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path

import tomlkit

from tests.installed import ASPEN, BIRCH, Sandbox
from tests.postgresql import Cluster, server_programs
from tests.releases.history import APEX, EQUS, THROUGH, History

RELEASES = Path(__file__).parents[1] / "tests" / "releases"
NAMES = ["equs-sqlite", "equs-postgresql", "apex-sqlite", "apex-postgresql", "equs-unedited"]


def version_of(gateway: Path) -> str:
    script = "from importlib.metadata import version; print(version('retailer-gateway'))"
    return subprocess.check_output([gateway.with_name("python"), "-I", "-c", script], text=True).strip()


def explanations(sandbox: Sandbox, invoices: Iterable[int | str]) -> dict[str, list[object]]:
    return {
        str(number): list(map(json.loads, sandbox.run("bill", "explain", number, "--json").splitlines()))
        for number in invoices
    }


def what_it_says(sandbox: Sandbox) -> dict[str, object]:
    """Its books as they stand, and then how it finishes the run that was cut short."""
    sandbox.run("audit")
    ledger = sandbox.run("ledger", "export")
    entries = [line.split(",") for line in ledger.splitlines()]
    issued = sorted(int(reference) for _, _, kind, reference, *_ in entries if kind == "invoice")
    said = {
        "ledger": ledger,
        "statements": {name: sandbox.json("ledger", "statement", name) for name in (ASPEN, BIRCH)},
        "explained": explanations(sandbox, issued),
    }
    run = sandbox.json("bill", "--through", THROUGH)
    assert run["invoices"] and not run["bills"], run
    finished = explanations(sandbox, (invoice["number"] for invoice in run["invoices"]))
    return said | {"finishing_run": run, "explained_once_finished": finished}


def is_kept(name: str) -> bool:
    return name in ("settings.toml", "gateway.db", "gateway.db-wal") or name.startswith("config/")


def without_address(settings: bytes) -> bytes:
    """The throwaway server's address is of no use to a reader."""
    document = tomlkit.parse(settings)
    if document["database"]:
        document["database"] = "postgresql://gateway@db/gateway"
    return tomlkit.dumps(document).encode()


def contents(gateway: Path, name: str, folder: Path, database: str) -> dict[str, bytes]:
    sandbox = Sandbox(gateway, folder / "home", keys=folder)
    distributor = EQUS if name.startswith("equs") else APEX
    History(sandbox, distributor, database, edits=not name.endswith("unedited")).live()
    sandbox.run("backup", folder / "backup.zip")
    files = {
        f"home/{path.relative_to(sandbox.home)}": path.read_bytes()
        for path in sorted(sandbox.home.rglob("*"))
        if path.is_file() and is_kept(str(path.relative_to(sandbox.home)))
    }
    with zipfile.ZipFile(folder / "backup.zip") as backup:
        files |= {f"backup/{member}": backup.read(member) for member in backup.namelist() if is_kept(member)}
    for part in ("home", "backup"):
        files[f"{part}/settings.toml"] = without_address(files[f"{part}/settings.toml"])
    if database:
        files["dump.sql"] = subprocess.check_output([server_programs() / "pg_dump", "--no-owner", database])
    files["said.json"] = json.dumps(what_it_says(sandbox), indent=1).encode()
    return files


def save(gateway: Path, name: str, path: Path) -> None:
    cluster = Cluster(server_programs(), fsync="off") if name.endswith("postgresql") else None
    try:
        with tempfile.TemporaryDirectory() as folder:
            files = contents(gateway, name, Path(folder), cluster.new_database() if cluster else "")
    finally:
        if cluster:
            cluster.remove()
    path.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(path, "x", zipfile.ZIP_LZMA) as archive:
        for member, content in files.items():
            archive.writestr(member, content)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gateway", type=Path, help="the release's command, installed with [postgresql]")
    parser.add_argument("--only", choices=NAMES)
    options = parser.parse_args()
    folder = RELEASES / version_of(options.gateway)
    for name in [options.only] if options.only else NAMES:
        path = folder / f"{name}.zip"
        if path.exists():
            print(f"{path} exists, and is never remade")
        else:
            save(options.gateway, name, path)


if __name__ == "__main__":
    main()
