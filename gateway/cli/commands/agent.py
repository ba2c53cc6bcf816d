"""gateway agent."""

from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.key_files import Certificates, SshKey, certificates_in, keys_in
from gateway.cli.options import actor
from gateway.cli.output import Answer, answer, listing
from gateway.instance.home import Instance
from gateway.transport import agents

app = Commands(example="agent list")

Agent = Annotated[str, typer.Argument(metavar="AGENT", help="A short name in small letters.")]
Retailers = Annotated[list[str], typer.Argument(metavar="RETAILER...")]


@app.command('agent add backoffice --name "Back Office Ltd" --certificate agent.crt')
def add(
    instance: Instance,
    agent: Agent,
    name: Annotated[str, typer.Option(help="The business name.")],
    ssh_key: SshKey = None,
    certificate: Certificates = None,
) -> Answer:
    """Add an agent. It can do nothing until it is appointed."""
    keys, certificates = keys_in(ssh_key), certificates_in(certificate)
    added = agents.add_agent(instance, agent, name, keys, certificates, actor())
    return answer(f"Added {agent}. Next: gateway agent appoint", id=agent, fingerprints=added)


@app.command("agent appoint backoffice 100000001 100000002")
def appoint(instance: Instance, agent: Agent, retailers: Retailers) -> str:
    """Let it send and collect for these retailers."""
    agents.set_agency(instance, agent, retailers, True, actor())
    return f"{agent} acts for {', '.join(retailers)}."


@app.command("agent dismiss backoffice 100000002")
def dismiss(instance: Instance, agent: Agent, retailers: Retailers) -> str:
    """End that at once."""
    agents.set_agency(instance, agent, retailers, False, actor())
    return f"{agent} no longer acts for {', '.join(retailers)}."


@app.command("agent list")
def list_(instance: Instance) -> Answer:
    """List the agents, and whom each acts for."""
    return listing(("id", "name", "retailers"), agents.listing(instance))
