"""gateway agent."""

from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, print_rows, report, say
from gateway.cli.declaring import Commands
from gateway.cli.key_files import Certificates, SshKey, certificates_in, keys_in
from gateway.instance.home import Instance
from gateway.transport import agents

app = Commands(example="agent list")

Agent = Annotated[str, typer.Argument(metavar="AGENT", help="A short name in small letters.")]
Retailers = Annotated[list[str], typer.Argument(metavar="RETAILER...")]


@app.command('agent add backoffice --name "Back Office Ltd" --certificate agent.crt')
def add(
    agent: Agent,
    name: Annotated[str, typer.Option(help="The business name.")],
    ssh_key: SshKey = None,
    certificate: Certificates = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Add an agent. It can do nothing until it is appointed."""
    keys, certificates = keys_in(ssh_key), certificates_in(certificate)
    added = agents.add_agent(Instance.open(home), agent, name, keys, certificates, actor())
    report(as_json, f"Added {agent}. Next: gateway agent appoint", id=agent, fingerprints=added)


@app.command("agent appoint backoffice 100000001 100000002")
def appoint(agent: Agent, retailers: Retailers, home: Home = DEFAULT_HOME) -> None:
    """Let it send and collect for these retailers."""
    agents.set_agency(Instance.open(home), agent, retailers, True, actor())
    say(f"{agent} acts for {', '.join(retailers)}.")


@app.command("agent dismiss backoffice 100000002")
def dismiss(agent: Agent, retailers: Retailers, home: Home = DEFAULT_HOME) -> None:
    """End that at once."""
    agents.set_agency(Instance.open(home), agent, retailers, False, actor())
    say(f"{agent} no longer acts for {', '.join(retailers)}.")


@app.command("agent list")
def list_(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """List the agents, and whom each acts for."""
    found = agents.listing(Instance.open(home))
    rows = ((agent, name, clients if as_json else " ".join(clients)) for agent, name, clients in found)
    print_rows(("id", "name", "retailers"), rows, as_json)
