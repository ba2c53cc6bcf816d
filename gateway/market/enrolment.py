"""SRR: decides each enrolment, records the switch, and tells the retailer that loses the site."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import repeat
from operator import attrgetter
from typing import Any

from gateway import obligations
from gateway.exchange.handler import Handler, Step, Verdict
from gateway.market import enrolment_rules as rules
from gateway.market import terms
from gateway.market.catalogue import not_listed
from gateway.market.service import SRO_COLUMNS, Served
from gateway.market_time import DAY
from gateway.store import de_enrolments, retailers, sites, unbilled
from transactions.records import Record


def _enrol(step: Step, records: Sequence[Record]) -> list[Verdict]:
    _track_answer(step)
    if barred := _barred(step, records):
        return [barred] * len(records)
    switches = _Switches(step)
    verdicts = switches.decide(records)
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
        self._won: dict[str, tuple[Any, ...]] = {}
        self._lost: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self._overtaken: list[Any] = []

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
        # The driver binds text faster than a date.
        as_day, written_day = sites.as_day, day.isoformat()
        unsettled = [row[0] for row in listed.values() if row[5] == me or as_day(row[4]) > arrived]
        histories = sites.service_of(self._step.db, unsettled) if unsettled else {}
        leaving = de_enrolments.pending_of(self._step.db, unsettled) if unsettled else {}
        verdicts = []
        for site_id, account, function, request_id in zip(
            wanted, accounts, functions, request_ids, strict=False
        ):
            row = listed.get(site_id)
            if row is None:
                verdicts.append(not_listed(self._step.instance.profile, site_id))
            elif site_id in won:
                earlier = Served(site_id, as_day(won[site_id][1]), *won[site_id][2:])
                verdicts.append(self._objection([earlier]) or Verdict("already_enrolled"))
            elif site_id in histories:
                switch = Served(site_id, day, me, account, function, request_id)
                verdicts.append(self._contest(switch, row, histories[site_id], leaving.get(site_id)))
            else:
                won[site_id] = (site_id, written_day, me, account, function, request_id)
                lost[row[5]].append((site_id, day, row[6], row[7]))
                verdicts.append(_accepted(day, row[1], row[2], row[3]))
        return verdicts

    def _contest(self, switch: Served, site: tuple[Any, ...], history: list[Any], leaving: Any) -> Verdict:
        overtakes = bool(leaving) and leaving.effective == history[-1].start >= switch.start
        history = history[:-1] if overtakes else history
        if refusal := self._objection(history, overtakes):
            return refusal
        previous = history[-1]
        switch = switch._replace(start=max(switch.start, previous.start + DAY))
        if overtakes:
            self._overtaken.append(leaving)
        self._won[switch.site_id] = switch
        if previous.retailer_id != switch.retailer_id:
            self._lost[previous.retailer_id].append(
                (switch.site_id, switch.start, previous.business_function, previous.account_number)
            )
        return _accepted(switch.start, *site[1:4])

    def _objection(self, history: Sequence[Any], overtakes: bool = False) -> Verdict | None:
        return rules.objection(rules.Request(self._step.retailer_id, history, self._arrived, overtakes))

    def store(self) -> None:
        step, db = self._step, self._step.db
        sites.remove_service(db, [(row.site_id, row.effective) for row in self._overtaken])
        by_day: dict[date, list[int]] = defaultdict(list)
        for row in self._overtaken:
            by_day[self._won[row.site_id][1]].append(row.id)
        for day, ids in by_day.items():
            de_enrolments.set_state(db, ids, de_enrolments.OVERTAKEN, day)
        sites.add_service(db, list(self._won.values()))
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


@lru_cache(maxsize=4096)
def _accepted(day: date, profile_class: str, loss_class: str, energized: bool) -> Verdict:
    return Verdict(values=(day, profile_class, loss_class, "yes" if energized else "no"))


def _barred(step: Step, records: Sequence[Record]) -> Verdict | None:
    refusals = (gate(step, records) for gate in step.gates)
    return next(filter(None, refusals), None) or rules.standing(
        retailers.get(step.db, step.retailer_id),
        bool(de_enrolments.discontinuance(step.db, step.retailer_id)),
    )


def _track_answer(step: Step) -> None:
    """One obligation for the file, not one for each site."""
    if limit := terms.market_terms(step.instance).enrolment.answer:
        obligations.track(
            step.db,
            terms.ENROLMENT_ANSWER,
            f"arrival {step.arrival}",
            step.retailer_id,
            owed_by="distributor",
            section=limit.section,
            opened_at=step.received_at,
            due_at=limit.due(step.instance, step.received_at),
            met_at=step.now,
        )


SRR = Handler(
    "SRR",
    _enrol,
    answer="SRN",
    answer_fields=("switch_date", "profile_class", "loss_class", "energized"),
    echo=("site_id", "business_function", "account_number", "reference"),
)
