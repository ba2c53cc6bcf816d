"""A form whose first sending met a failure of the database."""

import pytest

from gateway.access.roles import Caller
from gateway.console.settings import ConsoleSettings
from gateway.errors import Refused
from gateway.store.database import CommitInDoubt, StorageUnavailable
from gateway.web import once
from gateway.web.forms import Typed
from gateway.web.visit import Done, Visit


def send_twice(market, failure):
    visit = Visit(market.instance, ConsoleSettings(), "/pay", "127.0.0.1", Typed({}), Typed({"once": "1"}))
    visit.session, visit.caller = "session", Caller("user", "pat", "operator")

    def fail():
        raise failure("lost")

    with pytest.raises(failure):
        once.act_once(visit, fail, (Refused,))
    return once.act_once(visit, lambda: Done("/paid"), (Refused,))


def test_it_may_be_sent_again_if_nothing_was_stored(market):
    assert send_twice(market, StorageUnavailable).go_to == "/paid"


def test_it_does_not_act_again_if_its_commit_is_in_doubt(market, monkeypatch):
    monkeypatch.setattr(once, "_WAIT_SECONDS", 1)
    with pytest.raises(Refused, match="already sent"):
        send_twice(market, CommitInDoubt)
