"""The market profile of a command that needs no instance."""

from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.options import day_option
from gateway.instance.configuration import Configuration, load_toml
from gateway.instance.home import SETTINGS_FILE, Instance
from gateway.instance.settings import Settings, Terms
from transactions.profile import Profile

ProfileName = Annotated[
    str | None, typer.Option("--profile", help="The market profile. Default: the home's, or electricity.")
]
LayoutDay = Annotated[
    date | None, day_option("--on", "Use the layouts in force on this day. Default: today.")
]


def chosen_profile(home: Path, name: str | None, on: date | None = None) -> Profile:
    config = Configuration(home)
    terms = home_terms(home)
    if terms and on is None and config.layout_dates():
        on = _market_day(home)
    return config.profile(name or (terms.profile if terms else "electricity"), on)


def home_terms(home: Path) -> Terms | None:
    """None if the home holds no instance."""
    if not (home / SETTINGS_FILE).is_file():
        return None
    return Configuration(home).terms(load_toml(home / SETTINGS_FILE, Settings).distributor, "terms", Terms)


def _market_day(home: Path) -> date:
    instance = Instance.open(home)
    with closing(instance.database), instance.database.read() as db:
        return instance.calendar.day_of(instance.now(db))
