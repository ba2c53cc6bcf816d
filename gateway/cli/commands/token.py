"""gateway token."""

from typing import Annotated

import typer

from gateway.access import tokens
from gateway.access.roles import Role
from gateway.cli.declaring import Commands
from gateway.cli.options import actor
from gateway.cli.output import Answer, table
from gateway.instance.home import Instance
from gateway.store.database import Connection

app = Commands(example="token add prometheus")


@app.command("token add prometheus --days 365")
def add(
    instance: Instance,
    name: str,
    role: Annotated[Role, typer.Option(help="It reads what this role sees.")] = "viewer",
    days: Annotated[int, typer.Option(help="How long it lasts.")] = 365,
) -> Answer:
    """Make a token and print it. It cannot be shown again."""
    token = tokens.add_token(instance, name, role, days, actor())
    return Answer({"token": token}, token)


@app.command("token revoke prometheus")
def revoke(instance: Instance, name: str) -> str:
    """End a token at once."""
    tokens.revoke_token(instance, name, actor())
    return f"The token {name} is revoked."


@app.command("token list")
def list_(instance: Instance, db: Connection) -> Answer:
    """List the tokens, without their secrets."""
    found = tokens.listing(instance, db)
    return Answer(
        {"tokens": found}, table(("Name", "Role", "Created", "Expires"), (token.values() for token in found))
    )
