"""An instance's `settings.toml`, and the terms that say what kind of distributor it is."""

from datetime import time
from typing import Literal

from pydantic import Field

from gateway.instance.configuration import Model

SETTINGS_FILE = "settings.toml"


class Limits(Model):
    file_bytes: int = Field(default=512 << 20, gt=0)
    connections: int = Field(default=500, gt=0)
    connections_per_address: int = Field(default=100, gt=0)
    login_seconds: int = Field(default=30, gt=0)
    idle_seconds: int = Field(default=1800, gt=0)


class Listen(Model):
    address: str = "127.0.0.1"
    sftp_port: int = 2222
    https_port: int | None = None
    console_port: int = 8080


class Security(Model):
    on_shortfall: Literal["warn", "restrict"] = "warn"


class Settings(Model):
    distributor: str
    distributor_id: str
    default_supplier: str
    sandbox: bool = False
    database: str = ""
    listen: Listen = Listen()
    limits: Limits = Limits()
    security: Security = Security()
    # Each of these is checked by the part it configures, through `Instance.section`.
    transport: dict[str, object] = Field(default_factory=dict)
    console: dict[str, object] = Field(default_factory=dict)
    portal: dict[str, object] = Field(default_factory=dict)
    alerts: dict[str, object] = Field(default_factory=dict)


class DayTerms(Model):
    starts: time
    zone: str


class EnrolmentTerms(Model):
    lead_days: int = Field(ge=1)


class Terms(Model):
    name: str
    profile: str
    tariff: str
    province: str
    zone: str
    day: DayTerms
    enrolment: EnrolmentTerms
