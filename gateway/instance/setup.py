"""Creates an instance."""

import json
import socket
from collections.abc import Sequence
from pathlib import Path

from certs.files import write_private
from certs.identity import host_name
from gateway.errors import Refused
from gateway.instance.configuration import Configuration
from gateway.instance.home import SETTINGS_FILE, SQLITE_FILE, Instance
from gateway.instance.home_secret import note_audit_start
from gateway.instance.keyring import Keyring
from gateway.instance.settings import Settings, Terms
from gateway.store import audit_log, retailers, schema
from transactions.errors import shown


def create_instance(
    home: Path,
    distributor: str,
    distributor_id: str,
    *,
    actor: str,
    sandbox: bool = False,
    database: str = "",
    default_supplier: str = "",
    hosts: Sequence[str] = (),
) -> Instance:
    if (home / SETTINGS_FILE).exists():
        raise Refused(f"{home} already holds an instance")
    config = Configuration(home)
    fields = config.profile(config.terms(distributor, "terms", Terms).profile).fields
    default_supplier = default_supplier or "0" * fields["retailer_id"].size
    for value, field in ((distributor_id, "distributor_id"), (default_supplier, "retailer_id")):
        if not (value.isascii() and value.isdigit() and len(value) == fields[field].size):
            raise Refused(f"{shown(value)} is not a {field} of {fields[field].size} digits")
    for host in hosts:
        host_name(host)
    chosen = {
        "distributor": distributor,
        "distributor_id": distributor_id,
        "default_supplier": default_supplier,
        "sandbox": sandbox,
        "database": database,
    }
    instance = Instance(home, Settings.model_validate(chosen))
    if not database:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        (home / SQLITE_FILE).touch(mode=0o600)
    # One transaction: an unfit database leaves no home, and an unfit home leaves the database empty.
    with instance.database.write() as db:
        schema.create(db)
        now = instance.now(db)
        retailers.add(db, default_supplier, "Default supply", False, now)
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        Keyring(home).create(f"Gateway {distributor_id}", hosts or [socket.gethostname()])
        audit_log.record(db, now, actor, "instance created", distributor_id, distributor=distributor)
    note_audit_start(home, instance.database)
    # Written last: a home without it is not an instance. It may hold the database's password.
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in chosen.items())
    write_private(home / SETTINGS_FILE, "".join(lines).encode())
    return instance
