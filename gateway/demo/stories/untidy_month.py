"""A meter is exchanged in mid-month, and a switch that was missed is put right after the bill."""

from datetime import date

from gateway.billing.amending import amend_site
from gateway.billing.run import bill
from gateway.demo.received import Reading
from gateway.demo.stage import ACTOR, Stage
from gateway.market.amendment.request import Amendment
from gateway.market.site_import import import_sites
from gateway.meter.dial_import import import_dials
from rating.security import dollars

_FEBRUARY_ENDS = date(2025, 2, 28)


def play(stage: Stage) -> None:
    stage.clock("2025-03-03T09:00")
    cedar, maple = stage.retailer("100000003", "Cedar Electric"), stage.retailer("100000004", "Maple Energy")
    [site_id] = stage.site_ids(1)
    row = (site_id, "4167", cedar.id, "2025-02-01", False)
    stage.load(import_sites, "workshop.csv", "site_id,rate,retailer_id,since,residential", [row])
    dials = [
        (site_id, "M1041", "2025-02-01", 52_000, ""),
        (site_id, "M1041", "2025-02-12", 55_300, 31),
        (site_id, "M2207", "2025-02-12", 0, ""),
        (site_id, "M2207", "2025-03-01", 5_100, 44),
    ]
    stage.load(import_dials, "dials.csv", "site_id,meter,date,reading,peak_kva", dials)
    stage.say(f"March 3: imported the dials of {site_id}, whose meter was exchanged on February 12.")
    bill(stage.instance, _FEBRUARY_ENDS, ACTOR)
    received, bill_file = cedar.take("DCM", Reading), cedar.bill_file()
    periods = sum(record.type == "TH" for record in bill_file)
    stage.say(
        f"  {cedar.name} got {len(received)} reads, and {periods} bill period "
        f"of ${bill_file[-1].total:,} before tax."
    )

    asked = Amendment(site_id, date(2025, 2, 22), "The switch was missed", retailer=maple.id)
    money = amend_site(stage.instance, asked, ACTOR, dry_run=True).money
    stage.say(
        f"{maple.name} should have had the site from February 22. A dry run of the amendment shows "
        f"{dollars(money[cedar.id])} for {cedar.name} and {dollars(money[maple.id])} for {maple.name}."
    )
    amend_site(stage.instance, asked, ACTOR)
    [lost], [gained] = cedar.answers("SRO"), maple.answers("SRN")
    stage.say(
        f"Amended. {cedar.name} found an SRO for {lost.site_id}, and {maple.name} an SRN ({gained.status})."
    )
    bill(stage.instance, _FEBRUARY_ENDS, ACTOR)
    for retailer in (cedar, maple):
        stage.say(
            f"  The next run billed {retailer.name} {dollars(retailer.bill_file()[-1].total)} before tax."
        )
