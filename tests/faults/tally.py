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
    assert {digest for digest, taken in trial.large_files.items() if taken} <= large
    stored = [entry for entry in stored if not entry.name.startswith(LARGE)]
    assert {entry.state for entry in stored} == {journal.HANDLED}
    for sender in trial.file_senders:
        sent = {hashlib.sha256(content.encode()).hexdigest() for content in sender.files}
        kept = {entry.sha256 for entry in stored if entry.retailer_id == sender.id}
        assert sent and sent == kept, f"files sent by {sender.transport}"


def answers_to_files(market, sender):
    """A file that was sent again gets the same answers again."""
    answers = defaultdict(set)
    for answer in market.records(sender.id, "SRN"):
        answers[answer["request_id"]].add(tuple(answer.items()))
    assert {number: len(given) for number, given in answers.items()} == dict.fromkeys(sender.requests, 1)
    return [dict(*given) for given in answers.values()]


def answers_to_forms(market, sender):
    answers = market.records(sender.id, "SRN")
    assert Counter(answer["reference"] for answer in answers) == dict.fromkeys(sender.requests, 1)
    return answers


def check_bills(trial, answers):
    """Each day of a site is billed once, to the retailer that was told that the day is its own."""
    served = {site: {FIRST_DAY.toordinal(): A} for site in trial.sites}
    billed = Counter()
    for retailer, given in answers.items():
        for answer in (answer for answer in given if answer["status"] == "0000"):
            assert _day(answer["switch_date"]) not in served[answer["site_id"]]
            served[answer["site_id"]][_day(answer["switch_date"])] = retailer
        for period in (record for record in trial.market.records(retailer, "TBF") if record["type"] == "TH"):
            for day in range(_day(period["first_day"]), _day(period["last_day"]) + 1):
                billed[period["site_id"], day, retailer] += -1 if period["cancels"] else 1
    owed = Counter()
    for site, switches in served.items():
        retailer = A
        for day in range(FIRST_DAY.toordinal(), trial.writers.today.toordinal()):
            retailer = switches.get(day, retailer)
            owed[site, day, retailer] = 1
    assert billed == owed


def _day(text):
    return datetime.strptime(text, "%Y%m%d").toordinal()
