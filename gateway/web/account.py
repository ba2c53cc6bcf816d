"""Logging in and out, and a user's own password and second factor. Both sites have these pages."""

import re
import time
from base64 import b32encode

from gateway.access import sessions, totp, users
from gateway.access.roles import AnyRole
from gateway.errors import Refused
from gateway.store import access
from gateway.store.database import Connection
from gateway.web.forms import FieldRefused
from gateway.web.routes import Route
from gateway.web.visit import Data, Done, Visit

# Browsers read `//host` and `/\host` as another site.
_OUR_PAGE = re.compile(r"/(?![/\\])[!-~]*")


def account_routes(root: str, role: AnyRole) -> list[Route]:
    """`role` is the least that the site has."""
    return [
        Route("page", f"{root}/login", None, login, "login.html"),
        Route("action", f"{root}/login", None, log_in, back=login),
        Route("action", f"{root}/logout", role, log_out, back=login),
        Route("page", f"{root}/account", role, account, "account.html"),
        Route("action", f"{root}/account/password", role, change_password, back=account),
        Route("action", f"{root}/account/totp-on", role, turn_on_totp, back=account),
        Route("action", f"{root}/account/totp-off", role, turn_off_totp, back=account),
    ]


def login(visit: Visit, db: Connection) -> Data | Done:
    following = visit.query.secret("next")
    if visit.caller and not visit.form.values:
        return Done(_ours(visit, following))
    visit.prepare(changed=False)
    no_users = visit.settings.site == "console" and all(user.holder for user in access.every_user(db))
    return {"next": following, "ended": visit.query.flag("ended"), "no_users": no_users}


def log_in(visit: Visit) -> Done:
    name, password, code = map(visit.form.secret, ("name", "password", "code"))
    secret = sessions.log_in(
        visit.instance, visit.settings, name, password, code, visit.address, int(time.time())
    )
    return Done(_ours(visit, visit.form.secret("next")), session=secret)


def log_out(visit: Visit) -> Done:
    sessions.log_out(visit.instance, visit.session, visit.user)
    return Done(f"{visit.root}/login", session="")


def account(visit: Visit, db: Connection) -> Data:
    stored = users.known(db, visit.user.name)
    if stored.totp_secret:
        return {"totp": True}
    key = _offered_key(visit, stored)
    issuer = f"{visit.instance.terms.name} gateway"
    return {"totp": False, "key": key, "qr": _qr_code(totp.address(key, stored.name, issuer))}


def change_password(visit: Visit) -> Done:
    new = visit.form.secret("new")
    if new != visit.form.secret("again"):
        raise FieldRefused("again", "the two new passwords differ")
    _prove(visit)
    try:
        users.set_password(visit.instance, visit.user.name, visit.actor, new, sessions.digest(visit.session))
    except Refused as error:
        raise FieldRefused("new", str(error)) from None
    return Done(f"{visit.root}/account", "Your password is changed.")


def turn_on_totp(visit: Visit) -> Done:
    _prove(visit)
    with visit.instance.database.read() as db:
        stored = users.known(db, visit.user.name)
    if stored.totp_secret:
        raise Refused("the authenticator is already on")
    key = _offered_key(visit, stored)
    visit.form.required(
        "code", lambda code: users.start_totp(visit.instance, visit.user.name, key, code, visit.actor)
    )
    return Done(f"{visit.root}/account", "Each login will now ask for a code.")


def turn_off_totp(visit: Visit) -> Done:
    _prove(visit, visit.form.secret("code"))
    users.stop_totp(visit.instance, visit.user.name, visit.actor)
    return Done(f"{visit.root}/account", "Logins no longer ask for a code.")


def _ours(visit: Visit, address: str) -> str:
    return address if _OUR_PAGE.fullmatch(address) and address.startswith(visit.root) else visit.home


def _prove(visit: Visit, code: str | None = None) -> None:
    password = visit.form.secret("password")
    sessions.prove(
        visit.instance, visit.settings.site, visit.user.name, password, code, visit.address, int(time.time())
    )


def _offered_key(visit: Visit, stored: access.User) -> str:
    """The same until a key is used, so that a mistyped code needs no second scan."""
    seed = sessions.derived(visit.session, f"totp {stored.totp_step} {stored.password_hash}")
    return b32encode(bytes.fromhex(seed)[:20]).decode()


def _qr_code(text: str) -> Data:
    from reportlab.graphics.barcode.qrencoder import QRCode, QRErrorCorrectLevel

    code = QRCode(None, QRErrorCorrectLevel.M)
    code.addData(text)
    code.make()
    size = code.getModuleCount()
    dark = (f"M{x} {y}h1v1h-1z" for y in range(size) for x in range(size) if code.isDark(y, x))
    return {"size": size, "path": "".join(dark)}
