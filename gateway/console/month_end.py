"""What is done and what is left of a month's work. Every step is worked out from the records."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from functools import cached_property
from typing import Literal, NamedTuple

from gateway.billing import ledger
from gateway.billing.books import general_ledger, late
from gateway.billing.books.entries import money
from gateway.billing.preview import outcome_for
from gateway.billing.site_bills import Outcome, no_outcome
from gateway.billing.terms import billing_terms
from gateway.instance.day_runs import days_text
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from gateway.settlement import schedule
from gateway.settlement.stages import DAILY
from gateway.settlement.terms import settlement_terms
from gateway.store import bills, month_end, retailers, unbilled
from gateway.store.books import SentFile
from gateway.store.database import Connection
from rating import accounts
from rating.accounts import DRAWS_LATE_CHARGES, LATE_CHARGE, Entry
from rating.periods import add_months, days_in_season, next_month

# A step that is "waiting" cannot be done yet: it needs a day to come, or a step before it.
State = Literal["done", "left", "waiting", "not needed"]

_COUNTED = 1000
# The sites that are rated to learn what a run would do. The queue only says which ones might be billed.
_RATED = 40
_NOTES = 5
_UNACCEPTED = {"sent": "has not answered", "rejected": "rejected its file"}


class Note(NamedTuple):
    subject: str
    text: str
    link: str = ""


class Step(NamedTuple):
    name: str
    state: State
    text: str
    link: str
    link_text: str
    notes: Sequence[Note] = ()


class MonthEnd:
    def __init__(self, instance: Instance, db: Connection, first: date) -> None:
        self._instance, self._db = instance, db
        self._first, self._end = first, next_month(first)
        self._last = self._end - DAY
        start_of = instance.calendar.start_of
        self._month = month_end.Month(first, self._end, start_of(first), start_of(self._end))
        self._today = instance.today(db)
        self._ended = self._end <= self._today
        self._names = {each.id: each.name for each in retailers.every(db)}
        # Default supply is the distributor's own: it neither answers nor pays.
        self._payers = [each for each in self._names if each != instance.settings.default_supplier]

    def steps(self) -> list[Step]:
        before_the_export = [
            self._reads(),
            self._holds(),
            self._run,
            self._files(),
            self._payments(),
            self._late_charges(),
            self._settlement(),
        ]
        return [*map(self._not_before_its_end, before_the_export), self._export()]

    def unread_sites(self, after: str, limit: int) -> list[str]:
        """A seasonal rate needs a read only in a month that is wholly in season."""
        if (billing_terms(self._instance).reads_from or date.min) > self._first:
            return []
        length = (self._end - self._first).days
        read_rates = [
            code
            for code, rate in self._instance.tariff.rates.items()
            if rate.metered
            and (not rate.season or days_in_season(self._first, self._end, rate.season) == length)
        ]
        return month_end.unread(self._db, self._month, read_rates, after, limit)

    def _not_before_its_end(self, step: Step) -> Step:
        if self._ended or step.state != "done":
            return step
        return step._replace(state="waiting", text=f"{step.text} The month has not ended.")

    def _reads(self) -> Step:
        step = Step(
            "Reads in", "done", "Every site that needs a read has one.", "/imports?kind=reads", "Import reads"
        )
        if not self._unread:
            return step
        listed = Note("See which, and estimate them", "", f"/month-end/unread?month={self._first:%Y-%m}")
        return step._replace(state="left", text=f"No read is in for {_sites(self._unread)}.", notes=[listed])

    def _holds(self) -> Step:
        step = Step("Holds", "done", "No site is set aside.", "/billing#set-aside", "See holds")
        reasons = {row.site_id: row.set_aside for row in self._foreseen.left if row.set_aside}
        held = {*reasons, *self._set_aside[_RATED:]}
        if not held:
            if self._run.state == "done":
                return step
            return step._replace(state="waiting", text="None is known. A dry run shows any that there are.")
        if not self._set_aside:
            step = step._replace(link=self._run.link, link_text="Do a dry run")
        notes = [Note(site_id, reason, f"/sites/{site_id}") for site_id, reason in reasons.items()]
        at_least = "at least " if self._run.state == "left" and len(held) <= _COUNTED else ""
        text = f"A run cannot bill some days of {at_least}{_sites(held)}. Mend each cause, or release it."
        return step._replace(state="left", text=text, notes=notes[:_NOTES])

    @cached_property
    def _run(self) -> Step:
        link = f"/billing?through={self._last}"
        step = Step("Bill run", "left", "", link, "Do a dry run")
        if bills.drafts(self._db):
            return step._replace(
                text="A run is under way or was cut short, and its invoices are not yet sent."
            )
        if self._foreseen.bills:
            return step._replace(text=f"Some days through {self._last} are ready and not yet billed.")
        if bills.charges_due(self._db, self._last):
            return step._replace(text=f"One-time charges through {self._last} are not yet invoiced.")
        if not self._is_all_known:
            return step._replace(
                text=f"Only a dry run can show whether days through {self._last} are left to bill."
            )
        if self._unread and not self._bill_files:
            return step._replace(state="waiting", text="There is nothing to bill until reads are in.")
        text = f"Nothing that can be billed through {self._last} is left."
        return Step(step.name, "done", text, "/invoices", "See invoices")

    def _files(self) -> Step:
        step = Step(
            "Bill files accepted", "done", "Every bill file is accepted.", "/invoices", "See invoices"
        )
        files = [file for file in self._bill_files if file.retailer_id in self._payers]
        notes = [
            Note(
                f"Invoice {file.invoice_number}",
                f"{self._names[file.retailer_id]} {_UNACCEPTED[file.state]}",
                f"/invoices/{file.invoice_number}",
            )
            for file in files
            if file.state != "accepted"
        ]
        if notes:
            text = f"Not accepted: {len(notes)} of {len(files)}. Only the retailer can accept its file."
            return step._replace(
                state="left", text=text, link=notes[0].link, link_text="Open one", notes=notes
            )
        if self._run.state != "done":
            return step._replace(state="waiting", text="Retailers answer once the run has sent their files.")
        return step if files else step._replace(state="not needed", text="No retailer was sent a bill file.")

    def _payments(self) -> Step:
        """A debt that has drawn its late charge is known to be unpaid, and no longer holds the month up."""
        text = f"Every invoice due by {self._last} is paid."
        step = Step("Payments", "done", text, "/imports?kind=payments", "Import payments")
        notes, unexplained = [], False
        for retailer_id in self._payers:
            account = ledger.account(self._db, retailer_id)
            overdue = [
                debt
                for debt in accounts.unpaid(account, self._today)
                if debt.kind in DRAWS_LATE_CHARGES and debt.due_on < min(self._end, self._today)
            ]
            if overdue:
                charged = {e.reference.partition("/")[0] for e in account if e.kind == LATE_CHARGE}
                to_charge = {e.reference.partition("/")[0] for e in self._late.get(retailer_id, ())}
                unexplained |= any(debt.reference in to_charge - charged for debt in overdue)
                owed = f"{money(sum(debt.cents for debt in overdue))} is unpaid"
                notes.append(Note(self._names[retailer_id], owed, f"/retailers/{retailer_id}/ledger"))
        if unexplained:
            text = "Enter any payment that has come. If none has, its late charge ends this step."
            return step._replace(state="left", text=text, notes=notes)
        if notes:
            return step._replace(text="What is unpaid has drawn any late charge that it can.", notes=notes)
        return step

    def _late_charges(self) -> Step:
        step = Step("Late charges", "done", "None is left to post.", "/ledger/late", "See late charges")
        due = [entry for own in self._late.values() for entry in own]
        if not due:
            return step
        text = f"{money(sum(entry.cents for entry in due))} is due on missed payments, and not posted."
        return step._replace(state="left", text=text)

    def _settlement(self) -> Step:
        link = f"/settlement?month={self._first:%Y-%m}"
        step = Step("Settlement", "done", "Every stage that is due has run.", link, "See settlement")
        entries = list(self._stages()) if schedule.settles(self._instance, self._db) else []
        if not entries:
            return Step(step.name, "not needed", "This instance has no load to settle for the month.", "", "")
        if due := [each for each in entries if each.state in ("ready", "waiting")]:
            days: dict[str, list[date]] = defaultdict(list)
            for each in due:
                days[each.asked.stage] += each.asked.days
            notes = [Note(stage.capitalize(), days_text(own)) for stage, own in days.items()]
            return step._replace(state="left", text="These stages are due, and have not run.", notes=notes)
        if to_come := [each.due for each in entries if each.state == "not due" and each.asked.stage == DAILY]:
            return step._replace(state="waiting", text=f"The last day is settled on {max(to_come)}.")
        return step

    def _export(self) -> Step:
        link = f"/ledger/general?month={self._first:%Y-%m}"
        step = Step(
            "Ledger export", "left", "Close the month, and download its export.", link, "See the export"
        )
        if general_ledger.is_closed(self._db, self._first):
            return step._replace(state="done", text="The month is closed, and its export is final.")
        return step if self._ended else step._replace(state="waiting", text="The month has not ended.")

    def _stages(self) -> Iterator[schedule.Entry]:
        """The month's own, and those of earlier months that fall due in it."""
        yield from schedule.entries(self._instance, self._db, self._first, self._end)
        terms = settlement_terms(self._instance).calendar
        for months in {terms.initial_months, terms.interim_months, terms.final_months} - {0}:
            end = add_months(self._end, -months)
            for entry in schedule.entries(self._instance, self._db, end - DAY, end):
                if entry.asked.stage != DAILY and self._first <= entry.due < self._end:
                    yield entry

    @cached_property
    def _unread(self) -> list[str]:
        return self.unread_sites("", _COUNTED + 1)

    @cached_property
    def _late(self) -> dict[str, list[Entry]]:
        """Those to post for payments missed by the month's end. A charge falls the day after any grace."""
        latest = self._end + DAY * billing_terms(self._instance).payment.grace_days
        return {
            retailer_id: [entry for entry in own if entry.day <= latest]
            for retailer_id, own in late.to_post(self._instance, self._db).items()
        }

    @cached_property
    def _bill_files(self) -> list[SentFile]:
        """A month is billed by the invoices issued in it and in the next."""
        return month_end.bill_files_issued(self._db, self._first, next_month(self._end))

    @cached_property
    def _set_aside(self) -> list[str]:
        return month_end.set_aside(self._db, self._month, _COUNTED + 1)

    @cached_property
    def _foreseen(self) -> Outcome:
        """What a run would do with the first of the sites that are set aside, and of those it might bill."""
        site_ids = [*self._perhaps_billable[:_RATED], *self._set_aside[:_RATED]]
        return outcome_for(self._instance, self._db, site_ids, self._last) if site_ids else no_outcome()

    @cached_property
    def _perhaps_billable(self) -> list[str]:
        unmetered = [code for code, rate in self._instance.tariff.rates.items() if not rate.metered]
        return month_end.perhaps_billable(self._db, self._month, unmetered, _RATED + 1)

    @property
    def _is_all_known(self) -> bool:
        """Every site in question was rated here, or else by a run since which nothing has changed."""
        are_few = max(len(self._perhaps_billable), len(self._set_aside)) <= _RATED
        return are_few or unbilled.is_clear(self._db, self._last)


def _sites(site_ids: Collection[str]) -> str:
    if len(site_ids) > _COUNTED:
        return f"over {_COUNTED:,} sites"
    return "1 site" if len(site_ids) == 1 else f"{len(site_ids):,} sites"
