"""How one retailer connects: its keys, its terms for each transport, and its kit."""

import re
from collections.abc import Mapping
from typing import get_args
from urllib.parse import urlencode

from certs.identity import DAYS, host_name
from certs.reading import read_certificates, read_request
from certs.trust import Chain, subject
from gateway.console import uploads
from gateway.console.archives import as_zip
from gateway.console.pages.keys import days, described
from gateway.console.pages.retailers import heading
from gateway.console.readers import noting
from gateway.errors import Refused, about
from gateway.exchange import credentials
from gateway.exchange.formats import choose_formats
from gateway.store import formats
from gateway.store.database import Connection
from gateway.transport import agents, own_keys
from gateway.transport.kit import Kit, build_kit
from gateway.transport.policy import DailyReport, change_policy, policy_of
from gateway.web import forms
from gateway.web.forms import Typed
from gateway.web.routes import action, download, page
from gateway.web.visit import Data, Done, Download, Visit
from transactions.errors import BadValue

_HERE = "/retailers/<id:retailer_id>/connection"
# A field is named after its command's flag, and these settings are named otherwise.
_FIELDS = {"weak": "allow_weak", "mdn_urls": "mdn_url", "host_keys": "host_key", "addresses": "address"}
_SETTING = re.compile(r"(\w+)(?:\.\d+)?: (.*)")
_REPORTS = get_args(DailyReport)
_HIGHEST_PORT = 65535


@page(_HERE, "connection.html")
def connection(visit: Visit, db: Connection, retailer_id: str) -> Data:
    head, policy = heading(visit, db, retailer_id), policy_of(db, retailer_id)
    authorities = Chain.from_pem(policy.tls_ca).certificates if policy.tls_ca else ()
    return head | {
        "credentials": [described(visit, each) for each in credentials.of_holder(db, retailer_id)],
        "policy": policy.model_dump(mode="json") | {"tls_ca": [subject(each) for each in authorities]},
        "reports": _REPORTS,
        "formats": formats.of(db, retailer_id)._asdict(),
        "agents": [
            {"id": agent_id, "name": name}
            for agent_id, name, clients in agents.listing(visit.instance)
            if retailer_id in clients
        ],
    }


def add_keys(visit: Visit, holder: str) -> str:
    """For a retailer or an agent. Returns what to tell the operator."""
    keys, chain = uploads.ssh_keys(visit), uploads.certificates(visit)
    overlap, encrypts = visit.form.optional("overlap_days", days), not visit.form.flag("no_encrypt_to")
    if not keys and not chain:
        raise Refused("choose an SSH key or a certificate", field="ssh_key")
    with about("certificate" if chain else "ssh_key"), uploads.judging("certificate"):
        added = credentials.add_credentials(
            visit.instance, holder, keys, chain, visit.actor, overlap_days=overlap, encrypts=encrypts
        )
    return noting("It is on file, and works at once.", credentials.caveats(visit.instance, added[-1]))


def sign_request(visit: Visit, holder: str) -> str:
    request = uploads.required(visit, "request", read_request)
    overlap = visit.form.optional("overlap_days", days)
    with uploads.judging("request"):
        chain = own_keys.certify(visit.instance, holder, request, DAYS)
        credentials.add_credentials(
            visit.instance, holder, [], chain.certificates, visit.actor, overlap_days=overlap
        )
    return "The certificate is signed and on file. Download it from the list, and send it back."


def retire_key(visit: Visit, holder: str) -> str:
    fingerprint = visit.form.required("fingerprint", str)
    with about("fingerprint"):
        credentials.retire(visit.instance, fingerprint, visit.actor, holder=holder)
    return "It is retired. It can be added again."


@action(f"{_HERE}/keys", connection)
def add(visit: Visit, retailer_id: str) -> Done:
    return _done(retailer_id, add_keys(visit, retailer_id))


@action(f"{_HERE}/sign", connection)
def sign(visit: Visit, retailer_id: str) -> Done:
    return _done(retailer_id, sign_request(visit, retailer_id))


@action(f"{_HERE}/retire", connection)
def retire(visit: Visit, retailer_id: str) -> Done:
    return _done(retailer_id, retire_key(visit, retailer_id))


