"""Agents: firms that connect for several retailers with keys of their own."""

import re
from collections.abc import Sequence

from cryptography import x509

from certs.ssh import PublicKey
from gateway.errors import Refused
from gateway.exchange import credentials
from gateway.instance.home import Instance
from gateway.store import audit_log, retailers
from gateway.store import credentials as stored
from transactions.errors import shown


def add_agent(
    instance: Instance,
    agent_id: str,
    name: str,
    keys: Sequence[PublicKey],
    certificates: Sequence[x509.Certificate],
    actor: str,
) -> list[str]:
    # A retailer's ID is digits, so the two can never meet.
    if not re.fullmatch(r"[a-z][a-z0-9-]{0,31}", agent_id):
        raise Refused(
            f"{shown(agent_id)} must be a small letter, then up to 31 more, digits or hyphens", field="id"
        )
    if not name.strip() or not name.isprintable():
        raise Refused("an agent needs a name, on one line", field="name")
    with instance.database.write() as db:
        if agent_id in stored.agent_names(db):
            raise Refused(f"the agent {agent_id} already exists", field="id")
        stored.add_agent(db, agent_id, name.strip())
        added = credentials.register(instance, db, agent_id, keys, certificates)
        audit_log.record(db, instance.now(db), actor, "agent added", agent_id, name=name, fingerprints=added)
    return added


def set_agency(
    instance: Instance, agent_id: str, retailer_ids: Sequence[str], acts: bool, actor: str
) -> None:
    with instance.database.write() as db:
        if agent_id not in stored.agent_names(db):
            raise Refused(f"there is no agent {shown(agent_id)}; see `gateway agent list`")
        for retailer_id in dict.fromkeys(retailer_ids):
            retailers.known(db, retailer_id)
            if not acts and retailer_id not in stored.clients_of(db, agent_id):
                raise Refused(f"{agent_id} does not act for {retailer_id}")
            (stored.appoint if acts else stored.dismiss)(db, agent_id, retailer_id)
            action = "agent appointed" if acts else "agent dismissed"
            audit_log.record(db, instance.now(db), actor, action, retailer_id, agent=agent_id)


def listing(instance: Instance) -> list[tuple[str, str, list[str]]]:
    with instance.database.read() as db:
        return [(each, name, stored.clients_of(db, each)) for each, name in stored.agent_names(db).items()]
