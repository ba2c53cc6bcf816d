"""gateway xsd."""

from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, Home
from gateway.cli.profiles import LayoutDay, ProfileName, chosen_profile
from transactions.xml_schema import schema_text

app = Commands()


@app.command("xsd --profile gas > transactions.xsd")
def xsd(profile_name: ProfileName = None, on: LayoutDay = None, home: Home = DEFAULT_HOME) -> None:
    print(schema_text(chosen_profile(home, profile_name, on)).decode(), end="")
