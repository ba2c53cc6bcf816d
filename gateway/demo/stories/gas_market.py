"""The gas market: gas days, winter protection, field work, and a fall to default supply."""

from datetime import date
from decimal import Decimal

from gateway.billing.run import bill
from gateway.demo.received import Reading
from gateway.demo.stage import ACTOR, Retailer, Stage
from gateway.market.orders import field_work
from gateway.market.orders.book import ListedOrder, list_orders
from gateway.market.orders.field_import import import_forecasts
from gateway.market.site_import import import_sites
from gateway.meter.file_import import import_reads
from gateway.tariffs.prices import import_prices

_SITES = 12
_CUSTOMER = {
    "customer_name": "Sample customer",
    "customer_phone": "780-555-0100",
    "mailing_address": "Box 1",
    "city": "Leduc",
    "province": "AB",
    "postal_code": "T0T 0T0",
}


def play(stage: Stage) -> None:
    stage.clock("2025-04-10T10:00")
    aspen, birch = stage.retailer("100000001", "Aspen Energy"), stage.retailer("100000002", "Birch Gas")
    sites = stage.site_ids(_SITES)
    rows = [(site_id, "11", aspen.id, "2025-04-01", True) for site_id in sites]
    stage.load(import_sites, "sites.csv", "site_id,rate,retailer_id,since,residential", rows)
    prices = [
        ("rider_d", "2025-04-01", "2025-04-30", "2.50"),
        ("rider_g", "2025-04-01", "2025-04-30", "0.315"),
    ]
    stage.load(import_prices, "prices.csv", "name,start,end,price", prices)
    stage.say(
        f"April 10: imported {len(sites)} homes served by {aspen.name}, and sample prices for Riders D and G."
    )
    _switch(stage, aspen, birch, sites[:4])
    _disconnect(stage, aspen, sites[4])
    _de_enrol(stage, aspen, sites[5])
    _bill(stage, (aspen, birch), sites)
    stage.say(f"See one home's story: gateway site show {sites[4]} --home {stage.instance.home}")


def _switch(stage: Stage, aspen: Retailer, birch: Retailer, sites: list[str]) -> None:
    birch.send("SRR", sites)
    won = birch.answers("SRN")
    begins = stage.instance.calendar.show(stage.instance.calendar.start_of(won[0].switch_date))
    stage.say(f"{birch.name} enrolled {len(won)} homes, from the gas day that begins {begins}.")
    birch.send("UCI", sites, **_CUSTOMER)
    stage.say(
        f"  It sent the customer information that it owes, "
        f"and {aspen.name} got an SRO for {len(aspen.answers('SRO'))}."
    )


def _disconnect(stage: Stage, aspen: Retailer, site_id: str) -> None:
    aspen.send("DER", [site_id], disconnect_reason="non_payment")
    stage.say(f"{aspen.name} asked to disconnect a home. Its DEF says: {aspen.answers('DEF')[0].message}.")
    stage.clock("2025-04-22T10:00")
    aspen.send("DER", [site_id], disconnect_reason="non_payment")
    stage.say(f"April 22: it asked again. The field order waits: {_open_order(stage)['hold']}.")
    stage.load(import_forecasts, "forecasts.csv", "date,low", [("2025-04-22", 4)])
    field_work.complete(stage.instance, _open_order(stage)["order_id"], ACTOR)
    [done] = aspen.answers("DEC")
    stage.say(f"  With a forecast of 4 C the crew went, and the DEC says {done.completed_at:%H:%M}.")
    stage.clock("2025-04-24T10:00")
    aspen.send("ENR", [site_id])
    fee = field_work.Outcome(fee=Decimal(60))
    field_work.complete(stage.instance, _open_order(stage)["order_id"], ACTOR, fee)
    [done] = aspen.answers("ENC")
    stage.say(f"April 24: reconnected at {done.completed_at:%H:%M}, for a sample fee of ${fee.fee}.")


def _de_enrol(stage: Stage, aspen: Retailer, site_id: str) -> None:
    aspen.send("UCI", [site_id], **_CUSTOMER)
    aspen.send("DSR", [site_id], de_enrol_reason="drop")
    stage.say(
        f"{aspen.name} de-enrolled a home, which falls to default supply "
        f"on {aspen.answers('DSN')[0].effective_date}."
    )


def _bill(stage: Stage, retailers: tuple[Retailer, ...], sites: list[str]) -> None:
    stage.clock("2025-05-01T10:00")
    reads = [
        (site_id, "2025-04-01", "2025-04-30", 9 + Decimal(n) * 3 / 10) for n, site_id in enumerate(sites)
    ]
    stage.load(import_reads, "reads.csv", "site_id,start,end,usage", reads)
    bill(stage.instance, date(2025, 4, 30), ACTOR)
    stage.say(f"May 1: imported {len(reads)} reads, and billed April.")
    for retailer in retailers:
        used = sum(-read.usage if read.cancelled else read.usage for read in retailer.take("DCM", Reading))
        total = retailer.bill_file()[-1].total
        stage.say(f"  {retailer.name} got reads of {used:,.2f} GJ, and a TBF of ${total:,} before tax.")


def _open_order(stage: Stage) -> ListedOrder:
    with stage.instance.database.read() as db:
        return list_orders(stage.instance, db)[0]
