"""SRR: decides each enrolment, records the switch, and tells the retailer that loses the site."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from itertools import repeat
from operator import attrgetter, itemgetter
from typing import Any

from gateway.deadlines import obligations
from gateway.exchange.handler import Handler, Step, Verdict
from gateway.instance.market_time import DAY
from gateway.market import terms
from gateway.market.enrolment import rules
from gateway.market.enrolment.overdue import reads_follow
from gateway.sites.catalogue import not_listed
from gateway.sites.service import SRO_COLUMNS, Served
from gateway.store import de_enrolments, retailers, sites, unbilled
from gateway.store.sites import Latest
from transactions.records import Record


def _enrol(step: Step, records: Sequence[Record]) -> list[Verdict]:
    obligations.answered(step, terms.ENROLMENT_ANSWER, terms.market_terms(step.instance).enrolment.answer)
    if barred := _barred(step, records):
        return [barred] * len(records)
    switches = _Switches(step)
    verdicts = switches.decide(records)
    with reads_follow(step, switches.site_ids):
        switches.store()
    return verdicts


class _Switches:
    """The enrolments of one batch."""

    def __init__(self, step: Step) -> None:
        calendar = step.instance.calendar
        self._step = step
        self._arrived = calendar.day_of(step.received_at)
        self._earliest = rules.switch_day(
            self._arrived, calendar.day_of(step.now), step.instance.terms.enrolment.lead_days
        )
        # Site, account number, business function and request ID. All but the `later` begin at the earliest.
        self._won: dict[str, tuple[str, ...]] = {}
        self._later: dict[str, date] = {}
        self._lost: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self._overtaken: list[Any] = []

    @property
    def site_ids(self) -> Collection[str]:
        return self._won.keys()

    def decide(self, records: Sequence[Record]) -> list[Verdict]:
        """No rule objects where another retailer serves a site and nothing is pending, so only the other
        sites have their histories read."""
        me, arrived, day, won, lost = (
            self._step.retailer_id,
            self._arrived,
            self._earliest,
            self._won,
            self._lost,
        )
        site_ids, accounts, functions, request_ids = (
            map(attrgetter(name), records) if name in records[0]._fields else repeat("")
            for name in ("site_id", "account_number", "business_function", "transaction_id")
        )
        wanted = list(site_ids)
        listed = sites.latest_of(self._step.db, wanted)
        unsettled = [s for s, (last, _) in listed.items() if last[4] == me or last[3] > arrived]
        histories = sites.service_of(self._step.db, unsettled) if unsettled else {}
        leaving = de_enrolments.pending_of(self._step.db, unsettled) if unsettled else {}
        accepted = {last: _accepted(day, last) for last in set(map(itemgetter(0), listed.values()))}
        verdicts = []
        for enrolment in zip(wanted, accounts, functions, request_ids, strict=False):
            site_id = enrolment[0]
            if site_id not in listed:
                verdicts.append(not_listed(self._step.instance.profile, site_id))
            elif site_id in won:
                earlier = Served(site_id, self._later.get(site_id, day), me, *won[site_id][1:])
                verdicts.append(self._objection([earlier]) or Verdict("already_enrolled"))
            elif site_id in histories:
                verdicts.append(
                    self._contest(enrolment, listed[site_id][0], histories[site_id], leaving.get(site_id))
                )
            else:
                won[site_id] = enrolment
                last, account = listed[site_id]
                lost[last[4]].append((site_id, day, last[5], account))
                verdicts.append(accepted[last])
        return verdicts

    def _contest(self, enrolment: tuple[str, ...], last: Latest, history: list[Any], leaving: Any) -> Verdict:
        overtakes = bool(leaving) and leaving.effective == history[-1].start >= self._earliest
        history = history[:-1] if overtakes else history
        if refusal := self._objection(history, overtakes):
            return refusal
        site_id, previous = enrolment[0], history[-1]
        start = max(self._earliest, previous.start + DAY)
        if overtakes:
            self._overtaken.append(leaving)
        self._won[site_id] = enrolment
        if start != self._earliest:
            self._later[site_id] = start
        if previous.retailer_id != self._step.retailer_id:
            self._lost[previous.retailer_id].append(
                (site_id, start, previous.business_function, previous.account_number)
            )
        return _accepted(start, last)

    def _objection(self, history: Sequence[Any], overtakes: bool = False) -> Verdict | None:
        return rules.objection(rules.Request(self._step.retailer_id, history, self._arrived, overtakes))

    def store(self) -> None:
        step, db = self._step, self._step.db
        sites.remove_service(db, [(row.site_id, row.effective) for row in self._overtaken])
        by_day: dict[date, list[int]] = defaultdict(list)
        for row in self._overtaken:
            by_day[self._later.get(row.site_id, self._earliest)].append(row)
        for day, ids in by_day.items():
            de_enrolments.set_state(db, ids, de_enrolments.OVERTAKEN, day)
        usual = [row for site_id, row in self._won.items() if site_id not in self._later]
        sites.add_enrolments(db, step.retailer_id, self._earliest, usual)
        sites.add_service(
            db, [(s, day, step.retailer_id, *self._won[s][1:]) for s, day in self._later.items()]
        )
        calendar = step.instance.calendar
        if self._earliest <= calendar.day_of(step.now):
            # A file that waited overnight takes effect today, which may be billed already.
            unbilled.revisit(db, [(site_id, calendar.start_of(self._earliest)) for site_id in self._won])
        for retailer_id, rows in self._lost.items():
            step.outbox.send(retailer_id, "SRO", SRO_COLUMNS, rows)
        if limit := terms.market_terms(step.instance).enrolment.customer_information:
            obligations.track(
                db,
                terms.CUSTOMER_AFTER_ENROLMENT,
                self._won,
                step.retailer_id,
                owed_by="retailer",
                section=limit.section,
                opened_at=step.received_at,
                due_at=limit.due(step.instance, step.received_at),
            )


def _accepted(day: date, last: Latest) -> Verdict:
    return Verdict(values=(day, last.profile_class, last.loss_class, "yes" if last.energized else "no"))


def _barred(step: Step, records: Sequence[Record]) -> Verdict | None:
    refusals = (gate(step, records) for gate in step.gates)
    return next(filter(None, refusals), None) or rules.standing(
        retailers.get(step.db, step.retailer_id),
        bool(de_enrolments.discontinuance(step.db, step.retailer_id)),
    )


SRR = Handler(
    "SRR",
    _enrol,
    answer="SRN",
    answer_fields=("switch_date", "profile_class", "loss_class", "energized"),
    echo=("site_id", "business_function", "account_number", "reference"),
)
