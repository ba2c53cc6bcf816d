"""Reports for a retailer that fetches nothing: once a day they go to `/download`, and so are pushed."""

from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.own.scope import scope_of
from gateway.store import blobs, counters, retailers
from gateway.transport.policy import policy_of
from gateway.transport.reports.tables import written


def send_due(instance: Instance) -> None:
    with instance.database.read() as db:
        day = instance.today(db).toordinal()
        due = [
            (retailer.id, report)
            for retailer in retailers.every(db)
            for report in policy_of(db, retailer.id).daily_reports
            if counters.get(db, _last_sent(retailer.id, report)) != day
        ]
    for retailer_id, report in due:
        _send(instance, retailer_id, report, day)


def _send(instance: Instance, retailer_id: str, report: str, day: int) -> None:
    """It is made before the write begins, so that no request waits for it."""
    with scope_of(instance, retailer_id) as scope:
        content = written(scope, f"{report}.csv")
    with content, instance.database.write() as db:
        if counters.get(db, _last_sent(retailer_id, report)) != day:
            counters.put(db, _last_sent(retailer_id, report), day)
            outbox = Outbox(instance, db, "daily report", instance.now(db))
            outbox.document(retailer_id, report.upper(), "csv", blobs.pieces_of(content))


def _last_sent(retailer_id: str, report: str) -> str:
    return f"day of {report} report to {retailer_id}"
