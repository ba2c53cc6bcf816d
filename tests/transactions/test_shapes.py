"""A shape is filled by name."""

from typing import NamedTuple

import pytest

from transactions.errors import LayoutError
from transactions.requests import CustomerUpdate, EnrolmentRequest
from transactions.shapes import columns_of, from_columns, shaped


class Sent(NamedTuple):
    email: str
    operators_own: int
    site_id: str
    transaction_id: str


def one_at_a_time(shape, records):
    return [shaped(shape, record) for record in records]


def by_columns(shape, records):
    return from_columns(shape, columns_of(records))


@pytest.mark.parametrize("fill", [one_at_a_time, by_columns])
def test_an_empty_field_is_told_from_one_that_the_layout_lacks(fill):
    updates = fill(CustomerUpdate, [Sent("", 1, "S1", "T1"), Sent("a@example.org", 2, "S2", "T2")])
    assert [(u.transaction_id, u.site_id, u.email, u.site_phone) for u in updates] == [
        ("T1", "S1", "", None),
        ("T2", "S2", "a@example.org", None),
    ]


@pytest.mark.parametrize("fill", [one_at_a_time, by_columns])
def test_a_field_that_the_gateway_needs_is_named_when_the_layout_lacks_it(fill):
    class Siteless(NamedTuple):
        transaction_id: str

    with pytest.raises(LayoutError, match="no field site_id"):
        fill(EnrolmentRequest, [Siteless("T1")])
