"""Adding retailers."""

from collections.abc import Sequence

from cryptography import x509

from certs.ssh import PublicKey
from gateway.errors import Refused
from gateway.exchange import credentials
from gateway.instance.home import Instance
from gateway.store import audit_log, retailers
from gateway.store.credentials import agent_names
from transactions.errors import shown

MAX_NAME = 200


def business_name(text: str) -> str:
    name = " ".join(text.split())
    if not name or len(name) > MAX_NAME or not name.isprintable():
        raise Refused(f"a name is 1 to {MAX_NAME} printable characters", field="name")
    return name


def add_retailer(
    instance: Instance,
    retailer_id: str,
    name: str,
    keys: Sequence[PublicKey],
    qualified: bool,
    actor: str,
    certificates: Sequence[x509.Certificate] = (),
) -> list[str]:
    """Returns the fingerprints of its keys and certificate."""
    size = instance.profile.fields["retailer_id"].size
    if not (retailer_id.isascii() and retailer_id.isdigit() and len(retailer_id) == size):
        raise Refused(f"{shown(retailer_id)} is not a retailer ID of {size} digits", field="id")
    name = business_name(name)
    with instance.database.write() as db:
        if existing := retailers.get(db, retailer_id):
            raise Refused(f"retailer {retailer_id} already exists, as {existing.name}", field="id")
        if retailer_id in agent_names(db):
            raise Refused(f"{retailer_id} is the ID of an agent", field="id")
        now = instance.now(db)
        retailers.add(db, retailer_id, name, qualified, now)
        fingerprints = credentials.register(instance, db, retailer_id, keys, certificates)
        detail = {"name": name, "qualified": qualified, "keys": fingerprints}
        audit_log.record(db, now, actor, "retailer added", retailer_id, **detail)
    return fingerprints
