"""gateway status."""

from gateway.cli.declaring import Commands
from gateway.cli.output import Answer, table
from gateway.instance.home import Instance
from gateway.operations import status as statuses
from gateway.runtime.capabilities import CAPABILITIES
from gateway.store.database import Connection

app = Commands()


@app.command("status --json")
def status(instance: Instance, db: Connection) -> Answer:
    found = statuses.status(instance, db, CAPABILITIES)
    lines = [
        "{distributor} ({distributor_id}) at {time}, {sites} sites".format(**found),
        "Received {files} files, {waiting} waiting; records: {accepted} accepted, {refused} refused, "
        "{repeated} repeated\n".format(**found["received"]),
        *table(("Retailer", "Name", "Sites", "Uncollected"), (row.values() for row in found["retailers"])),
        "\nNeeds attention:" if found["attention"] else "\nNothing needs attention.",
        *("  {severity}: {text}. {remedy}.".format(**item) for item in found["attention"]),
    ]
    if not found["layouts_verified"]:
        lines.append(statuses.UNVERIFIED)
    return Answer(found, lines)
