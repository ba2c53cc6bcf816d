"""Finds and loads the files of `config/`. An operator's copy in the home wins over the shipped one."""

import tomllib
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from gateway.errors import Refused

# Building their models is slow, and many commands need neither.
if TYPE_CHECKING:
    from rating.tariff import Tariff
    from transactions.profile import Profile

_PACKAGED = Path(__file__).parents[1] / "shipped"
SHIPPED = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "config"


class Model(BaseModel):
    """A TOML table in which an unknown key is a mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True)


M = TypeVar("M", bound=BaseModel)


def load_toml(path: Path, model: type[M]) -> M:
    try:
        return checked(tomllib.loads(path.read_text("utf-8-sig"), parse_float=Decimal), model, f"{path}: ")
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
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
            raise Refused(
                f"{distributor} has no {topic} terms: config/distributors/{distributor}/{topic}.toml"
            )
        return load_toml(files[topic], model)

    def profile(self, name: str) -> "Profile":
        from transactions.profile import load_profile

        _choose("market profile", name, self.folders("markets", "profile.toml"))
        return load_profile((self.files("markets/common") | self.files(f"markets/{name}")).values())

    def tariff(self, name: str) -> "Tariff":
        from rating.tariff import load_tariff

        files = self.files("tariffs")
        _choose("tariff", name, sorted(files))
        return load_tariff(files[name])


def _choose(what: str, name: str, known: list[str]) -> None:
    if name not in known:
        raise Refused(f"there is no {what} {name!r}; choose from {', '.join(known)}")
