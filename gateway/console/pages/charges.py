"""One-time charges, and the service charges that recur each month."""

from decimal import Decimal

from gateway.billing import adjustments
from gateway.billing.books import monthly, withdrawals
from gateway.errors import Refused
from gateway.sites.catalogue import listed_site
from gateway.store import charges
from gateway.store.database import Connection
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import PAGE, Data, Done, Visit, found, paged
from rating.prices import price_on
from rating.security import dollars
from transactions.errors import BadValue


@page("/billing/charges", "charges.html")
def charge_list(visit: Visit, db: Connection) -> Data:
    retailer_id = visit.query.choice("retailer", visit.retailer_names)
    rows, following = paged(charges.latest(db, retailer_id, visit.before, PAGE + 1), "id")
    return {
        "charges": [
            listed._asdict() | {"retailer_id": row.retailer_id}
            for row, listed in zip(rows, withdrawals.described(db, rows), strict=True)
        ],
        "next": following,
        "fees": _fees(visit, db, list(visit.instance.tariff.fees)),
    }


@action("/billing/charges", charge_list)
def add(visit: Visit) -> Done:
    form = visit.form
    fee = form.choice("fee", visit.instance.tariff.fees) or form.required("fee", str)
    amount, quantity = form.optional("amount", forms.number), form.optional("quantity", forms.number)
    units = Decimal(1) if quantity is None else quantity
    line = adjustments.add_charge(
        visit.instance, fee, form.text("retailer"), form.text("site"), amount, units, visit.actor
    )
    said = (
        f"{line.description}: {dollars(line.amount)} before tax, on the first invoice through {line.start}."
    )
    return Done("/billing/charges", said)


@page("/billing/charges/<number:number>", "charge.html")
def charge(visit: Visit, db: Connection, number: int) -> Data:
    [row] = found(charges.find(db, id=number), f"charge {number}")
    [listed] = withdrawals.described(db, [row])
    return listed._asdict() | {"retailer_id": row.retailer_id, "source": row.source}


@action("/billing/charges/<number:number>/withdraw", charge)
def withdraw(visit: Visit, number: int) -> Done:
    with visit.instance.database.read() as db:
        [row] = found(charges.find(db, id=number), f"charge {number}")
    reason = visit.form.required("reason", str)
    said = withdrawals.withdraw(visit.instance, row.retailer_id, number, reason, visit.actor)
    return Done(f"/billing/charges/{number}", said)


@page("/billing/monthly", "monthly_charges.html")
def monthly_list(visit: Visit, db: Connection) -> Data:
    site = visit.query.text("site")
    try:
        site_id = listed_site(visit.instance, db, site) if site else ""
    except (Refused, BadValue):
        site_id = site
    rows, following = paged(charges.latest_monthly(db, site_id, visit.before, PAGE + 1), "id")
    return {
        "charges": [monthly.described(row)._asdict() for row in rows],
        "next": following,
        "fees": _fees(visit, db, monthly.fees(visit.instance)),
    }


@action("/billing/monthly", monthly_list)
def start(visit: Visit) -> Done:
    form = visit.form
    quantity = form.optional("quantity", forms.number)
    added = monthly.start(
        visit.instance,
        form.required("fee", str),
        form.required("site", str),
        form.required("from", forms.day),
        Decimal(1) if quantity is None else quantity,
        form.optional("amount", forms.number),
        visit.actor,
    )
    return Done("/billing/monthly", f"Started monthly charge {added.id}.")


@page("/billing/monthly/<number:number>", "monthly_charge.html")
def monthly_charge(visit: Visit, db: Connection, number: int) -> Data:
    [row] = found(charges.monthly(db, id=number), f"monthly charge {number}")
    return dict(monthly.described(row)._asdict())


@action("/billing/monthly/<number:number>/end", monthly_charge)
def end(visit: Visit, number: int) -> Done:
    monthly.end(visit.instance, number, visit.form.required("to", forms.day), visit.actor)
    return Done(f"/billing/monthly/{number}", "Ended. The next run credits anything charged beyond that day.")


def _fees(visit: Visit, db: Connection, codes: list[str]) -> list[tuple[str, str]]:
    """Each with its name and today's price."""
    today, named = visit.instance.today(db), []
    for code in codes:
        fee = visit.instance.tariff.fees[code]
        price = price_on(fee.prices, today)
        named.append((code, f"{fee.name} ({'give the amount' if price is None else dollars(price)})"))
    return named
