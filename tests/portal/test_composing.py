"""What a form asks for and writes, under the shipped layouts and edited ones."""

import random
from datetime import date, datetime

import pytest

from gateway.errors import Refused
from gateway.portal import composing, request_forms
from gateway.web.forms import Typed
from tests.layouts import ENROLMENT, adopt_rulebook, editing, restart
from tests.support import A, rows
from transactions.ids import random_transaction_id
from transactions.reader import decode

SAMPLES = {"date": "2025-03-04", "datetime": "2025-03-04T09:00", "integer": "7", "decimal": "1.5"}


def written(market, kind, **typed):
    profile = market.instance.profile
    known = {
        "transaction_id": random_transaction_id(profile),
        "created_at": datetime(2025, 1, 15, 9),
        "retailer_id": A,
        "distributor_id": "0990",
        "bill_file_id": 100000001,
    }
    asked = composing.answers(request_forms.questions(profile, kind, ()), Typed(typed))
    content = composing.compose(profile, kind, asked | known)
    return content, decode(profile, kind, content)[0]


def test_any_text_is_read_back_as_typed_and_no_cell_is_a_formula(market):
    chance = random.Random(18)
    pieces = [*"\"',;|=+-@<>\\é€ \t\n", "ab", "1", '="', "sep=", "1E5", "Ã©", "\U0001f600"]
    for _ in range(400):
        text = "".join(chance.choices(pieces, k=chance.randint(1, 24)))
        content, record = written(market, "SRR", site_id=market.site(1), reference=text)
        assert record.reference == " ".join(text.split()), content
        assert not any(cell.startswith(tuple("=+-@")) for cell in rows(content)[0])


def test_a_text_is_refused_before_it_would_be_cut(market):
    assert written(market, "RFU", site_id=market.site(1), consent="c" * 50)[1].consent == "c" * 50
    for text, most in (("c" * 51, 50), ("=" * 50, 49)):
        with pytest.raises(Refused, match=f"at most {most} "):
            written(market, "RFU", site_id=market.site(1), consent=text)


def test_a_field_that_the_operator_adds_is_asked_for_and_written_in_its_place(market):
    with editing(market, ENROLMENT) as tables:
        tables["fields"]["move_in"] = {"type": "date", "format": "%d/%m/%Y"}
        tables["transactions"]["SRR"]["fields"][1:1] = ["move_in", "=V2"]
    with pytest.raises(Refused, match="required") as refused:
        written(market, "SRR", site_id=market.site(1))
    assert refused.value.field == "move_in"
    content, record = written(market, "SRR", site_id=market.site(1), move_in="2025-03-04")
    assert content.startswith(b"SRR,04/03/2025,V2,") and record.move_in == date(2025, 3, 4)


def test_every_form_can_be_filled_in_under_another_rulebook(market):
    adopt_rulebook(market.home)
    restart(market)
    forms = request_forms.offered(market.instance.profile)
    assert forms == request_forms.FORMS
    for form in forms.values():
        typed = {}
        for question in request_forms.questions(market.instance.profile, form.kind, ()):
            spec = question.field.spec
            sample = "1" * spec.size if spec.type == "digits" else SAMPLES.get(spec.type, "1")
            typed[question.field.name] = next(iter(spec.values), sample)
        assert written(market, form.kind, **typed)[1].transaction_id
