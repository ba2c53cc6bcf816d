"""One distributor's gateway: its home folder, settings, configuration and database."""

import time
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from gateway.errors import Refused
from gateway.instance.configuration import Configuration, M, checked, load_toml
from gateway.instance.market_time import MarketCalendar
from gateway.instance.settings import Settings, Terms
from gateway.store import counters, schema
from gateway.store.database import Connection, Database

if TYPE_CHECKING:
    from rating.tariff import Tariff
    from transactions.profile import Profile

SETTINGS_FILE = "settings.toml"
SQLITE_FILE = "gateway.db"
CLOCK_OFFSET = "clock offset"


class Instance:
    def __init__(self, home: Path, settings: Settings) -> None:
        self.home = home.resolve()
        self.settings = settings
        self.id = settings.distributor_id
        self.config = Configuration(self.home)
        self._topics: dict[type, object] = {}
        self.terms = self.topic("terms", Terms)
        self.calendar = MarketCalendar(self.terms.zone, self.terms.day.starts, self.terms.day.zone)
        self.database = Database(settings.database or f"sqlite:///{self.home / SQLITE_FILE}")

    @classmethod
    def open(cls, home: Path) -> "Instance":
        if not (home / SETTINGS_FILE).is_file():
            raise Refused(f"{home} holds no instance; run `gateway init`, or give --home")
        instance = cls(home, load_toml(home / SETTINGS_FILE, Settings))
        schema.bring_up_to_date(instance.database)
        return instance

    @cached_property
    def profile(self) -> "Profile":
        return self.config.profile(self.terms.profile)

    @cached_property
    def tariff(self) -> "Tariff":
        return self.config.tariff(self.terms.tariff)

    def topic(self, name: str, model: type[M]) -> M:
        """One file of this distributor's terms, loaded once. It may be absent if every key has a default."""
        if model not in self._topics:
            optional = not any(field.is_required() for field in model.model_fields.values())
            self._topics[model] = (
                model()
                if optional and not self.has_topic(name)
                else self.config.terms(self.settings.distributor, name, model)
            )
        loaded = self._topics[model]
        assert isinstance(loaded, model)
        return loaded

    def has_topic(self, name: str) -> bool:
        return name in self.config.files(f"distributors/{self.settings.distributor}")

    def section(self, name: str, model: type[M]) -> M:
        """One table of `settings.toml`."""
        return checked(getattr(self.settings, name), model, f"{self.home / SETTINGS_FILE}: {name}.")

    def now(self, db: Connection) -> int:
        """Market time. A sandbox keeps its offset in the database, so every process agrees."""
        return int(time.time()) + (counters.get(db, CLOCK_OFFSET) if self.settings.sandbox else 0)

    def today(self, db: Connection) -> date:
        """The civil date, which the books go by. A gas day begins later: see `calendar.day_of`."""
        return self.calendar.local(self.now(db)).date()
