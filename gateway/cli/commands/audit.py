"""gateway audit."""

from gateway.cli.declaring import Commands
from gateway.cli.output import Answer
from gateway.instance.home import Instance
from gateway.operations import audit as audits
from gateway.runtime.capabilities import CAPABILITIES

app = Commands()


@app.command("audit")
def audit(instance: Instance) -> Answer:
    checks = audits.audit(instance, CAPABILITIES)
    passed = not any(checks.values())
    lines = (
        "\n    ".join([f"{'FAILED' if findings else 'ok':6} {name}", *findings])
        for name, findings in checks.items()
    )
    return Answer({"ok": passed, "checks": checks}, lines, failed=not passed)
