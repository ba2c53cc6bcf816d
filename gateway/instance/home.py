"""One distributor's gateway: its home folder, settings, configuration and database."""

import time
from datetime import date
from functools import cache, cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gateway.errors import Refused
from gateway.instance.configuration import Configuration, M, checked, load_toml
from gateway.instance.home_secret import note_audit_start, secret_key
from gateway.instance.market_time import MarketCalendar
from gateway.instance.settings import SETTINGS_FILE as SETTINGS_FILE
from gateway.instance.settings import Settings, Terms
from gateway.store import audit_log, counters, schema
from gateway.store.database import Connection, Database

if TYPE_CHECKING:
    from rating.tariff import Tariff
    from transactions.profile import Profile

SQLITE_FILE = "gateway.db"
CLOCK_OFFSET = "clock offset"


class Version(NamedTuple):
    begins_at: int
    profile: "Profile"


class Instance:
    def __init__(self, home: Path, settings: Settings) -> None:
        self.home = home.resolve()
        self.settings = settings
        self.id = settings.distributor_id
        self.config = Configuration(self.home)
        self._topics: dict[type, object] = {}
        self.topics_read: set[str] = set()
        self._clock_offset: int | None = None
        self.terms = self.topic("terms", Terms)
        self.calendar = MarketCalendar(self.terms.zone, self.terms.day.starts, self.terms.day.zone)
        self.use(Database(settings.database or f"sqlite:///{self.home / SQLITE_FILE}"))

    def use(self, database: Database) -> None:
        self.database = database
        audit_log.use_key(database, cache(partial(secret_key, self.home, "audit log")))

    @classmethod
    def open(cls, home: Path) -> "Instance":
        instance = cls.unopened(home)
        schema.bring_up_to_date(instance.database, instance.market_day)
        note_audit_start(instance.home, instance.database)
        return instance

    @classmethod
    def unopened(cls, home: Path) -> "Instance":
        """Its database is not yet looked at."""
        if not (home / SETTINGS_FILE).is_file():
            raise Refused(f"{home} holds no instance; run `gateway init`, or give --home")
        return cls(home, load_toml(home / SETTINGS_FILE, Settings))

    def market_day(self, instant: int) -> date:
        """Unlike `calendar.day_of`, it can be handed on without loading the calendar."""
        return self.calendar.day_of(instant)

    @property
    def profile(self) -> "Profile":
        """The layouts in force. One file keeps to one version, so its reader or writer asks only once."""
        if len(self.profiles) == 1:
            return self.profiles[0].profile
        if self._clock_offset is None:
            with self.database.read() as db:
                return self.profile_at(self.now(db))
        return self.profile_at(int(time.time()) + self._clock_offset)

    def profile_at(self, instant: int) -> "Profile":
        first, *later = self.profiles
        return next((each for each in reversed(later) if each.begins_at <= instant), first).profile

    @cached_property
    def profiles(self) -> list[Version]:
        """Every version of the layouts, in order. A dated one begins with its market day."""
        name = self.terms.profile
        dated = [
            Version(self.calendar.start_of(day), self.config.profile(name, day))
            for day in self.config.layout_dates()
        ]
        return [Version(0, self.config.profile(name, date.min)), *dated]

    @cached_property
    def tariff(self) -> "Tariff":
        return self.config.tariff(self.terms.tariff)

    def topic(self, name: str, model: type[M]) -> M:
        """One file of this distributor's terms, loaded once. It may be absent if every key has a default."""
        if model not in self._topics:
            self.topics_read.add(name)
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
        self._clock_offset = counters.get(db, CLOCK_OFFSET) if self.settings.sandbox else 0
        return int(time.time()) + self._clock_offset

    def today(self, db: Connection) -> date:
        """The civil date, which the books go by. A gas day begins later: see `calendar.day_of`."""
        return self.calendar.local(self.now(db)).date()
