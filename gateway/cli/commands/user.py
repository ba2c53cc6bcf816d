"""gateway user."""

from typing import Annotated

import typer

from gateway.access import users
from gateway.access.roles import Role
from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, Home, actor, flag
from gateway.cli.output import Answer, answer, table
from gateway.cli.passwords import typed_password
from gateway.instance.home import Instance
from gateway.store.database import Connection

app = Commands(example="user add admin --role administrator")

Chosen = Annotated[
    bool, flag("--password-stdin", "Read the password from standard input. Default: a random one.")
]


def _password(chosen: bool) -> str | None:
    return typed_password(is_new=True) if chosen else None


@app.command("user add admin --role administrator")
def add(
    instance: Instance,
    name: str,
    role: Annotated[
        Role, typer.Option(help="In the console. Viewers do not see customers' details.")
    ] = "viewer",
    retailer: Annotated[
        str | None, typer.Option(metavar="ID", help="Make a login to the portal, for this retailer.")
    ] = None,
    agent: Annotated[
        str | None, typer.Option(metavar="ID", help="Make a login to the portal, for this agent.")
    ] = None,
    chosen: Chosen = False,
) -> Answer:
    """Add a user of the console or of the retailers' portal, and print a random password."""
    if [role != "viewer", retailer is not None, agent is not None].count(True) > 1:
        raise typer.BadParameter("give only one of --role, --retailer and --agent")
    holder = agent if retailer is None else retailer
    if holder is None:
        password = users.add_user(instance, name, role, actor(), _password(chosen))
    else:
        password = users.add_portal_user(instance, name, holder, actor(), _password(chosen))
    return _told(name, None if chosen else password)


@app.command("user password admin")
def password(instance: Instance, name: str, chosen: Chosen = False) -> Answer:
    """Give a user a new password, and end their sessions."""
    new = users.set_password(instance, name, actor(), _password(chosen))
    return _told(name, None if chosen else new)


@app.command("user set dispatch --role operator")
def set_(
    name: str,
    role: Annotated[Role | None, typer.Option(help="The new role.")] = None,
    disabled: Annotated[bool | None, flag("--disable/--enable", "Bar or allow logins.")] = None,
    no_totp: Annotated[bool, flag("--no-totp", "Stop asking for a code: a lost phone.")] = False,
    home: Home = DEFAULT_HOME,
) -> str:
    """Change a user's role, disable them, or turn off their second factor."""
    if role is None and disabled is None and not no_totp:
        raise typer.BadParameter("give --role, --disable, --enable or --no-totp")
    instance = Instance.open(home)
    if role or disabled is not None:
        users.change_user(instance, name, actor(), role=role, disabled=disabled)
    if no_totp:
        users.stop_totp(instance, name, actor())
    return f"{name} is changed."


@app.command("user list")
def list_(instance: Instance, db: Connection) -> Answer:
    """List the users."""
    found = users.listing(instance, db)
    rows = (
        (
            u["name"],
            u["role"],
            u["holder"],
            "on" if u["totp"] else "off",
            "yes" if u["disabled"] else "",
            u["last_login"],
        )
        for u in found
    )
    return Answer({"users": found}, table(("Name", "Role", "For", "TOTP", "Disabled", "Last login"), rows))


def _told(name: str, random: str | None) -> Answer:
    text = f"The password of {name} is {random}\nIt is shown only now." if random else "The password is set."
    return answer(text, name=name.strip().lower(), password=random)
