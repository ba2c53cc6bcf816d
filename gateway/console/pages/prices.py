"""The tariff's prices on a day, and those that it leaves to be supplied."""

from gateway.errors import Refused
from gateway.instance.market_time import DAY
from gateway.store import books
from gateway.store.database import Connection
from gateway.tariffs import prices
from gateway.tariffs.price_list import missing_prices, price_list
from gateway.web import forms
from gateway.web.routes import action, page
from gateway.web.visit import Data, Done, Visit
from rating.conditions import condition_mistakes
from rating.errors import TariffError

_SUPPLIED_SHOWN = 50


@page("/billing/prices", "prices.html")
def price_page(visit: Visit, db: Connection) -> Data:
    """By the tariff file as it is now, which the next run will take up."""
    instance = visit.instance
    try:
        tariff = instance.config.tariff(instance.terms.tariff)
        mistakes = list(condition_mistakes(tariff))
    except (TariffError, Refused) as error:
        tariff, mistakes = instance.tariff, str(error).splitlines()
    day, supplied = visit.query.optional("on", forms.day) or instance.today(db), prices.supplied(db)
    latest = sorted(books.every_price(db), key=lambda each: each.start, reverse=True)[:_SUPPLIED_SHOWN]
    return {
        "tariff": tariff.name,
        "on": day,
        "rates": [(code, code) for code in tariff.rates],
        "prices": [each._asdict() for each in price_list(tariff, supplied, day, visit.query.text("rate"))],
        "mistakes": mistakes,
        "missing": missing_prices(supplied),
        "units": {name: prices.unit_of(tariff, name) for name in sorted(tariff.supplied_prices())},
        "supplied": [
            {"name": each.name, "first": each.start, "last": each.end - DAY, "price": each.price}
            for each in latest
        ],
    }


@action("/billing/prices", price_page)
def set_price(visit: Visit) -> Done:
    form = visit.form
    name = form.required("name", str)
    first, last = form.required("start", forms.day), form.required("end", forms.day)
    prices.set_price(visit.instance, name, first, last, form.required("price", forms.number), visit.actor)
    return Done("/billing/prices", "The price is set. The next run corrects any bill that it changes.")
