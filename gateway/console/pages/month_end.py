"""A month's work, in order: what is done, and what is left."""

from gateway.console.month_end import MonthEnd
from gateway.console.pages.books import chosen_month
from gateway.instance.market_time import DAY
from gateway.store import reads
from gateway.store.database import Connection
from gateway.web.routes import page
from gateway.web.visit import PAGE, Data, Visit
from rating.periods import next_month


@page("/month-end", "month_end.html")
def month_end(visit: Visit, db: Connection) -> Data:
    month = chosen_month(visit, db)
    steps = MonthEnd(visit.instance, db, month).steps()
    return {
        "month": month,
        "steps": [step._asdict() | {"notes": [note._asdict() for note in step.notes]} for step in steps],
        "left": sum(step.state in ("left", "waiting") for step in steps),
    }


@page("/month-end/unread", "unread.html")
def unread(visit: Visit, db: Connection) -> Data:
    month = chosen_month(visit, db)
    site_ids = MonthEnd(visit.instance, db, month).unread_sites(visit.query.text("after"), PAGE + 1)
    read_to = {site_id: read.end_at for site_id, read in reads.latest(db, site_ids).items()}
    return {
        "month": month,
        "last": next_month(month) - DAY,
        "sites": [{"site_id": each, "read_to": visit.show(read_to.get(each))} for each in site_ids[:PAGE]],
        "next": site_ids[PAGE - 1] if len(site_ids) > PAGE else None,
    }
