"""What several of the console's forms have in common."""

from collections.abc import Iterable
from decimal import Decimal

from gateway.errors import Refused
from gateway.tariffs.amounts import whole_cents
from gateway.web import forms
from gateway.web.forms import Typed


def dollars(text: str) -> Decimal:
    return whole_cents(forms.number(text))


def dollars_or_zero(text: str) -> Decimal:
    return whole_cents(forms.number(text), or_zero=True)


def check_sure(form: Typed) -> None:
    """For what cannot be undone. The box is the macro `sure` of asking.html."""
    if not form.flag("sure"):
        raise Refused("tick this to go ahead", field="sure")


def noting(done: str, caveats: Iterable[str]) -> str:
    """What a form says when it has worked, with what a command would print as warnings."""
    return " ".join([done, *(f"Note: {each}." for each in caveats)])
