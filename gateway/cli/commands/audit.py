"""gateway audit."""

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, print_json, say
from gateway.cli.declaring import Commands
from gateway.instance.home import Instance
from gateway.operations import audit as audits
from gateway.runtime.capabilities import CAPABILITIES

app = Commands()


@app.command("audit")
def audit(home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    checks = audits.audit(Instance.open(home), CAPABILITIES)
    passed = not any(checks.values())
    if as_json:
        print_json({"ok": passed, "checks": checks})
    else:
        for name, findings in checks.items():
            say("\n    ".join([f"{'FAILED' if findings else 'ok':6} {name}", *findings]))
    raise typer.Exit(0 if passed else 1)