@action(f"{_HERE}/format", connection)
def set_format(visit: Visit, retailer_id: str) -> Done:
    xml = visit.form.choice("encoding", ("csv", "xml"), "csv") == "xml"
    green_button = visit.form.flag("green_button")
    reports = [name for name in _REPORTS if visit.form.flag(f"report_{name}")]
    with visit.instance.database.read() as db:
        same_reports = set(reports) == set(policy_of(db, retailer_id).daily_reports)
    if not same_reports:
        change_policy(visit.instance, retailer_id, {"daily_reports": reports}, visit.actor)
    choose_formats(visit.instance, retailer_id, visit.actor, xml=xml, green_button=green_button)
    return _done(retailer_id, "Saved. It holds for the files that we write from now on.")


@action(f"{_HERE}/as2", connection)
def set_as2(visit: Visit, retailer_id: str) -> Done:
    form = visit.form
    changes = {
        **{name: form.required(name, str) for name in ("as2_name", "digest", "cipher", "mdn")},
        **{name: form.flag(name) for name in ("sign", "encrypt", "compress")},
        "weak": _listed(form, "allow_weak"),
        "mdn_urls": form.text("mdn_url").split(),
    }
    return _change(visit, retailer_id, changes)


@action(f"{_HERE}/push", connection)
def set_push(visit: Visit, retailer_id: str) -> Done:
    form = visit.form
    changes = {
        **{name: form.text(name) for name in ("push", "test_push")},
        "push_receipts": form.flag("push_receipts"),
        "host_keys": _listed(form, "host_key"),
    }
    if authorities := uploads.uploaded(visit, "tls_ca", read_certificates):
        changes["tls_ca"] = Chain(tuple(authorities)).pem
    elif form.flag("system_ca"):
        changes["tls_ca"] = ""
    return _change(visit, retailer_id, changes)


@action(f"{_HERE}/limits", connection)
def set_limits(visit: Visit, retailer_id: str) -> Done:
    form = visit.form
    limits = {name: form.required(name, forms.whole) for name in ("files_per_minute", "file_bytes")}
    return _change(visit, retailer_id, {**limits, "addresses": _listed(form, "address")})


@page("/retailers/<id:retailer_id>/kit", "kit.html")
def kit(visit: Visit, db: Connection, retailer_id: str) -> Data:
    head, made = heading(visit, db, retailer_id), _kit(visit, retailer_id, visit.query)
    return head | {"files": list(made.files), "readme": made.files["README.txt"], "warnings": made.warnings}


@action("/retailers/<id:retailer_id>/kit", kit)
def address_kit(visit: Visit, retailer_id: str) -> Done:
    _kit(visit, retailer_id, visit.form)
    query = {name: text for name in ("host", "sftp_port", "https_port") if (text := visit.form.text(name))}
    return Done(f"/retailers/{retailer_id}/kit?{urlencode(query)}")


@download("/retailers/<id:retailer_id>/kit.zip")
def kit_download(visit: Visit, db: Connection, retailer_id: str) -> Download:
    heading(visit, db, retailer_id)
    files = _kit(visit, retailer_id, visit.query).files
    return as_zip(f"kit-{retailer_id}", {name: text.encode() for name, text in files.items()})


def _kit(visit: Visit, retailer_id: str, typed: Typed) -> Kit:
    if host := typed.text("host"):
        with uploads.judging("host"):
            host_name(host)
    ports = typed.optional("sftp_port", _port), typed.optional("https_port", _port)
    return build_kit(visit.instance, retailer_id, host or None, *ports)


def _port(text: str) -> int:
    port = forms.whole(text)
    if not 1 <= port <= _HIGHEST_PORT:
        raise BadValue(f"a port is from 1 to {_HIGHEST_PORT}")
    return port


def _listed(form: Typed, name: str) -> list[str]:
    return form.text(name).replace(",", " ").split()


def _change(visit: Visit, retailer_id: str, changes: Mapping[str, object]) -> Done:
    try:
        change_policy(visit.instance, retailer_id, changes, visit.actor)
    except Refused as error:
        if of_one := _SETTING.match(str(error)):
            setting, fault = of_one.groups()
            raise Refused(fault, field=_FIELDS.get(setting, setting)) from None
        raise
    return _done(retailer_id, "Saved.")


def _done(retailer_id: str, message: str) -> Done:
    return Done(f"/retailers/{retailer_id}/connection", message)
