"""gateway retailer discontinue and reinstate."""

from datetime import date
from typing import Annotated

import typer

from gateway.cli.common import DEFAULT_HOME, AsJson, Home, actor, day_option, print_json, progress_bar, say
from gateway.instance.home import Instance

app = typer.Typer(name="retailer")


@app.command(epilog='Example: gateway retailer discontinue 100000001 --reason "Licence revoked" --dry-run')
def discontinue(
    retailer_id: str,
    reason: Annotated[str, typer.Option(help="Stated in the notice to the retailer.")],
    on: Annotated[
        date | None, day_option("--on", "The first day of default supply; the earliest if left out.")
    ] = None,
    immediate: Annotated[
        bool,
        typer.Option("--immediate", help="From the next market day, where the terms allow no notice period."),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Give the date and the sites, and change nothing.")
    ] = False,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Give a retailer notice, after which all its sites fall to default supply."""
    from gateway.market.enrolment import discontinuance

    instance = Instance.open(home)
    with progress_bar("Moving sites") as progress:
        done = discontinuance.discontinue(
            instance,
            retailer_id,
            reason,
            actor(),
            on=on,
            immediate=immediate,
            dry_run=dry_run,
            progress=progress,
        )
    if as_json:
        print_json(done._asdict())
    else:
        say(f"Sites that {'would ' * dry_run}fall to default supply on {done.effective}: {done.sites:,}")
        say("Nothing was changed." if dry_run else f"sent {done.notice}")


@app.command(epilog="Example: gateway retailer reinstate 100000001")
def reinstate(retailer_id: str, home: Home = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Withdraw a discontinuance. Sites that have already fallen stay on default supply."""
    from gateway.market.enrolment import discontinuance

    kept = discontinuance.reinstate(Instance.open(home), retailer_id, actor())
    if as_json:
        print_json({"sites": kept})
    else:
        say(f"{retailer_id} is no longer discontinued. Sites that it keeps: {kept:,}")
