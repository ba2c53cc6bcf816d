"""Whether a retailer may enrol a site. The first rule that objects gives the reason."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from gateway.exchange.handler import Verdict
from gateway.store.database import Row


class Request(NamedTuple):
    """`service` is the site's history of retailers, and `day` the market day the request arrived."""

    retailer_id: str
    service: Sequence[Row]
    day: date
    # Whether it would displace a pending de-enrolment, which `service` then leaves out.
    overtakes: bool = False


def first_come_first_served(request: Request) -> Verdict | None:
    latest = request.service[-1]
    if latest.start <= request.day or not latest.request_id:
        return None
    whose = "your own" if latest.retailer_id == request.retailer_id else "another retailer's"
    return Verdict(
        "enrolment_pending", "site_id", f"{whose} arrived first, and takes effect on {latest.start}"
    )


def not_already_served(request: Request) -> Verdict | None:
    if request.service[-1].retailer_id != request.retailer_id or request.overtakes:
        return None
    return Verdict("already_enrolled", "site_id")


RULES: tuple[Callable[[Request], Verdict | None], ...] = (first_come_first_served, not_already_served)


def objection(request: Request) -> Verdict | None:
    for rule in RULES:
        if verdict := rule(request):
            return verdict
    return None


def standing(retailer: Row, discontinued: bool = False) -> Verdict | None:
    if retailer.in_default:
        return Verdict("retailer_in_default", "retailer_id")
    if discontinued:
        return Verdict("retailer_discontinued", "retailer_id")
    return None


def switch_day(arrived: date, today: date, lead_days: int) -> date:
    """Counted from arrival; but a file that waited out a stoppage does not switch a day already over."""
    return max(arrived + timedelta(lead_days), today)
