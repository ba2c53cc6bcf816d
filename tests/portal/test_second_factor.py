"""A second factor's key in the database."""

import time

import pytest

from gateway.access import sessions, totp_keys, users
from gateway.errors import Refused
from gateway.store import access
from tests.console.desk import PASSWORD
from tests.console.test_access import app_code
from tests.portal.browsing import HTTPS, PortalClient, add_logins

KEY = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"


def stored(market, name):
    with market.instance.database.read() as db:
        return access.user(db, name).totp_secret


def put(market, name, secret):
    with market.instance.database.write() as db:
        access.update_user(db, name, totp_secret=secret)


def test_a_key_is_stored_encrypted_and_opens_for_its_own_user_alone(market):
    add_logins(market)
    users.start_totp(market.instance, "ann", KEY, app_code(KEY, time.time()), "test")
    assert KEY not in stored(market, "ann")
    later = int(time.time()) + 90
    sessions.prove(market.instance, "portal", "ann", PASSWORD, app_code(KEY, later), "127.0.0.1", later)
    put(market, "ben", stored(market, "ann"))
    with pytest.raises(Refused, match="code is wrong"):
        sessions.prove(market.instance, "portal", "ben", PASSWORD, app_code(KEY, later), "127.0.0.1", later)


def test_the_daemon_encrypts_a_plain_key_once_and_its_codes_still_work(market):
    add_logins(market)
    put(market, "ann", KEY)
    with market.serving(*HTTPS) as daemon:
        sealed = stored(market, "ann")
        assert KEY not in sealed and not stored(market, "ben")
        assert PortalClient(daemon).log_in("ann").status == 422
        assert PortalClient(daemon).log_in("ann", code=app_code(KEY, time.time())).status == 303
    totp_keys.seal_plain_keys(market.instance)
    assert stored(market, "ann") == sealed
