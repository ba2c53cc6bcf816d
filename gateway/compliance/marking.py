"""Compares a test file with what its scenario expects. Plain functions, with no database."""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from gateway.compliance.plan import field_names, on_wire, typed
from gateway.compliance.scenario import Case, Scenario
from gateway.store.requests import Refusal
from transactions.errors import shown
from transactions.profile import Profile
from transactions.records import Fault, spelled
from transactions.shapes import Decoded

_ADVICE = {
    "field_count": "Count the fields, and put text that holds a comma in double quotes",
    "field_missing": "Fill the field in",
    "field_invalid": "Correct the field; `gateway validate` checks a file before you send it",
    "id_reused": "Give every record a transaction ID that you have never used",
    "wrong_retailer": "Put your own retailer ID in every record",
    "wrong_distributor": "Put this distributor's ID in every record",
}
_SHOWN = 80


class Finding(NamedTuple):
    """`line` is None for the file as a whole."""

    line: int | None
    field: str
    expected: str
    received: str
    advice: str

    def __str__(self) -> str:
        place = (f"Line {self.line}" if self.line else "File") + (self.field and f", field {self.field}")
        return f"{place}: expected {self.expected}; received {self.received}. {self.advice}."


def expected_values(profile: Profile, scenario: Scenario) -> dict[str, object]:
    fields = field_names(profile, scenario.test.send)
    return {name: value for name, value in typed(profile, scenario.test.values).items() if name in fields}


def too_few(count: int, least: int) -> list[Finding]:
    if count >= least:
        return []
    return [Finding(None, "", f"{least} or more records", str(count), "Send all the records in one file")]


def mark_echo(scenario: Scenario, content: bytes) -> list[Finding]:
    pairs = zip_longest(scenario.echo.encode().splitlines(True), content.splitlines(True), fillvalue=b"")
    advice = "Transfer in binary mode, and do not open and save the file"
    return [
        Finding(number, "", _bytes(sent), _bytes(back), advice)
        for number, (sent, back) in enumerate(pairs, 1)
        if sent != back
    ]


def mark_records(
    profile: Profile, scenario: Scenario, items: Sequence[Decoded | Fault], refusals: Sequence[Refusal]
) -> list[Finding]:
    """`refusals` are those of the live rules."""
    field, cases = scenario.key_field, {case.key: case for case in scenario.cases}
    refused = {refusal.line: refusal for refusal in refusals}
    seen: dict[str, int] = {}
    findings = []
    for item in items:
        values = item.readable if isinstance(item, Fault) else item._asdict()
        key, found = str(values.get(field, "")), []
        if not isinstance(item, Fault):
            found = list(_differences(profile, scenario, item, cases.get(key), seen.get(key)))
        if (refusal := refused.get(item.line)) and all(refusal.field != each.field for each in found):
            found.append(_refusal(profile, refusal))
        seen.setdefault(key, item.line)
        findings += found
    # A line that cannot be read may be the one that seems missing.
    if "" not in seen:
        source = f"in the {profile.layout(scenario.test.given).code}" if scenario.test.given else "listed"
        findings += [
            Finding(
                None, field, f"a record for {key}", "none", f"Include it: it is {source} and meets the task"
            )
            for key, case in cases.items()
            if key not in seen and not scenario.group_of(case).skip
        ]
    return findings


def _differences(
    profile: Profile, scenario: Scenario, record: Decoded, case: Case | None, earlier: int | None
) -> Iterator[Finding]:
    field, line = scenario.key_field, record.line
    values = record._asdict()
    key = str(values[field])
    if case is None and any(key in each.site_ids for each in scenario.cases):
        yield Finding(line, field, f"no record for {key}", "one", "Leave it out: it does not meet the task")
    elif case is None:
        advice = "Every attempt has new IDs: take them from this attempt's sheet and files"
        yield Finding(line, field, "an ID of this attempt", key, advice)
    elif why := scenario.group_of(case).skip:
        yield Finding(line, field, f"no record for {key}", "one", f"Leave it out, because {why}")
    elif earlier:
        yield Finding(
            line, field, f"one record for {key}", f"another, after line {earlier}", "Send each once"
        )
    else:
        wanted = expected_values(profile, scenario)
        if case.record_id and "record_id" in values:
            wanted["record_id"] = case.record_id
        for name, value in wanted.items():
            if _composed(given := values[name]) != _composed(value):
                texts = (shown(on_wire(profile, name, each), _SHOWN) for each in (value, given))
                advice = (
                    "Name the charge that is wrong"
                    if name == "record_id"
                    else "Send the sheet's value exactly"
                )
                yield Finding(line, name, next(texts), next(texts), advice)


def _composed(value: object) -> object:
    """Some systems store an accent apart from its letter, which looks and means the same."""
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def _refusal(profile: Profile, refusal: Refusal) -> Finding:
    code = profile.code(refusal.reason)
    received = f"a record refused with {code.code} {code.text}" + (refusal.detail and f": {refusal.detail}")
    about_form = refusal.reason in ("field_invalid", "field_missing") and refusal.field in profile.fields
    expected = _form(profile, refusal.field) if about_form else "a record that the live rules accept"
    advice = _ADVICE.get(refusal.reason, "Mend the cause; a live file would be refused the same way")
    return Finding(refusal.line, refusal.field, expected, received, advice)


def _form(profile: Profile, name: str) -> str:
    spec, conventions = profile.fields[name], profile.conventions
    forms = {
        "digits": f"{spec.size} digits",
        "id": f"an ID of up to {spec.size} letters and digits",
        "text": f"text of up to {spec.size} characters",
        "date": spelled(conventions.format_of(spec)),
        "datetime": spelled(conventions.format_of(spec)),
        "choice": " or ".join(spec.values.values()),
    }
    return forms.get(spec.type, f"a valid {spec.type}")


def _bytes(line: bytes) -> str:
    return repr(line[:_SHOWN])[1:] if line else "no line"
