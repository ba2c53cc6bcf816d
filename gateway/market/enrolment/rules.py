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
from rating.tariff import Tariff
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
    default_supplier: str
    closed_rates: frozenset[str]


class Application(NamedTuple):
    """`service` is the site's, less a de-enrolment that this `overtakes`. An unlisted site has none."""

    sender: Sender
    request: EnrolmentRequest
    service: Sequence[Service]
    overtakes: DeEnrolment | None
    timeline: Timeline | None


def closed_rates(tariff: Tariff) -> frozenset[str]:
    """Where a tariff has rates for retailers, only those and the rates that become them are open (A 2.1)."""
    paired = {code: rate.with_retailer for code, rate in tariff.rates.items() if rate.with_retailer}
    return frozenset(tariff.rates.keys() - paired.keys() - set(paired.values()) if paired else ())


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
        return Application(sender, request, service[:-1], leaving, timeline)
    return Application(sender, request, service, None, timeline)


def not_barred(application: Application) -> Verdict | None:
    return application.sender.barred


def in_good_standing(application: Application) -> Verdict | None:
    return standing(application.sender.retailer, application.sender.discontinued)


def site_is_listed(application: Application) -> Verdict | None:
    if application.service:
        return None
    return not_listed(application.sender.profile, application.request.site_id)


def site_is_not_retired(application: Application) -> Verdict | None:
    """It needs a new application for service (S 9.17), and no retailer answers for it (A 9.1(8))."""
    if application.timeline and application.timeline.retired:
        return Verdict("site_retired", "site_id")
    return None


def rate_is_open(application: Application) -> Verdict | None:
    sender, timeline = application.sender, application.timeline
    if not timeline or not sender.closed_rates or sender.retailer.id == sender.default_supplier:
        return None
    rate = timeline.state_on(switch_date(application)).rate
    return (
        Verdict("rate_not_open", "site_id", f"it is on rate {rate}") if rate in sender.closed_rates else None
    )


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


RULES = (
    not_barred,
    in_good_standing,
    site_is_listed,
    site_is_not_retired,
    first_come_first_served,
    not_already_served,
    rate_is_open,
)


def objection(application: Application) -> Verdict | None:
    for rule in RULES:
        if verdict := rule(application):
            return verdict
    return None


def switch_date(application: Application) -> date:
    """The retailer before keeps at least one day, but a new site need not begin on default supply (S 8.2)."""
    sender, latest = application.sender, application.service[-1]
    if latest.start < sender.earliest_switch:
        return sender.earliest_switch
    if len(application.service) == 1 and latest.retailer_id == sender.default_supplier:
        return latest.start
    return latest.start + DAY


def accept(application: Application) -> Service:
    """The service that an application wins."""
    sender, request = application.sender, application.request
    return Service(
        request.site_id,
        switch_date(application),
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
