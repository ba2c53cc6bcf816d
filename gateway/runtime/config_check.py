"""Loads everything that the gateway would, and says what is wrong with it."""

import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import date
from importlib import import_module
from pathlib import Path

from gateway.compliance.plan import plan_of
from gateway.errors import Refused
from gateway.instance.business_days import business_days
from gateway.instance.configuration import Configuration, Model, NoSuchTerms, load_toml, read_toml
from gateway.instance.home import Instance
from gateway.instance.settings import SETTINGS_FILE, Settings
from gateway.runtime.capabilities import CAPABILITIES
from gateway.store.rows import field_defaults, fields
from rating.errors import TariffError
from transactions.errors import LayoutError
from transactions.layout_check import Use, check_profile

_PACKAGE = Path(__file__).parents[1]
_ASKS = re.compile(rb"instance\.(topic|section)\(")


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, text: str, *, is_fault: bool = True) -> None:
        found = self.faults if is_fault else self.warnings
        found += [line for line in text.split("\n") if line not in found]

    @contextmanager
    def noting(self) -> Iterator[None]:
        """A mistake ends the block, and the check goes on."""
        try:
            yield
        except NoSuchTerms:
            pass
        except (Refused, LayoutError, TariffError) as error:
            self.add(str(error))
        except OSError as error:
            self.add(f"{error.filename}: {error.strerror}")


def check_home(home: Path) -> Findings:
    """A home with no instance has only its layouts and copies checked."""
    config, found = Configuration(home), Findings()
    if (home / SETTINGS_FILE).is_file():
        with found.noting():
            instance = Instance(home, load_toml(home / SETTINGS_FILE, Settings))
            with closing(instance.database):
                found = check_instance(instance)
    else:
        found = check_layouts(config, config.profiles())
    _check_copies(config, found)
    return found


def check_instance(instance: Instance, *, only_edited: bool = False) -> Findings:
    """What this instance runs on. `only_edited` spares shipped layouts the rendering of samples."""
    found = check_layouts(instance.config, [instance.terms.profile], only_edited=only_edited)
    with found.noting():
        instance.config.tariff(instance.terms.tariff)
    loaders: list[Callable[[Instance], object]] = [business_days, plan_of, *_loaders()]
    for load in loaders:
        with found.noting():
            load(instance)
    for name, path in instance.config.files(f"distributors/{instance.settings.distributor}").items():
        if name not in instance.topics_read and not found.faults:
            found.add(f"{path}: nothing reads a file of this name", is_fault=False)
    return found


def _check_copies(config: Configuration, found: Findings) -> None:
    """Every file of the operator's, whether or not an instance uses it."""
    for name, path in config.copies().items():
        with found.noting():
            if Path(name).parent.name == "tariffs":
                config.tariff(path.stem)
            else:
                read_toml(path)


def check_layouts(config: Configuration, names: Sequence[str], *, only_edited: bool = False) -> Findings:
    """Every version of some profiles."""
    found = Findings()
    days = [date.min]
    with found.noting():
        days += config.layout_dates()
    for name in names:
        shipped = config.shipped_profile(name)
        for day in days:
            with found.noting():
                profile = config.profile(name, day)
                if not (only_edited and profile.digest == shipped.digest):
                    for finding in check_profile(profile, shipped, _uses()):
                        found.add(str(finding), is_fault=finding.is_fault)
    return found


def _uses() -> dict[str, Use]:
    uses = {}
    for handler in (handler for capability in CAPABILITIES for handler in capability.handlers):
        read = fields(handler.request)
        needed = {"transaction_id", *read} - set(field_defaults(handler.request))
        uses[handler.kind] = Use(sorted(needed), read, handler.answer)
    return uses


def _loaders() -> Iterator[Callable[[Instance], object]]:
    """Each part gets its terms or settings from a function that takes an instance and returns a `Model`.

    They are found by that signature, in the modules that ask for either, so that no list can fall behind.
    """
    for path in sorted(_PACKAGE.rglob("*.py")):
        if _ASKS.search(path.read_bytes()):
            module = import_module(".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts))
            functions = (each for each in vars(module).values() if inspect.isfunction(inspect.unwrap(each)))
            yield from filter(_is_loader, functions)


def _is_loader(function: Callable[..., object]) -> bool:
    annotations = dict(function.__annotations__)
    returned = annotations.pop("return", None)
    return (
        list(annotations.values()) == [Instance] and inspect.isclass(returned) and issubclass(returned, Model)
    )
