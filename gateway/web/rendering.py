"""Turns a view's data into HTML or JSON. Every value is escaped unless a template says otherwise."""

import json
import re
import secrets
from datetime import date
from decimal import Decimal
from functools import cache
from importlib import resources
from typing import NamedTuple

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup, escape

from gateway.access.roles import Site
from gateway.operations.status import UNVERIFIED
from gateway.web import charts
from gateway.web.visit import Data, Failure, Visit
from gateway.web.wording import fields_named, with_labels
from transactions.errors import printable

_MEDIA_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
STATIC = {
    file.name: (_MEDIA_TYPES[file.name.rpartition(".")[2]], file.read_bytes())
    for file in resources.files("gateway.web").joinpath("static").iterdir()
}
_INSTANT = re.compile(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d):\d\d[+-]\d\d:\d\d")
_RETAILER = re.compile(r"(?<![\w.])[0-9]+(?!\w)")
_PROVINCES = {"AB": "Alberta", "ON": "Ontario", "QC": "Quebec"}
_COMMAND = re.compile(r"`([^`]+)`")


class Form(NamedTuple):
    """One form of a page. If it was just refused, it holds what was typed.

    `labels` gathers those of its fields as they are drawn.
    """

    action: str
    csrf: str
    once: str
    typed: dict[str, str]
    failure: Failure | None
    labels: dict[str, str]

    def value(self, name: str, default: object = "") -> object:
        return self.typed.get(name, "") if self.failure else default

    def fault(self, name: str) -> str:
        return self.failure.message if self.failure and self.failure.field == name else ""

    def labelled(self, name: str, label: str) -> str:
        """The ID of a field that is being drawn."""
        self.labels[name] = label
        return self.id(name)

    def id(self, name: str) -> str:
        return f"{self.action.strip('/').replace('/', '-')}-{name}"


def render(visit: Visit, template: str, data: Data, failure: Failure | None = None, **more: str) -> str:
    """A refused form is drawn twice, since its refusal is worded by the fields that it turns out to have."""
    labels: dict[str, str] = {}
    text = _draw(visit, template, data, failure, labels, more)
    if failure and (reworded := _in_words_of(failure, labels)) != failure:
        return _draw(visit, template, data, reworded, labels, more)
    return text


def _in_words_of(failure: Failure, labels: dict[str, str]) -> Failure:
    """One that marks none of the form's fields marks the one whose flag it names, if it names just one."""
    named = [failure.field] if failure.field in labels else fields_named(failure.message, labels)
    return Failure(failure.action, named[0] if len(named) == 1 else "", with_labels(failure.message, labels))


def _draw(
    visit: Visit,
    template: str,
    data: Data,
    failure: Failure | None,
    labels: dict[str, str],
    more: dict[str, str],
) -> str:
    once = secrets.token_hex(12)

    def form_for(action: str) -> Form:
        if failure and failure.action == action:
            return Form(action, visit.csrf, once, visit.form.values, failure, labels)
        return Form(action, visit.csrf, once, visit.form.values, None, {})

    shared = {"visit": visit, "form_for": form_for, "failure": failure, "said": "", "secret": "", **more}
    terms = visit.instance.terms
    local_time = f"{_PROVINCES.get(terms.province, terms.zone)} time"
    return _templates(visit.settings.site).get_template(template).render(data | shared, local_time=local_time)


def as_json(data: Data) -> str:
    return json.dumps(
        data, default=lambda value: format(value, "f") if isinstance(value, Decimal) else str(value)
    )


def _when(shown: str | date | None) -> Markup:
    """To the minute. The full time, with its offset, is in the title."""
    if not shown:
        return Markup()
    return Markup('<time datetime="{0}" title="{0}">{1}</time>').format(
        shown, _INSTANT.sub(r"\1 \2", str(shown))
    )


def _money(amount: Decimal | str) -> str:
    value = Decimal(amount)
    return f"{'-' if value < 0 else ''}${abs(value):,.2f}"


def _count(value: int | Decimal | str | None) -> str:
    return "" if value in (None, "") else f"{Decimal(value):,f}"


def _size(count: int) -> str:
    return f"{count:,} bytes" if count < 10_000 else f"{count / 1000:,.0f} kB"


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def _words(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


@pass_context
def _prose(context: Context, text: str) -> Markup:
    """A message written for a terminal, with its times short, and each command as code and with its page."""
    visit: Visit = context["visit"]

    def with_page(command: re.Match[str]) -> str:
        place = visit.page_of(command[1])
        link = f' (or the <a href="{place.path}">{place.name}</a> page)' if place else ""
        return f"<code>{command[1]}</code>{link}"

    safe = escape(_INSTANT.sub(r"\1 \2", printable(text)))
    return Markup(_COMMAND.sub(with_page, str(safe)))


def _named(text: str, names: dict[str, str]) -> str:
    """Retailers by name, in a text that gives only their IDs."""
    return _RETAILER.sub(lambda id_: id_[0] if names.get(id_[0], "") in text else names[id_[0]], text)


@cache
def _templates(site: Site) -> Environment:
    """The site's own templates, and those that both sites share."""
    templates = Environment(
        loader=ChoiceLoader([PackageLoader(f"gateway.{site}"), PackageLoader("gateway.web")]),
        autoescape=True,
        undefined=StrictUndefined,
        auto_reload=False,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: "" if value is None else value,
    )
    templates.filters.update(
        when=_when, money=_money, n=_count, size=_size, sentence=_sentence, words=_words, prose=_prose
    )
    templates.filters.update(printable=printable, named=_named)
    templates.globals.update(unverified=UNVERIFIED, charts=charts)
    return templates
