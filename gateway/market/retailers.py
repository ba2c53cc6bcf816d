"""Adding retailers."""

from collections.abc import Sequence

from certs.ssh import PublicKey
from gateway.errors import Refused
from gateway.instance import Instance
from gateway.store import audit_log, retailers, ssh_keys
from transactions.errors import shown

MAX_NAME = 200


def add_retailer(
    instance: Instance, retailer_id: str, name: str, keys: Sequence[PublicKey], qualified: bool, actor: str
) -> None:
    size = instance.profile.fields["retailer_id"].size
    if not (retailer_id.isascii() and retailer_id.isdigit() and len(retailer_id) == size):
        raise Refused(f"{shown(retailer_id)} is not a retailer ID of {size} digits")
    name = " ".join(name.split())
    if not name or len(name) > MAX_NAME or not name.isprintable():
        raise Refused(f"a retailer's name is 1 to {MAX_NAME} printable characters")
    with instance.database.write() as db:
        if existing := retailers.get(db, retailer_id):
            raise Refused(f"retailer {retailer_id} already exists, as {existing.name}")
        now = instance.now(db)
        retailers.add(db, retailer_id, name, qualified, now)
        for key in keys:
            ssh_keys.add(db, retailer_id, key.fingerprint, key.openssh, now)
        detail = {"name": name, "qualified": qualified, "keys": [key.fingerprint for key in keys]}
        audit_log.record(db, now, actor, "retailer added", retailer_id, **detail)
