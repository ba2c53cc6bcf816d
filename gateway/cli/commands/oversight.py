"""gateway status and gateway audit."""

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, print_json, print_table, say
from gateway.instance.home import Instance
from gateway.operations import audit as audits
from gateway.operations import status as statuses
from gateway.runtime.capabilities import CAPABILITIES

app = typer.Typer()


@app.command(epilog="Example: gateway status --json")
def status(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Show what needs attention, and the traffic so far."""
    instance = Instance.open(home)
    with instance.database.read() as db:
        report = statuses.status(instance, db, CAPABILITIES)
    if as_json:
        print_json(report)
        return
    say(f"{report['distributor']} ({report['distributor_id']}) at {report['time']}, {report['sites']} sites")
    say(
        "Received {files} files, {waiting} waiting; records: {accepted} accepted, {refused} refused, "
        "{repeated} repeated\n".format(**report["received"])
    )
    print_table(("Retailer", "Name", "Sites", "Uncollected"), (row.values() for row in report["retailers"]))
    say("\nNeeds attention:" if report["attention"] else "\nNothing needs attention.")
    for item in report["attention"]:
        say(f"  {item['severity']}: {item['text']}. {item['remedy']}.")
    if not report["layouts_verified"]:
        say(statuses.UNVERIFIED)


@app.command(epilog="Example: gateway audit")
def audit(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Check that the books and the journal add up. Exits 1 if not."""
    checks = audits.audit(Instance.open(home), CAPABILITIES)
    passed = not any(checks.values())
    if as_json:
        print_json({"ok": passed, "checks": checks})
    else:
        for name, findings in checks.items():
            say("\n    ".join([f"{'FAILED' if findings else 'ok':6} {name}", *findings]))
    raise typer.Exit(0 if passed else 1)
