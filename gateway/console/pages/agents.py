"""Agents: firms that connect for several retailers."""

from gateway.console import uploads
from gateway.console.pages.connection import add_keys, retire_key, sign_request
from gateway.console.pages.keys import described
from gateway.errors import about
from gateway.exchange import credentials
from gateway.store.database import Connection
from gateway.transport import agents
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit, found


@page("/retailers/agents", "agents.html")
def agent_list(visit: Visit, db: Connection) -> Data:
    return {"agents": _every(visit)}


@action("/retailers/agents", agent_list)
def add(visit: Visit) -> Done:
    agent_id, name = visit.form.required("id", str), visit.form.required("name", str)
    keys, certificates = uploads.ssh_keys(visit), uploads.certificates(visit)
    with uploads.judging("certificate"):
        agents.add_agent(visit.instance, agent_id, name, keys, certificates, visit.actor)
    return _done(agent_id, "The agent is added. It can do nothing until you appoint it.")


@page("/retailers/agents/<id:agent_id>", "agent.html")
def agent(visit: Visit, db: Connection, agent_id: str) -> Data:
    listed = found(next((each for each in _every(visit) if each["id"] == agent_id), None), "such agent")
    return listed | {"credentials": [described(visit, each) for each in credentials.of_holder(db, agent_id)]}


@action("/retailers/agents/<id:agent_id>/appoint", agent)
def appoint(visit: Visit, agent_id: str) -> Done:
    return _done(agent_id, f"It now sends and collects for {_set_agency(visit, agent_id, acts=True)}.")


@action("/retailers/agents/<id:agent_id>/dismiss", agent)
def dismiss(visit: Visit, agent_id: str) -> Done:
    return _done(agent_id, f"It no longer acts for {_set_agency(visit, agent_id, acts=False)}.")


@action("/retailers/agents/<id:agent_id>/keys", agent)
def add_key(visit: Visit, agent_id: str) -> Done:
    return _done(agent_id, add_keys(visit, agent_id))


@action("/retailers/agents/<id:agent_id>/sign", agent)
def sign(visit: Visit, agent_id: str) -> Done:
    return _done(agent_id, sign_request(visit, agent_id))


@action("/retailers/agents/<id:agent_id>/retire", agent)
def retire(visit: Visit, agent_id: str) -> Done:
    return _done(agent_id, retire_key(visit, agent_id))


def _every(visit: Visit) -> list[Data]:
    listed = agents.listing(visit.instance)
    return [{"id": agent_id, "name": name, "retailers": clients} for agent_id, name, clients in listed]


def _set_agency(visit: Visit, agent_id: str, acts: bool) -> str:
    """Returns the retailer's name."""
    retailer_id = visit.form.required("retailer", str)
    with about("retailer"):
        agents.set_agency(visit.instance, agent_id, [retailer_id], acts, visit.actor)
    return visit.retailer_names[retailer_id]


def _done(agent_id: str, message: str) -> Done:
    return Done(f"/retailers/agents/{agent_id}", message)
