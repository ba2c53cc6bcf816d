"""The market profile of a command that needs no instance."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.instance.configuration import Configuration, load_toml
from gateway.instance.home import SETTINGS_FILE
from gateway.instance.settings import Settings, Terms
from transactions.profile import Profile

ProfileName = Annotated[
    str | None, typer.Option("--profile", help="The market profile. Default: the home's, or electricity.")
]


def chosen_profile(home: Path, name: str | None) -> Profile:
    config = Configuration(home)
    if name is None and (home / SETTINGS_FILE).is_file():
        name = config.terms(load_toml(home / SETTINGS_FILE, Settings).distributor, "terms", Terms).profile
    return config.profile(name or "electricity")
