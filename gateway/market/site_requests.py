"""What the handlers of requests about a site have in common."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from gateway.exchange.handler import Verdict
from transactions.requests import DeEnrolmentRequest, OrderRequest

NOT_OF_RECORD = Verdict("not_retailer_of_record", "site_id")

_Request = TypeVar("_Request", DeEnrolmentRequest, OrderRequest)


def too_far(days_ahead: int) -> Verdict:
    return Verdict("date_too_far", "requested_date", f"the limit is {days_ahead} days")


def runs_of_distinct_sites(requests: Iterable[_Request]) -> Iterator[dict[str, _Request]]:
    """A run names no site twice, so it can be read and written as a set without changing the outcome."""
    run: dict[str, _Request] = {}
    for request in requests:
        if request.site_id in run:
            yield run
            run = {}
        run[request.site_id] = request
    yield run
