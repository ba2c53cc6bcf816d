"""The main job: a retailer wins sites in mid-month, and each retailer is billed for its own days."""

from datetime import date

from gateway.billing.run import bill
from gateway.demo.received import Reading
from gateway.demo.stage import ACTOR, Stage
from gateway.market.site_import import import_sites
from gateway.meter.file_import import import_reads

_HOMES = 20
# What each site used in January, in kWh. The homes come first.
USAGE = [620 + 31 * n if n < _HOMES else 450 * n for n in range(_HOMES + 4)]
LOSS_CLASS = "SECONDARY"


def play(stage: Stage) -> None:
    stage.clock("2025-01-15T09:00")
    aspen, birch = stage.retailer("100000001", "Aspen Energy"), stage.retailer("100000002", "Birch Power")
    sites = stage.site_ids(len(USAGE))
    rates = ["1137"] * _HOMES + ["4167"] * 4
    rows = [
        (s, rate, aspen.id, "2025-01-01", rate == "1137", LOSS_CLASS)
        for s, rate in zip(sites, rates, strict=True)
    ]
    stage.load(import_sites, "sites.csv", "site_id,rate,retailer_id,since,residential,loss_class", rows)
    stage.say(f"January 15: imported {len(sites)} sites, all served by {aspen.name}.")

    wanted = [*sites[::3], sites[1][:-2] + "99"]
    birch.send("SRR", wanted)
    answers = birch.answers("SRN")
    won = [answer for answer in answers if answer.status == "success"]
    stage.say(f"{birch.name} uploaded an SRR for {len(wanted)} sites. Its SRN accepts {len(won)}.")
    for answer in answers:
        if answer.status != "success":
            code = stage.instance.profile.code(answer.status)
            stage.say(f"  {answer.site_id} is refused: {code.code} {code.text}.")
    stage.say(f"{aspen.name} found an SRO for the {len(aspen.answers('SRO'))} sites it loses.")

    stage.clock("2025-02-01T09:00")
    reads = [
        (site_id, "2025-01-01", "2025-01-31", USAGE[n], "" if n < _HOMES else 18 + n)
        for n, site_id in enumerate(sites)
    ]
    stage.load(import_reads, "reads.csv", "site_id,start,end,usage,peak_kva", reads)
    stage.say(f"February 1: imported {len(reads)} reads, and billed January.")
    bill(stage.instance, date(2025, 1, 31), ACTOR)
    for retailer in (aspen, birch):
        received, bill_file = retailer.take("DCM", Reading), retailer.bill_file()
        days = sum((r.last_day - r.first_day).days + 1 for r in bill_file if r.type == "TH")
        stage.say(
            f"  {retailer.name} got {len(received)} reads as DCM, a TBF of ${bill_file[-1].total:,} "
            f"before tax for {days} site-days, and {retailer.fetch('INV')[0].name}."
        )
