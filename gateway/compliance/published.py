"""The JSON that retailers' software reads: the report on a test file, and the certification record."""

from typing import TypedDict


class FindingData(TypedDict):
    line: int | None
    field: str
    expected: str
    received: str
    advice: str


class Sheet(TypedDict):
    """What one attempt asks for."""

    title: str
    task: str
    send: str
    name: str
    records: int
    clock: str
    sites: list[str]
    values: dict[str, str]
    given: str
    select: dict[str, str]
    bills: str | None


class RetestBar(TypedDict):
    test: str
    ends: str
    reason: str


class GridRow(TypedDict):
    test: str
    title: str
    state: str
    passes: int
    needed: int
    failures: int


class Grid(TypedDict):
    """A retailer's progress."""

    retailer_id: str
    commodity: str
    layout_version: str
    record: int | None
    bar: RetestBar | None
    open_test: str | None
    tests: list[GridRow]


class ReportData(TypedDict):
    """The parts of a report that the reference retailer reads."""

    outcome: str
    message: str
    files: list[str]
    findings: list[FindingData]
    sheet: Sheet | None
    next: str
    distributor_id: str
    progress: Grid


class Party(TypedDict):
    id: str
    name: str


class Certified(TypedDict):
    format: str
    number: int
    distributor: Party
    retailer: Party
    commodity: str
    layout_version: str
    layouts_verified: bool
    sandbox: bool
    issued: str
    signer: str
    rules: dict[str, int]
    tests: list[dict[str, object]]
