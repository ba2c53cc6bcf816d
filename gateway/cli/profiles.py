"""The market profile of a command that needs no instance."""

from contextlib import closing
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.options import day_option
from gateway.instance.configuration import Configuration, load_toml
from gateway.instance.settings import SETTINGS_FILE, Settings, Terms

if TYPE_CHECKING:
    from transactions.profile import Profile

ProfileName = Annotated[
    str | None, typer.Option("--profile", help="The market profile. Default: the home's, or electricity.")
]
LayoutDay = Annotated[
    date | None, day_option("--on", "Use the layouts in force on this day. Default: today.")
]


def chosen_profile(home: Path, name: str | None, on: date | None = None) -> "Profile":
    return Configuration(home).profile(profile_name_of(home, name), on or layout_day(home))


def profile_name_of(home: Path, name: str | None) -> str:
    terms = None if name else home_terms(home)
    return name or (terms.profile if terms else "electricity")


def home_terms(home: Path) -> Terms | None:
    """None if the home holds no instance."""
    if not (home / SETTINGS_FILE).is_file():
        return None
    return Configuration(home).terms(load_toml(home / SETTINGS_FILE, Settings).distributor, "terms", Terms)


def layout_day(home: Path) -> date:
    """Today. Where a dated version makes it matter, that is the instance's market day."""
    if not (Configuration(home).layout_dates() and home_terms(home)):
        return date.today()
    from gateway.instance.home import Instance

    instance = Instance.open(home)
    with closing(instance.database), instance.database.read() as db:
        return instance.calendar.day_of(instance.now(db))
