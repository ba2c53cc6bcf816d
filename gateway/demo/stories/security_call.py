"""A downgrade brings a call for security, which the retailer meets."""

from datetime import date
from decimal import Decimal

from gateway.demo.stage import ACTOR, Stage
from gateway.prudential import records
from gateway.prudential.check import check
from rating.security import dollars


def play(stage: Stage) -> None:
    instance, (aspen, birch) = stage.instance, stage.retailers[:2]
    records.rate(instance, aspen.id, "sp:BBB", date(2024, 6, 3), ACTOR)
    records.post(instance, birch.id, "cash", Decimal(8000), "EFT-1", ACTOR)
    found = {each.group.name: each for each, _ in check(instance)}
    stage.say(
        f"{aspen.name} is rated BBB and needs no security. {birch.name} is unrated: it needs "
        f"{dollars(found[birch.id].required)}, and has deposited {dollars(found[birch.id].cover)}."
    )

    stage.clock("2025-02-05T09:00")
    records.rate(instance, aspen.id, "moodys:Ba1", date(2025, 2, 4), ACTOR)
    stage.say(f"February 5: Moody's rates {aspen.name} Ba1, and the lowest rating counts. It is sent:")
    for line in aspen.fetch("NOTICE")[-1].read_text("utf-8").splitlines()[1:4]:
        stage.say(f"  {line}")

    stage.clock("2025-02-10T09:00")
    amount = Decimal(15_000)
    records.post(instance, aspen.id, "letter-of-credit", amount, "LC-1", ACTOR, issuer="Sample Bank")
    answer = aspen.fetch("NOTICE")[-1].read_text("utf-8").splitlines()[1]
    stage.say(f"February 10: it provides a letter of credit for {dollars(amount)}. {answer}.")
