"""A form that is sent twice, by a double click or a reload, acts once.

Each showing of a page gives its forms a random `once`. A form is the same if that and all its fields are,
so going back to change a field and send it again is a new request.
"""

import json
import time
from collections.abc import Callable
from contextlib import suppress

from gateway.access import sessions
from gateway.errors import Refused
from gateway.store import forms_sent
from gateway.store.database import CommitInDoubt, StorageUnavailable
from gateway.store.forms_sent import Outcome
from gateway.web.visit import Done, Visit

_WAIT_SECONDS = 20
_POLL_SECONDS = 0.05


def digest_of_form(visit: Visit) -> str | None:
    """None if a repeat cannot be recognized."""
    if not visit.caller or not visit.form.secret("once") or any(visit.uploads.values()):
        return None
    return sessions.derived(visit.session, json.dumps([visit.path, visit.form.values], sort_keys=True))


def act_once(visit: Visit, act: Callable[[], Done], refusals: tuple[type[Exception], ...]) -> Done:
    """A repeat waits for the first, and goes where that went. One of the `refusals` frees the form."""
    digest = digest_of_form(visit)
    if digest is None:
        return act()
    database = visit.instance.database
    if earlier := _earlier_outcome(visit, digest):
        return Done(earlier.go_to, f"That was sent twice, and done once. {earlier.message}".strip())
    try:
        done = act()
    except CommitInDoubt:
        # The form stays claimed, since it may have acted.
        raise
    except refusals:
        with suppress(StorageUnavailable), database.write(exclusive=False) as db:
            forms_sent.release(db, digest)
        raise
    with suppress(StorageUnavailable), database.write(exclusive=False) as db:
        message = "" if done.secret else done.message
        forms_sent.conclude(db, digest, Outcome(done.go_to or visit.home, message))
    return done


def _earlier_outcome(visit: Visit, digest: str) -> Outcome | None:
    """None once this request has claimed the form."""
    database, give_up = visit.instance.database, time.monotonic() + _WAIT_SECONDS
    while time.monotonic() < give_up:
        with database.read() as db:
            earlier = forms_sent.outcome(db, digest)
        if earlier and earlier.go_to:
            return earlier
        if earlier is None:
            now = int(time.time())
            with database.write(exclusive=False) as db:
                if forms_sent.claim(db, digest, now, now + int(visit.settings.session_hours * 3600)):
                    return None
        time.sleep(_POLL_SECONDS)
    raise Refused(
        "this form was already sent, and has not finished; see what it did before you send it again"
    )
