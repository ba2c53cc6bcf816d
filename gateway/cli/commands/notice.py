"""gateway notice."""

from datetime import date, datetime
from typing import Annotated

import typer

from gateway.cli.declaring import Commands
from gateway.cli.options import RetailerId, actor, day_option, flag
from gateway.cli.output import Answer, answer, listing, table
from gateway.instance.home import Instance
from gateway.market.letters import proof, sending
from gateway.market.letters.terms import notice_terms
from gateway.store import letters
from gateway.store.database import Connection
from gateway.store.letters import Notice

app = Commands(example="notice kinds")

Number = Annotated[int, typer.Argument(min=1, max=1 << 62, help="The notice's number.")]
Text = Annotated[str, typer.Option(help="What it says. It may have several lines.")]
_YEARS = range(1990, 2200)


def _parse_moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        moment = datetime.min
    if moment.year not in _YEARS:
        raise typer.BadParameter(f"{text!r} is not a time such as 2025-01-31 or 2025-01-31T14:00")
    return moment


def _moment_option(help: str) -> object:
    return typer.Option(parser=_parse_moment, metavar="TIME", help=help)


@app.command("notice kinds")
def kinds(instance: Instance) -> Answer:
    """The kinds of notice that the terms have, each with its period."""
    rows = [
        (name, kind.title, kind.section, kind.period_text)
        for name, kind in notice_terms(instance).kinds.items()
    ]
    return listing(("kind", "title", "section", "period"), rows)


@app.command('notice send amended-terms --all --effective 2025-07-01 --text "Article 7.2 will read..."')
def send(
    instance: Instance,
    kind: Annotated[str, typer.Argument(help="One of `gateway notice kinds`.")],
    text: Text,
    to: Annotated[list[str] | None, typer.Option(metavar="ID", help="A retailer. May be repeated.")] = None,
    to_all: Annotated[bool, flag("--all", "To every retailer.")] = False,
    effective: Annotated[datetime | None, _moment_option("When it takes effect.")] = None,
    until: Annotated[datetime | None, _moment_option("When it is expected to be over.")] = None,
    filed: Annotated[date | None, day_option("--filed", "When it was filed with the regulator.")] = None,
    short_notice: Annotated[
        str, typer.Option(metavar="REASON", help="Why its period is cut short, where the terms allow that.")
    ] = "",
) -> Answer:
    """Send a notice to some retailers or to all. One that gives too little notice is refused."""
    if to_all == bool(to):
        raise typer.BadParameter("give --to or --all")
    effective_at = instance.calendar.instant(effective) if effective else None
    until_at = instance.calendar.instant(until) if until else None
    draft = sending.Draft(kind, text, effective_at, until_at, filed, short_notice)
    with instance.database.write() as db:
        sent = sending.send(instance, db, draft, to or sending.everyone(instance, db), actor())
        return _shown(instance, db, sent)


@app.command('notice end 4 --text "The line is repaired."')
def end(instance: Instance, number: Number, text: Text) -> Answer:
    """Tell the retailers that had a notice, such as one of force majeure, that it is over."""
    with instance.database.write() as db:
        return _shown(instance, db, sending.end(instance, db, number, text, actor()))


@app.command('notice served 4 100000001 --how "Courier, waybill 5512"')
def served(
    instance: Instance,
    number: Number,
    retailer_id: RetailerId,
    how: Annotated[str, typer.Option(help="By whom or by what, and the evidence.")],
    day: Annotated[date | None, day_option("--on", "When it was received. Default: today.")] = None,
) -> Answer:
    """Record that a copy was delivered by hand, by courier or by fax."""
    proof.record_service(instance, number, retailer_id, how, day, actor())
    return answer("Recorded.", number=number, retailer_id=retailer_id)


@app.command("notice list")
def list_(instance: Instance, db: Connection) -> Answer:
    """Every notice that staff have sent, and how many of its retailers have it."""
    rows = []
    for notice in letters.notices(db):
        proofs, sent = proof.proofs(instance, db, notice), instance.calendar.show(notice.sent_at)
        delivered = sum(each.delivered for each in proofs)
        rows.append((notice.number, notice.kind, sent, _effective(instance, notice), len(proofs), delivered))
    return listing(("number", "kind", "sent", "effective", "retailers", "delivered"), rows)


@app.command("notice show 4")
def show(instance: Instance, db: Connection, number: Number) -> Answer:
    """A notice, with the proof of its delivery to each retailer."""
    return _shown(instance, db, sending.find(db, number))


def _shown(instance: Instance, db: Connection, notice: Notice) -> Answer:
    proofs, sent = proof.proofs(instance, db, notice), instance.calendar.show(notice.sent_at)
    data = {
        "number": notice.number,
        "kind": notice.kind,
        "sent": sent,
        "effective": _effective(instance, notice),
        "ends": notice.follows,
        "text": notice.text,
        "retailers": [each._asdict() for each in proofs],
    }
    heading = f"Notice {notice.number} ({notice.kind}), sent {sent}"
    return Answer(data, [heading, notice.text, "", *table(proof.Proof._fields, proofs)])


def _effective(instance: Instance, notice: Notice) -> str | None:
    return None if notice.effective_at is None else instance.calendar.show(notice.effective_at)
