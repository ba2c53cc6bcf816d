"""What a retailer needs to know in order to send from the portal."""

from datetime import date
from decimal import Decimal
from typing import IO, NamedTuple

from gateway.billing.bill_file import RECORDS_A_FILE
from gateway.market.terms import market_terms
from gateway.own.scope import Scope
from gateway.sites.catalogue import listed_site
from gateway.store import blobs, portal_sends
from gateway.store.portal_sends import Send
from rating.money import from_integer


class Answerable(NamedTuple):
    """An invoice, and the ID and state of its latest bill file."""

    invoice_number: int
    issued_on: date
    total: Decimal
    bill_file_id: int
    state: str


def answerable(scope: Scope) -> list[Answerable]:
    """The latest first."""
    return [
        Answerable(
            each.invoice_number,
            each.issued_on,
            from_integer(each.total),
            each.file_number * RECORDS_A_FILE + 1,
            each.state,
        )
        for each in portal_sends.answerable(scope.db, scope.retailer_id)
    ]


def check_listed(scope: Scope, site_id: str) -> None:
    """The answer to any request would tell it as much."""
    listed_site(scope.instance, scope.db, site_id)


def required_of_customers(scope: Scope) -> list[str]:
    return list(market_terms(scope.instance).customers.required)


def unconfirmed(scope: Scope) -> list[Send]:
    return portal_sends.unconfirmed(scope.db, scope.retailer_id)


def upload(scope: Scope, token: str) -> Send:
    held = portal_sends.get(scope.db, scope.retailer_id, token)
    return scope.own(held, "such upload; choose the file again")


def content(scope: Scope, token: str) -> IO[bytes]:
    """Of an upload that is not yet sent. The caller closes it."""
    blob_id = upload(scope, token).blob_id
    assert blob_id is not None, "it has been sent"
    return blobs.open_copy(scope.db, blob_id)
