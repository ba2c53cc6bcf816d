"""Sends a notice that staff wrote, once it gives the period that its kind requires."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from typing import NamedTuple

from gateway.deadlines import obligations
from gateway.errors import Refused
from gateway.exchange.notices import cited, send_notice, when
from gateway.instance.business_days import business_days
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.market.letters.terms import Kind, notice_terms
from gateway.store import audit_log, counters, de_enrolments, letters, mailbox, retailers
from gateway.store.database import Connection
from gateway.store.letters import Notice
from transactions.errors import shown

ON_PAPER = "service of a notice on paper"
DEMAND_ON_PAPER = "service of a demand on paper"
ANSWER = "answer to a notice"
_LONGEST_TEXT = 20_000


class Draft(NamedTuple):
    """`excuse` says why the kind's period is cut short."""

    kind: str
    text: str
    effective_at: int | None = None
    until_at: int | None = None
    filed_on: date | None = None
    excuse: str = ""


def everyone(instance: Instance, db: Connection) -> list[str]:
    """Every retailer whose service has not been discontinued."""
    today = instance.calendar.day_of(instance.now(db))
    gone = {each.retailer_id for each in de_enrolments.every_discontinuance(db) if each.effective <= today}
    return [retailer.id for retailer in retailers.every(db) if retailer.id not in gone]


def send(
    instance: Instance,
    db: Connection,
    draft: Draft,
    retailer_ids: Sequence[str],
    actor: str,
    follows: int | None = None,
) -> Notice:
    kind, now = _kind(instance, draft.kind), instance.now(db)
    recipients = [retailers.known(db, retailer_id).id for retailer_id in dict.fromkeys(retailer_ids)]
    if kind.private and len(recipients) > 1:
        raise Refused(
            f"a notice of the kind {draft.kind} is one retailer's business; send it to one alone", field="all"
        )
    text = _printable(draft.text)
    _check_times(kind, draft)
    _check_period(instance, kind, draft, now)
    number = counters.take(db, "staff notice")[0]
    notice = Notice(number, draft.kind, text, now, draft.effective_at, follows)
    letters.add(db, notice)
    lines = list(_lines(instance, kind, draft, notice))
    on_paper = _paper_window(instance, kind, notice)
    to_answer = _answer_window(instance, kind, now)
    for retailer_id in recipients:
        send_notice(instance, db, retailer_id, *lines, source=notice.name)
        if on_paper and retailer_id != instance.settings.default_supplier:
            obligations.track(db, ON_PAPER, notice.name, retailer_id, on_paper, owed_by="distributor")
        if to_answer:
            obligations.track(db, ANSWER, notice.name, retailer_id, to_answer)
    detail = {"kind": draft.kind, "to": recipients, "filed": draft.filed_on, "excuse": draft.excuse}
    audit_log.record(db, now, actor, "notice sent", notice.name, **detail)
    return notice


def end(instance: Instance, db: Connection, number: int, text: str, actor: str) -> Notice:
    """Tell those who had a notice that its matter is over."""
    earlier = find(db, number)
    ended_by = _kind(instance, earlier.kind).ended_by
    if not ended_by:
        raise Refused(f"a notice of the kind {earlier.kind} needs none to end it")
    if later := letters.notices(db, follows=number):
        raise Refused(f"{earlier.name} was already ended by {later[0].name}")
    recipients = [file.retailer_id for file in mailbox.from_source(db, earlier.name)]
    return send(instance, db, Draft(ended_by, text), recipients, actor, follows=number)


def owe_paper_copy(instance: Instance, db: Connection, retailer_id: str, subject: str) -> None:
    """Of a demand that the gateway sent by itself, where a file is not notice enough (E 19)."""
    if paper := notice_terms(instance).paper:
        window = paper.starting(instance, instance.now(db))
        obligations.track(db, DEMAND_ON_PAPER, subject, retailer_id, window, owed_by="distributor")


def find(db: Connection, number: int) -> Notice:
    if found := letters.notices(db, number=number):
        return found[0]
    raise Refused(f"there is no notice {number}; see `gateway notice list`")


