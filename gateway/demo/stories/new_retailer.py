"""A new retailer is refused, mends a mistake, is certified by the harness, and enrols."""

from contextlib import closing

from certs.identity import self_signed
from gateway.compliance.checklist import checklist, record_item
from gateway.compliance.marking import Finding
from gateway.demo.stage import ACTOR, Retailer, Stage
from gateway.errors import Refused
from gateway.exchange.credentials import add_credentials
from gateway.harness.links import Sftp
from gateway.harness.run import PASSED, Harness
from gateway.market.site_import import import_sites
from rating.periods import add_months


def play(stage: Stage) -> None:
    instance = stage.instance
    newcomer, [site_id] = stage.retailer("100000009", "Willow Power", qualified=False), stage.site_ids(1)
    stage.load(import_sites, "new_site.csv", "site_id,rate", [(site_id, "1137")])
    add_credentials(instance, newcomer.id, [], [self_signed(newcomer.name).certificate], ACTOR)
    stage.say(f"{newcomer.name} is new. Its first enrolment gets {_enrol(stage, newcomer, site_id)}.")

    _certify(stage, newcomer)

    with instance.database.read() as db:
        left = [line.item for line in checklist(instance, db, newcomer.id) if line.bars]
    received = add_months(stage.now().date(), -2)
    for item in left:
        contact = {"address": "Box 100, Testville", "phone": "780-555-0100"} if item == "notice" else {}
        record_item(instance, newcomer.id, item, "made up", ACTOR, dated=received, expires=None, **contact)
    stage.say(f"  Staff record its papers: {', '.join(left)}.")
    stage.say(f"  Its next enrolment gets {_enrol(stage, newcomer, site_id)}.")


def _certify(stage: Stage, retailer: Retailer) -> None:
    host, _, port = stage.addresses["sftp"].rpartition(":")
    kept = stage.files / "certification"
    kept.mkdir()
    with closing(Sftp(host, int(port), retailer.id, retailer.key_file, stage.host_keys())) as link:
        harness = Harness(link, retailer.id, stage.instance.config.profile, kept)
        [slip] = harness.play(harness.turns(["accept-bill"], practice=True), "no-checking")
        stage.say("  In practice it accepts bill files without adding them up, and is told:")
        stage.say(f"    {Finding(**slip.findings[0])}")
        results = list(harness.play(harness.turns()))
    if failed := next((result for result in results if result.outcome != PASSED), None):
        raise Refused(f"{retailer.name} failed {failed.turn.test}:\n{failed.receipt}")
    stage.say(
        f"  `gateway certify` then passes {len(results)} attempts at {len(harness.progress['tests'])} tests "
        f"in {sum(result.seconds for result in results):.0f} seconds, and earns signed record "
        f"{harness.progress['record']}."
    )


def _enrol(stage: Stage, retailer: Retailer, site_id: str) -> str:
    retailer.send("SRR", [site_id])
    [answer] = retailer.answers("SRN")
    code = stage.instance.profile.code(answer.status)
    return f"{code.code} {code.text}"
