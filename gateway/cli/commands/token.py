"""gateway token."""

from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, print_json, print_table, say
from gateway.cli.declaring import Commands
from gateway.console.access import tokens
from gateway.console.access.roles import Role
from gateway.instance.home import Instance

app = Commands(example="token add prometheus")


@app.command("token add prometheus --days 365")
def add(
    name: str,
    role: Annotated[Role, typer.Option(help="It reads what this role sees.")] = "viewer",
    days: Annotated[int, typer.Option(help="How long it lasts.")] = 365,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Make a token and print it. It cannot be shown again."""
    token = tokens.add_token(Instance.open(home), name, role, days, actor())
    if as_json:
        print_json({"token": token})
    else:
        say(token)


@app.command("token revoke prometheus")
def revoke(name: str, home: Home = DEFAULT_HOME) -> None:
    """End a token at once."""
    tokens.revoke_token(Instance.open(home), name, actor())
    say(f"The token {name} is revoked.")


@app.command("token list")
def list_(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """List the tokens, without their secrets."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        found = tokens.listing(instance, db)
    if as_json:
        print_json({"tokens": found})
    else:
        print_table(("Name", "Role", "Created", "Expires"), (token.values() for token in found))
