"""The books as a whole: what every retailer owes, late charges, and the general ledger."""

from datetime import date

from gateway.billing import ledger
from gateway.billing.books import general_ledger, late
from gateway.billing.books.general_ledger import read_month
from gateway.errors import Refused
from gateway.instance.market_time import DAY
from gateway.store import books, retailers
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, download, page
from gateway.web.visit import Data, Done, Download, Visit, as_csv, picked
from rating.money import from_integer
from rating.periods import next_month
from rating.security import dollars

_YEARS_SHOWN = 50


def chosen_month(visit: Visit, db: Connection) -> date:
    """By default the last one that has ended."""
    ended = (visit.instance.today(db).replace(day=1) - DAY).replace(day=1)
    month = visit.query.optional("month", read_month) or ended
    if abs(month.year - ended.year) > _YEARS_SHOWN:
        raise Refused(f"choose a month within {_YEARS_SHOWN} years of now")
    return month


@page("/ledger", "accounts.html")
def accounts(visit: Visit, db: Connection) -> Data:
    today = visit.instance.today(db)
    return {"accounts": [ledger.aging(db, each.id, today) for each in retailers.every(db)]}


@download("/ledger.csv")
def every_account(visit: Visit, db: Connection) -> Download:
    return as_csv("ledger.csv", ledger.COLUMNS, ledger.every_statement(db))


@page("/ledger/late", "late_charges.html")
def late_charges(visit: Visit, db: Connection) -> Data:
    due = [(retailer_id, e) for retailer_id, own in late.to_post(visit.instance, db).items() for e in own]
    return {
        "charges": [
            {"retailer_id": retailer_id, "amount": from_integer(e.cents), **picked(e, "day kind reference")}
            for retailer_id, e in due
        ],
        "total": from_integer(sum(entry.cents for _, entry in due)),
    }


@action("/ledger/late", late_charges)
def post_late_charges(visit: Visit) -> Done:
    seen = visit.form.required("total", forms.number)
    posted = late.charge_late(visit.instance, visit.actor, total_seen=seen)
    return Done("/ledger/late", f"Posted {dollars(seen)}, and the retailers are told." if posted else "")


@page("/ledger/general", "general_ledger.html")
def general(visit: Visit, db: Connection) -> Data:
    """Its debits and credits take a pass over every bill, so only the download works them out."""
    month, held, today = chosen_month(visit, db), books.entries(db), visit.instance.today(db)
    opening, closing = general_ledger.receivable(held, month)
    return {
        "month": month,
        "begun": month <= today,
        "ended": next_month(month) <= today,
        "closed": general_ledger.is_closed(db, month),
        "opening_receivable": opening,
        "closing_receivable": closing,
        "carried": [
            picked(entry, "retailer_id day kind reference") | {"amount": from_integer(entry.amount)}
            for entry in general_ledger.carried_into(held, month)
        ],
    }


@action("/ledger/general/close", general)
def close_month(visit: Visit) -> Done:
    month = visit.form.required("month", read_month)
    if not general_ledger.export(visit.instance, month, visit.actor).closed:
        raise Refused(f"{month:%B %Y} has not ended, so it cannot be closed")
    return Done(f"/ledger/general?month={month:%Y-%m}", f"{month:%B %Y} is closed. Its export is final.")


@download("/ledger/general.csv")
def general_export(visit: Visit, db: Connection) -> Download:
    """Fetching it closes nothing."""
    month = chosen_month(visit, db)
    journal = general_ledger.export(visit.instance, month, visit.actor, dry_run=True)
    name = f"general-ledger-{month:%Y-%m}{'' if journal.closed else '-draft'}.csv"
    return as_csv(name, general_ledger.Row._fields, journal.rows)
