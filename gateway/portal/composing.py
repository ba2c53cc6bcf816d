"""Turns what was typed into a transaction file of one record, in the layout in force."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial

from gateway.errors import Refused
from gateway.portal.request_forms import Question
from gateway.web import forms
from gateway.web.forms import Typed
from transactions.errors import BadValue, shown
from transactions.ids import restore_digits
from transactions.profile import FieldType, Profile
from transactions.reader import decode
from transactions.records import Fault, patterns
from transactions.writer import Encoder

_FORMULA = ("=", "+", "-", "@")
_BLANKS = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ufffe\uffff]+")


def answers(questions: Sequence[Question], form: Typed) -> dict[str, object]:
    found: dict[str, object] = {}
    for question in questions:
        take = form.required if question.required else form.optional
        found[question.field.name] = take(question.field.name, partial(_read, question.field.spec))
    return found


def compose(profile: Profile, kind: str, values: Mapping[str, object]) -> bytes:
    """It is read back as the journal will read it, so that a fault is shown on the form."""
    given = {name: value for name, value in values.items() if value is not None}
    content = Encoder(profile, kind, list(given)).line(*given.values()).encode()
    for item in decode(profile, kind, content):
        if isinstance(item, Fault):
            raise Refused(item.detail, field=item.field)
    return content


def _read(spec: FieldType, text: str) -> object:
    """The writer would cut a text that is too long, and trusts an ID to need no quotes."""
    match spec.type:
        case "text":
            return _text(text, spec.size)
        case "digits":
            return restore_digits(re.sub(r"[\s-]", "", text), spec)
        case "date":
            return forms.day(text)
        case "datetime":
            return _moment(text)
        case "decimal":
            return forms.number(text)
        case "integer":
            return forms.whole(text)
        case "choice" if text in spec.values:
            return text
        case "choice":
            raise BadValue("choose one from the list")
    if not re.fullmatch(patterns(spec)["id"], text):
        raise BadValue(f"{shown(text)} is not an ID of up to {spec.size} letters and digits")
    return text


def _text(typed: str, size: int) -> str:
    """A record is one line. A space keeps a spreadsheet from running the text, and our reader drops it."""
    text = _BLANKS.sub(" ", typed).strip()
    guard = " " if text.startswith(_FORMULA) else ""
    if len(guard + text) > size:
        raise BadValue(f"use at most {size - len(guard):,} characters; this has {len(text):,}")
    return guard + text


def _moment(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise BadValue(f"{shown(text)} is not a day and time such as 2025-01-15 09:00") from None
