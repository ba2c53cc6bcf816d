"""gateway user."""

import sys
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, print_json, print_table, say
from gateway.cli.declaring import Commands
from gateway.console.access import users
from gateway.console.access.roles import Role
from gateway.instance.home import Instance

app = Commands(example="user add admin --role administrator")

Chosen = Annotated[
    bool,
    typer.Option("--password-stdin", help="Read the password from standard input. Default: a random one."),
]


def _password(chosen: bool) -> str | None:
    if not chosen:
        return None
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")


def _report(name: str, password: str | None, as_json: bool) -> None:
    if as_json:
        print_json({"name": name.strip().lower(), "password": password})
    else:
        say(
            f"The password of {name} is {password}\nIt is shown only now."
            if password
            else "The password is set."
        )


@app.command("user add admin --role administrator")
def add(
    name: str,
    role: Annotated[Role, typer.Option(help="Viewers do not see customers' details.")] = "viewer",
    chosen: Chosen = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Add a user, and print a random password."""
    password = users.add_user(Instance.open(home), name, role, actor(), _password(chosen))
    _report(name, None if chosen else password, as_json)


@app.command("user password admin")
def password(name: str, chosen: Chosen = False, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Give a user a new password, and end their sessions."""
    new = users.set_password(Instance.open(home), name, actor(), _password(chosen))
    _report(name, None if chosen else new, as_json)


@app.command("user set dispatch --role operator")
def set_(
    name: str,
    role: Annotated[Role | None, typer.Option(help="The new role.")] = None,
    disabled: Annotated[bool | None, typer.Option("--disable/--enable", help="Bar or allow logins.")] = None,
    no_totp: Annotated[bool, typer.Option("--no-totp", help="Stop asking for a code: a lost phone.")] = False,
    home: Home = DEFAULT_HOME,
) -> None:
    """Change a user's role, disable them, or turn off their second factor."""
    if role is None and disabled is None and not no_totp:
        raise typer.BadParameter("give --role, --disable, --enable or --no-totp")
    instance = Instance.open(home)
    if role or disabled is not None:
        users.change_user(instance, name, actor(), role=role, disabled=disabled)
    if no_totp:
        users.stop_totp(instance, name, actor())
    say(f"{name} is changed.")


@app.command("user list")
def list_(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """List the users."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        found = users.listing(instance, db)
    if as_json:
        print_json({"users": found})
    else:
        rows = [
            (u["name"], u["role"], "on" if u["totp"] else "off", "yes" * u["disabled"], u["last_login"])
            for u in found
        ]
        print_table(("Name", "Role", "TOTP", "Disabled", "Last login"), rows)
