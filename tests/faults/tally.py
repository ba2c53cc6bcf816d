"""Compares what the senders and writers did with what the gateway holds and has sent."""

import hashlib
from collections import Counter, defaultdict
from datetime import datetime

from gateway.store import journal
from tests.faults.trial import LARGE
from tests.faults.writers import FIRST_DAY
from tests.support import A


def check(trial):
    check_files(trial)
    for work in trial.works:
        work.check()
    answers = {sender.id: answers_to_files(trial.market, sender) for sender in trial.file_senders}
    answers[trial.form_sender.id] = answers_to_forms(trial.market, trial.form_sender)
    check_bills(trial, answers)
    trial.market.run("audit")


def check_files(trial):
    """Every file was acknowledged in the end, but for the large ones."""
    with trial.market.instance.database.read() as db:
        stored = journal.latest(db, 10**7)
    large = {entry.sha256 for entry in stored if entry.name.startswith(LARGE)}
    assert {digest for digest, taken in trial.large_files.items() if taken} <= large, (
        "an acknowledged file is lost"
    )
    stored = [entry for entry in stored if not entry.name.startswith(LARGE)]
    assert not (failed := [entry for entry in stored if entry.state != journal.HANDLED]), failed
    for sender in trial.file_senders:
        sent = {hashlib.sha256(content.encode()).hexdigest() for content in sender.files}
        kept = {entry.sha256 for entry in stored if entry.retailer_id == sender.id}
        assert sent and sent == kept, f"files sent by {sender.transport}"


def answers_to_files(market, sender):
    """A file that was sent again gets the same answers again."""
    answers = defaultdict(set)
    for answer in market.records(sender.id, "SRN"):
        answers[answer["request_id"]].add(tuple(answer.items()))
    _assert_once_each(sender.requests, Counter({number: len(given) for number, given in answers.items()}))
    return [dict(*given) for given in answers.values()]


def answers_to_forms(market, sender):
    answers = market.records(sender.id, "SRN")
    _assert_once_each(sender.requests, Counter(answer["reference"] for answer in answers))
    return answers


def check_bills(trial, answers):
    """Each day of a site is billed once, to the retailer that was told that the day is its own."""
    served = {site: {FIRST_DAY.toordinal(): A} for site in trial.sites}
    billed = Counter()
    for retailer, given in answers.items():
        for answer in (answer for answer in given if answer["status"] == "0000"):
            assert _day(answer["switch_date"]) not in served[answer["site_id"]], answer
            served[answer["site_id"]][_day(answer["switch_date"])] = retailer
        for period in (record for record in trial.market.records(retailer, "TBF") if record["type"] == "TH"):
            for day in range(_day(period["first_day"]), _day(period["last_day"]) + 1):
                billed[period["site_id"], day, retailer] += -1 if period["cancels"] else 1
    owed = []
    for site, switches in served.items():
        retailer = A
        for day in range(FIRST_DAY.toordinal(), trial.writers.today.toordinal()):
            retailer = switches.get(day, retailer)
            owed.append((site, day, retailer))
    _assert_once_each(owed, billed)


def _assert_once_each(expected, found):
    expected = Counter(iter(expected))
    assert found == expected, f"missing: {expected - found}; too many: {found - expected}"


def _day(text):
    return datetime.strptime(text, "%Y%m%d").toordinal()