def _kind(instance: Instance, name: str) -> Kind:
    kinds = notice_terms(instance).kinds
    if name not in kinds:
        raise Refused(
            f"there is no kind of notice {shown(name)}; choose from {', '.join(kinds)}", field="kind"
        )
    return kinds[name]


def _printable(text: str) -> str:
    lines = [" ".join(line.split()) for line in text.strip().splitlines()]
    if not lines or len(text) > _LONGEST_TEXT or not all(line.isprintable() for line in lines):
        raise Refused(f"a notice's text is 1 to {_LONGEST_TEXT:,} printable characters", field="text")
    return "\n".join(lines)


def _check_times(kind: Kind, draft: Draft) -> None:
    if draft.effective_at is None and (kind.period or "effective" in kind.needs):
        raise Refused("this notice must say when it takes effect; give --effective", field="effective")
    if draft.until_at is None and "until" in kind.needs:
        raise Refused("this notice must estimate how long it will last; give --until", field="until")
    if draft.effective_at and draft.until_at and draft.until_at <= draft.effective_at:
        raise Refused("it must end after it takes effect", field="until")
    if kind.filed_with and not draft.filed_on:
        raise Refused(f"its period runs from its filing with {kind.filed_with}; give --filed", field="filed")


def _check_period(instance: Instance, kind: Kind, draft: Draft, now: int) -> None:
    if not kind.period or draft.effective_at is None:
        return
    if kind.period.hours is not None:
        earliest = kind.period.due(instance, now)
    else:
        ends = kind.period.due(instance, _given_at(instance, kind, draft, now))
        earliest = _midnight(instance, instance.calendar.local(ends).date())
    if draft.effective_at < earliest and not (kind.unless and draft.excuse.strip()):
        otherwise = f", unless {kind.unless}: see --short-notice" if kind.unless else ""
        raise Refused(
            f"under {cited(kind.period.section)} it can take effect "
            f"from {when(instance, earliest)} at the earliest{otherwise}",
            field="effective",
        )


def _given_at(instance: Instance, kind: Kind, draft: Draft, now: int) -> int:
    if not (kind.filed_with and draft.filed_on):
        return business_days(instance).notice_ends(now, 0)
    if (filed_at := _midnight(instance, draft.filed_on)) > now:
        raise Refused(f"{draft.filed_on} is in the future", field="filed")
    return filed_at


def _paper_window(instance: Instance, kind: Kind, notice: Notice) -> obligations.Window | None:
    """A period in days runs from the paper copy, which is therefore due that long before the effect."""
    paper = notice_terms(instance).paper
    if not paper:
        return None
    window = paper.starting(instance, notice.sent_at)
    if kind.period and kind.period.days and notice.effective_at:
        days = business_days(instance)
        last = instance.calendar.local(notice.effective_at).date() - DAY * kind.period.days
        while not days.is_business_day(last):
            last -= DAY
        return window._replace(due_at=max(days.close_of(last), notice.sent_at))
    return window


def _answer_window(instance: Instance, kind: Kind, sent_at: int) -> obligations.Window | None:
    """It runs from when the notice is deemed given."""
    if not kind.answer:
        return None
    return kind.answer.starting(instance, business_days(instance).notice_ends(sent_at, 0))


def _lines(instance: Instance, kind: Kind, draft: Draft, notice: Notice) -> Iterator[str]:
    under = f", under {cited(kind.section)}" if kind.section else ""
    yield f"{kind.title}{under} ({notice.name})"
    if notice.follows:
        yield f"It ends notice {notice.follows}."
    if kind.filed_with:
        yield f"Filed with {kind.filed_with} on {draft.filed_on}."
    if draft.effective_at:
        yield f"It takes effect on {when(instance, draft.effective_at)}."
    if draft.until_at:
        yield f"We expect it to last until {when(instance, draft.until_at)}."
    if kind.asks:
        yield kind.asks
    if to_answer := _answer_window(instance, kind, notice.sent_at):
        yield f"The time for this ends on {when(instance, to_answer.due_at)} ({cited(to_answer.section)})."
    yield ""
    yield from notice.text.split("\n")


def _midnight(instance: Instance, day: date) -> int:
    return int(datetime.combine(day, time(), instance.calendar.zone).timestamp())
