"""The morning's page."""

from datetime import timedelta

from gateway.console.outlook import Outlook, Standing
from gateway.console.pages.keys import expiring
from gateway.console.remedies import with_link
from gateway.console.visit import ConsoleVisit
from gateway.deadlines import obligations
from gateway.exchange.outbox import LIVE
from gateway.store import browsing
from gateway.store.database import Connection
from gateway.web.charts import day_label
from gateway.web.routes import page
from gateway.web.visit import Data, Visit

_DAYS, _HOURS, _HOUR = 30, 24, 3600
_LISTED = 5


@page("/", "overview.html")
def overview(visit: ConsoleVisit, db: Connection) -> Data:
    instance, outlook = visit.instance, visit.outlooks.current()
    backlog = browsing.backlog(db)
    span = visit.query.choice("span", ("days", "hours"), "days")
    return {
        "time": visit.show(outlook.at),
        "zone": instance.terms.zone,
        "layouts_verified": instance.profile.conventions.verified,
        "attention": attention(outlook),
        "sites": outlook.sites,
        "open_orders": outlook.open_orders,
        "backlog": {"files": backlog.files, "oldest": visit.show(backlog.oldest)},
        "span": span,
        "traffic": _traffic(visit, db, span),
        "retailers": [standing(visit, each) for each in outlook.retailers],
        "shortfalls": outlook.shortfalls,
        "deadlines": obligations.listing(instance, db, limit=_LISTED),
        "certificates": expiring(visit, db)[:_LISTED],
    }


def attention(outlook: Outlook) -> list[Data]:
    known = {each.id for each in outlook.retailers}
    return [with_link(item, known) for item in outlook.attention]


def standing(visit: Visit, retailer: Standing) -> Data:
    return retailer._asdict() | {"last_file": visit.show(retailer.last_file)}


def _traffic(visit: Visit, db: Connection, span: str) -> list[Data]:
    calendar, now = visit.instance.calendar, visit.instance.now(db)
    if span == "hours":
        bounds = [(now // _HOUR + n) * _HOUR for n in range(1 - _HOURS, 2)]
        labels = [f"{calendar.local(at):%H:%M}" for at in bounds]
    else:
        days = [calendar.local(now).date() + timedelta(n) for n in range(1 - _DAYS, 2)]
        bounds = [visit.midnight(day) for day in days]
        labels = [day_label(day) for day in days]
    return [
        {"from": visit.show(at), "label": label, **traffic._asdict()}
        for at, label, traffic in zip(bounds, labels, browsing.traffic(db, LIVE, bounds), strict=False)
    ]
