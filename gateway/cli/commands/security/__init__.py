"""gateway security, with no subcommand."""

from decimal import Decimal
from typing import Annotated

import typer

from gateway.cli.commands.security import applicants, check, defaults, records, steps
from gateway.cli.declaring import Commands
from gateway.cli.options import DEFAULT_HOME, AsJson, Home, number_option
from gateway.cli.output import Answer, table
from gateway.errors import Refused
from gateway.instance.configuration import Configuration
from gateway.prudential.terms import SecurityTerms
from rating import security, security_grades

app = Commands(
    example="security --distributor apex --daily-charges 1000 --rating sp:BBB-",
    parts=[check.app, records.app, steps.app, defaults.app, applicants.app],
)

_MOST_A_DAY = 10**12


@app.alone
def quote(
    context: typer.Context,
    distributor: Annotated[str | None, typer.Option(help="Whose terms to quote.")] = None,
    daily_charges: Annotated[Decimal | None, number_option("Dollars a day, without carbon charges.")] = None,
    daily_carbon: Annotated[Decimal | None, number_option("Dollars of carbon charges a day.")] = None,
    rating: Annotated[
        list[str] | None, typer.Option(metavar="AGENCY:RATING", help="sp, moodys or dbrs. May be repeated.")
    ] = None,
    home: Home = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    if context.invoked_subcommand:
        if distributor or rating or as_json or (daily_charges, daily_carbon) != (None, None):
            context.fail("A quote takes no subcommand, and a subcommand's options go after it.")
        context.default_map = {context.invoked_subcommand: {"home": home}}
        return
    if distributor is None or daily_charges is None:
        context.fail("A quote needs --distributor and --daily-charges.")
    carbon = daily_carbon or security.ZERO
    if max(daily_charges, carbon) > _MOST_A_DAY:
        raise Refused(f"{max(daily_charges, carbon)} a day is too large to be right")
    terms = Configuration(home).terms(distributor.strip().lower(), "security", SecurityTerms)
    grades = [security_grades.parse(text) for text in rating or ()]
    found = security.requirement(terms.requirement, daily_charges, carbon, grades)
    data = {
        "required": found.required,
        "rating": found.grade and str(found.grade),
        "credit": found.credit,
        "credit_verified": terms.requirement.credit.verified,
        "working": [term._asdict() for term in found.working],
    }
    rows = [(term.what, security.dollars(term.amount), term.section) for term in found.working]
    working = table(("working", "amount", "section"), rows)
    Answer(data, [*working, f"Security required: {security.dollars(found.required)}"]).show(as_json)
