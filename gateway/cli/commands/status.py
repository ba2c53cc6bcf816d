"""gateway status."""

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, print_json, print_table, say
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.operations import status as statuses
from gateway.runtime.capabilities import CAPABILITIES

app = Commands()


@app.command("status --json")
def status(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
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
