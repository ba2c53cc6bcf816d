"""Finds and loads the files of `config/`. An operator's copy in the home wins over the shipped one."""

import tomllib
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from gateway.errors import Refused
from transactions.errors import Unreadable
from transactions.saved_text import read_saved

# Building their models is slow, and many commands need neither.
if TYPE_CHECKING:
    from rating.tariff import Tariff
    from transactions.profile import Profile

_PACKAGED = Path(__file__).parents[1] / "shipped"
SHIPPED = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "config"
_DATED = "markets/from-"


class Model(BaseModel):
    """A TOML table in which an unknown key is a mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True)


M = TypeVar("M", bound=BaseModel)


class NoSuchTerms(Refused):
    """The distributor has no file on the topic."""


def load_toml(path: Path, model: type[M]) -> M:
    return checked(read_toml(path), model, f"{path}: ")


def read_toml(path: Path) -> dict[str, object]:
    try:
        return tomllib.loads(_text_of(path), parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise Refused(f"{path}: {error}") from None


def _text_of(path: Path) -> str:
    try:
        return read_saved(path)
    except Unreadable as error:
        raise Refused(f"{path}: {error}") from None


def checked(table: object, model: type[M], where: str) -> M:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        mistakes = (f"{where}{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise Refused("\n".join(mistakes)) from None


class Configuration:
    def __init__(self, home: Path | None = None) -> None:
        self._roots = [SHIPPED, *([home / "config"] if home else [])]
        self._home = home

    def files(self, folder: str) -> dict[str, Path]:
        """The TOML files of a folder, by name without the extension."""
        return {path.stem: path for root in self._roots for path in sorted((root / folder).glob("*.toml"))}

    def folders(self, parent: str, holding: str) -> list[str]:
        return sorted(
            {path.parent.name for root in self._roots for path in root.glob(f"{parent}/*/{holding}")}
        )

    def distributors(self) -> list[str]:
        return self.folders("distributors", "terms.toml")

    def terms(self, distributor: str, topic: str, model: type[M]) -> M:
        """One topic of a distributor's terms: `distributors/<distributor>/<topic>.toml`."""
        _choose("distributor", distributor, self.distributors())
        files = self.files(f"distributors/{distributor}")
        if topic not in files:
            raise NoSuchTerms(
                f"{distributor} has no {topic} terms: config/distributors/{distributor}/{topic}.toml"
            )
        return load_toml(files[topic], model)

    def profile(self, name: str, on: date | None = None) -> "Profile":
        """As it stands on a day, by default today."""
        from transactions.profile import load_profile

        _choose("market profile", name, self.profiles())
        files = self.layout_files(name, on or date.today())
        return load_profile(files.values(), Configuration().layout_files(name).values() if self._home else ())

    def shipped_profile(self, name: str) -> "Profile":
        """What a profile is a correction of. One of the operator's own naming corrects the common files."""
        shipped = Configuration()
        return shipped.profile(name if name in shipped.profiles() else "electricity")

    def copies(self) -> dict[str, Path]:
        """The operator's files, by their names under `config/`."""
        roots = self._roots[1:]
        return {
            path.relative_to(root).as_posix(): path for root in roots for path in sorted(root.rglob("*.toml"))
        }

    def layout_files(self, profile: str, on: date = date.min) -> dict[str, Path]:
        """A commodity's file replaces the common one of its name, and a dated file any from before."""
        found: dict[str, Path] = {}
        for folder in ("markets", *(dated_folder(day) for day in self.layout_dates() if day <= on)):
            found |= self.files(f"{folder}/common") | self.files(f"{folder}/{profile}")
        return found

    def layout_dates(self) -> list[date]:
        """The days on which a later version of the layouts begins."""
        days = []
        for folder in (path for root in self._roots for path in root.glob(f"{_DATED}*")):
            try:
                days.append(date.fromisoformat(folder.name.removeprefix("from-")))
                if not folder.match(dated_folder(days[-1])):
                    raise ValueError
            except ValueError:
                raise Refused(f"{folder}: name it with its first day, as from-2026-03-01") from None
        return sorted(days)

    def profiles(self) -> list[str]:
        return self.folders("markets", "profile.toml")

    def tariff(self, name: str) -> "Tariff":
        from rating.tariff import load_tariff

        files = self.files("tariffs")
        _choose("tariff", name, sorted(files))
        return load_tariff(files[name], _text_of(files[name]))


def dated_folder(day: date) -> str:
    return f"{_DATED}{day}"


def _choose(what: str, name: str, known: list[str]) -> None:
    if name not in known:
        raise Refused(f"there is no {what} {name!r}; choose from {', '.join(known)}")
