"""The test plan of a commodity, from `config/compliance/`."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import Field, NaiveDatetime, StringConstraints

from gateway.compliance.live_rules import HANDLERS
from gateway.compliance.terms import qualification_terms
from gateway.errors import Refused
from gateway.gas.balancing.terms import balances, nomination_terms
from gateway.instance.configuration import Model, load_toml
from gateway.instance.home import Instance
from transactions.profile import FieldType, Profile
from transactions.stored import from_text

ECHO, BILL_FILE, HISTORY = "ECHO", "TBF", "HUF"
SETTLED_HOURS, SETTLED_SITES, NOMINATION = "WSI", "WSD", "NOM"
BillState = Literal["sound", "wrong_total", "wrong_charge"]
_Name = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9-]*$")]


class Group(Model):
    """Made-up sites that are alike. `skip` says why the retailer must leave them alone."""

    count: int | None = Field(default=None, ge=1, le=100)
    served_by: Literal["you", "other", "nobody"] = "you"
    energized: bool = True
    residential: bool = False
    given: dict[str, str] = Field(default_factory=dict)
    bill: BillState = "sound"
    adds_up: bool = True
    skip: str = ""


class Test(Model):
    title: str
    task: str
    send: str
    clock: NaiveDatetime | None = None
    certificate: bool = False
    values: dict[str, str] = Field(default_factory=dict)
    given: str = ""
    select: dict[str, str] = Field(default_factory=dict)
    bills: BillState | None = None
    groups: tuple[Group, ...] = ()
    excuses_certified: bool = False


class _Common(Model):
    tests: dict[_Name, Test] = Field(default_factory=dict)


class Plan(_Common):
    order: tuple[str, ...] = Field(min_length=1)
    clock: NaiveDatetime
    price: Decimal = Field(gt=0)


@lru_cache(maxsize=8)
def plan_of(instance: Instance) -> Plan:
    """Its `tests` are those of `order` that this distributor can set, in order."""
    files, commodity = instance.config.files("compliance"), instance.terms.profile
    if commodity not in files:
        raise Refused(f"there is no test plan config/compliance/{commodity}.toml")
    plan = load_toml(files[commodity], Plan)
    shared = load_toml(files["reading"], _Common).tests | load_toml(files["common"], _Common).tests
    known = shared | plan.tests
    faults = [f"order: there is no test {name}" for name in plan.order if name not in known]
    tests = {name: known[name] for name in plan.order if name in known and _can_set(instance, known[name])}
    faults += [f"tests.{name}: {fault}" for name in tests for fault in _faults(instance.profile, tests[name])]
    if faults:
        raise Refused("\n".join(f"{files[commodity]}: {fault}" for fault in faults))
    return plan.model_copy(update={"tests": tests})


def _can_set(instance: Instance, test: Test) -> bool:
    """A nomination needs a gas account, and an open gas day of its own."""
    if test.send != NOMINATION:
        return True
    records = qualification_terms(instance).testing.records
    wanted = sum(group.count or records for group in test.groups if not group.skip)
    return balances(instance) and wanted <= nomination_terms(instance).days_ahead + 1


def typed(profile: Profile, values: Mapping[str, str]) -> dict[str, object]:
    """A plan's values as a record holds them. Those for fields that the layouts lack are dropped."""
    known = profile.fields
    return {name: from_text(known[name], text) for name, text in values.items() if name in known}


def on_wire(profile: Profile, name: str, value: object) -> str:
    """One value as a file spells it."""
    spec, conventions = profile.fields[name], profile.conventions
    if value is None or value == "":
        return ""
    if spec.type in ("date", "datetime"):
        return format(value, conventions.format_of(spec))
    text = str(value)
    return profile.code(text).code if spec.type == "status" else spec.values.get(text, text)


def field_names(profile: Profile, kind: str) -> list[str]:
    return [item.name for record in profile.layout(kind).records.values() for item in record.fields]


def layout_digest(profile: Profile, test: Test) -> str:
    """Changes when anything changes that the retailer writes, reads or is answered with in this test."""
    answer = _answers().get(test.send)
    beside = SETTLED_SITES if test.given == SETTLED_HOURS else None
    layouts = [
        profile.layouts[kind] for kind in (test.send, test.given, beside, answer) if kind in profile.layouts
    ]
    parts = [
        profile.conventions.model_dump(exclude={"version", "verified"}, exclude_defaults=True),
        [profile.code(group.given["status"]).code for group in test.groups if "status" in group.given],
        [
            [layout.code, record.code, item.name, item.optional, _described(item.spec)]
            for layout in layouts
            for record in layout.records.values()
            for item in record.fields
        ],
    ]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _described(spec: FieldType) -> dict[str, object]:
    """Digests are stored, so a setting that release 0.1.0 lacked counts only where it is used."""
    first = spec.model_dump(include={"type", "size", "leading_zeros", "values", "default"})
    return first | spec.model_dump(exclude={"about"}, exclude_defaults=True)


def _answers() -> dict[str, str | None]:
    return {handler.kind: handler.answer for handler in HANDLERS}


def _faults(profile: Profile, test: Test) -> Iterator[str]:
    if test.send == ECHO:
        return
    if test.send not in _answers():
        yield f"send: the gateway does not take {test.send} from retailers"
    if test.given and test.given not in profile.layouts:
        yield f"given: there is no transaction {test.given}"
    if all(group.skip for group in test.groups):
        yield "groups: one must be without `skip`, or the test asks for nothing"
    if (test.given == BILL_FILE) != bool(test.bills):
        yield f'`bills` and given = "{BILL_FILE}" go together'
    if test.given == SETTLED_HOURS and any(group.adds_up != bool(group.skip) for group in test.groups):
        yield "groups: each has either `skip` or `adds_up = false`"
    if test.send == NOMINATION and not test.given:
        yield "given: the gas days to nominate must come from a file"
    for values in (test.values, test.select, *(group.given for group in test.groups)):
        for name, text in values.items():
            if name not in profile.fields:
                yield f"there is no field {name}"
            elif not _fits(profile, name, text):
                yield f"{text!r} is not a value of {name}"


def _fits(profile: Profile, name: str, text: str) -> bool:
    spec = profile.fields[name]
    try:
        typed(profile, {name: text})
    except (ValueError, ArithmeticError):
        return False
    return text in {"status": profile.codes, "choice": spec.values}.get(spec.type, [text])
