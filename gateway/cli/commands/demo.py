"""gateway demo."""

import signal
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from gateway.access.users import add_portal_user, add_user
from gateway.cli.declaring import Commands
from gateway.cli.options import AsJson, flag
from gateway.cli.output import print_json, say
from gateway.demo import show
from gateway.demo.stage import ACTOR, Stage
from gateway.operations.status import UNVERIFIED

app = Commands()


Port = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="Default: any free port.")]


@app.command("demo --once")
def demo(
    distributor: Annotated[str, typer.Option(help="Whose market to play.")] = "equs",
    once: Annotated[bool, flag("--once", "Exit when the stories end.")] = False,
    home: Annotated[
        Path | None,
        typer.Option(envvar="GATEWAY_HOME", help="Where to build it. Default: a new temporary folder."),
    ] = None,
    sftp_port: Port = 0,
    console_port: Port = 0,
    https_port: Port = 0,
    as_json: AsJson = False,
) -> None:
    stories = show.stories_for(distributor.lower())
    told: list[str] = []
    stage = Stage(
        home or Path(tempfile.mkdtemp(prefix="gateway-demo-")),
        distributor.lower(),
        told.append if as_json else say,
    )
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        stage.start(
            [f"--sftp-port={sftp_port}", f"--console-port={console_port}", f"--https-port={https_port}"]
        )
        stage.say(
            f"A sandbox for {stage.instance.terms.name}, with made-up retailers and sites. {UNVERIFIED}\n"
        )
        show.play(stage, stories)
        stage.say(f"The files exchanged are in {stage.files}")
        stage.say(f"Try: gateway status --home {stage.instance.home}")
        password = add_user(stage.instance, "demo", "administrator", ACTOR)
        stage.say(f"The console's user is demo, with the password {password}")
        retailer = stage.retailers[0]
        portal_password = add_portal_user(stage.instance, "retailer", retailer.id, ACTOR)
        stage.say(f"The portal's user is retailer, at {retailer.name}, with the password {portal_password}")
        if not once:
            stage.say(f"SFTP listens on {stage.addresses['sftp']}")
            stage.say(
                f"Open https://{stage.addresses['https']}/portal for the retailers' portal. "
                "Your browser will warn that it does not know the sandbox's certificate."
            )
            stage.say(f"Open http://{stage.addresses['console']}/ for the console. Ctrl-C stops the demo.")
        if as_json:
            passwords = {"password": password, "portal_password": portal_password}
            print_json({"home": stage.instance.home, **stage.addresses, **passwords, "story": told})
        if stage.daemon and not once:
            with suppress(KeyboardInterrupt):
                stage.daemon.wait()
    finally:
        stage.stop()
