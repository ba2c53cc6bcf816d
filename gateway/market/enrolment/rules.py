"""Whether a retailer may enrol a site, and from when. The first rule that objects gives the reason."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from gateway.exchange.handler import Verdict
from gateway.instance.market_time import DAY
from gateway.sites.catalogue import not_listed
from gateway.sites.timeline import Timeline
from gateway.store.de_enrolments import DeEnrolment
from gateway.store.retailers import Retailer
from gateway.store.sites import Service
from transactions.profile import Profile
from transactions.requests import EnrolmentRequest


class Sender(NamedTuple):
    """Who sent a file, and when. `barred` is a refusal from elsewhere, such as for want of security."""

    retailer: Retailer
    discontinued: bool
    barred: Verdict | None
    profile: Profile
    arrived: date
    earliest_switch: date


class Application(NamedTuple):
    """`service` is the site's, less a de-enrolment that this `overtakes`. An unlisted site has none."""

    sender: Sender
    request: EnrolmentRequest
    service: Sequence[Service]
    overtakes: DeEnrolment | None


def earliest_switch(arrived: date, today: date, lead_days: int) -> date:
    """Counted from arrival; but a file that waited out a stoppage does not switch a day already over."""
    return max(arrived + timedelta(lead_days), today)


def ask(
    sender: Sender, request: EnrolmentRequest, timeline: Timeline | None, leaving: DeEnrolment | None
) -> Application:
    """An enrolment overtakes a pending de-enrolment if it is in time to keep the site off default supply."""
    service = timeline.service if timeline else ()
    if (
        leaving
        and not service[-1].request_id
        and service[-1].start == leaving.effective >= sender.earliest_switch
    ):
        return Application(sender, request, service[:-1], leaving)
    return Application(sender, request, service, None)


def not_barred(application: Application) -> Verdict | None:
    return application.sender.barred


def in_good_standing(application: Application) -> Verdict | None:
    return standing(application.sender.retailer, application.sender.discontinued)


def site_is_listed(application: Application) -> Verdict | None:
    if application.service:
        return None
    return not_listed(application.sender.profile, application.request.site_id)


def first_come_first_served(application: Application) -> Verdict | None:
    latest = application.service[-1]
    if latest.start <= application.sender.arrived or not latest.request_id:
        return None
    whose = "your own" if latest.retailer_id == application.sender.retailer.id else "another retailer's"
    return Verdict(
        "enrolment_pending", "site_id", f"{whose} arrived first, and takes effect on {latest.start}"
    )


def not_already_served(application: Application) -> Verdict | None:
    if application.service[-1].retailer_id != application.sender.retailer.id or application.overtakes:
        return None
    return Verdict("already_enrolled", "site_id")


RULES = (not_barred, in_good_standing, site_is_listed, first_come_first_served, not_already_served)


def objection(application: Application) -> Verdict | None:
    for rule in RULES:
        if verdict := rule(application):
            return verdict
    return None


def accept(application: Application) -> Service:
    """The service that an application wins. The retailer before it keeps at least one day."""
    sender, request = application.sender, application.request
    start = max(sender.earliest_switch, application.service[-1].start + DAY)
    return Service(
        request.site_id,
        start,
        sender.retailer.id,
        request.account_number,
        request.business_function,
        request.transaction_id,
    )


def standing(retailer: Retailer, discontinued: bool) -> Verdict | None:
    if retailer.in_default:
        return Verdict("retailer_in_default", "retailer_id")
    if discontinued:
        return Verdict("retailer_discontinued", "retailer_id")
    return None
