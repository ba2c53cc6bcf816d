"""What is agreed with one retailer: its limits, its AS2 terms, and where its files are pushed."""

import ipaddress
import re
from collections.abc import Mapping
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, IPvAnyNetwork, model_validator

from gateway.errors import Refused
from gateway.instance.configuration import Model, checked
from gateway.instance.home import Instance
from gateway.store import audit_log, deliveries, partners, retailers
from gateway.store.database import Connection
from gateway.transport.settings import AS2_NAME, is_loopback, is_strong
from transactions.errors import shown


def _checked_url(url: str, schemes: tuple[str, ...]) -> str:
    parts = urlsplit(url)
    if (
        parts.scheme not in schemes
        or not parts.hostname
        or parts.port == 0
        or not re.fullmatch("[!-~]+", url)
    ):
        raise ValueError(f"expected an address that begins with {' or '.join(f'{s}://' for s in schemes)}")
    if parts.password or bool(parts.username) != (parts.scheme == "sftp"):
        raise ValueError("an SFTP address names a user, as in sftp://user@host/folder; none holds a password")
    return url


def _checked_fingerprint(text: str) -> str:
    if not re.fullmatch("SHA256:[A-Za-z0-9+/]{43}", text):
        raise ValueError("expected SHA256: and 43 more characters, as `ssh-keygen -l` prints a fingerprint")
    return text


DailyReport = Literal["sites", "orders", "deadlines", "ledger", "security"]
WebUrl = Annotated[str, AfterValidator(lambda url: _checked_url(url, ("https", "http")))]
PushUrl = Annotated[str, AfterValidator(lambda url: url and _checked_url(url, ("sftp", "https", "http")))]


class Policy(Model):
    as2_name: str = Field(pattern=AS2_NAME)
    sign: bool = True
    encrypt: bool = True
    compress: bool = False
    digest: Literal["sha1", "sha256", "sha384", "sha512"] = "sha256"
    cipher: Literal["3des", "aes128", "aes192", "aes256"] = "aes256"
    weak: tuple[Literal["sha1", "3des"], ...] = ()
    mdn: Literal["sync", "async", "unsigned", "none"] = "sync"
    mdn_urls: tuple[WebUrl, ...] = ()
    push: PushUrl = ""
    test_push: PushUrl = ""
    push_receipts: bool = False
    daily_reports: tuple[DailyReport, ...] = ()
    host_keys: tuple[Annotated[str, AfterValidator(_checked_fingerprint)], ...] = ()
    tls_ca: str = ""
    addresses: tuple[IPvAnyNetwork, ...] = ()
    files_per_minute: int = Field(default=0, ge=0)
    file_bytes: int = Field(default=0, ge=0)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        for algorithm in (self.digest, self.cipher):
            if not self.allows(algorithm):
                raise ValueError(f"{algorithm} is weak; to use it, also give --allow-weak {algorithm}")
        for target in map(urlsplit, (self.push, self.test_push)):
            if target.scheme == "sftp" and not self.host_keys:
                raise ValueError("pushing by SFTP needs the server's --host-key")
            if target.scheme == "http" and not self.encrypt and not is_loopback(target.hostname or ""):
                raise ValueError("files would travel in the clear; use https://, or --encrypt")
        if self.push and self.push == self.test_push:
            raise ValueError("test files look like live ones, so --test-push must differ from --push")
        return self

    @property
    def mdn_kind(self) -> Literal["signed", "unsigned", "none"]:
        """One that is posted is always signed, since anyone can post."""
        return "signed" if self.mdn == "sync" or self.mdn == "async" else self.mdn

    def target(self, lane: str) -> str:
        return self.test_push if lane == deliveries.TEST_FILES else self.push

    def allows(self, algorithm: str) -> bool:
        return is_strong(algorithm) or algorithm in self.weak

    def admits(self, address: str) -> bool:
        if not self.addresses:
            return True
        parsed = ipaddress.ip_address(address)
        return any((getattr(parsed, "ipv4_mapped", None) or parsed) in network for network in self.addresses)

    def size_limit(self, overall: int) -> int:
        return min(self.file_bytes or overall, overall)


def policy_of(db: Connection, retailer_id: str) -> Policy:
    stored = partners.policy(db, retailer_id)
    return Policy.model_validate_json(stored) if stored else Policy(as2_name=retailer_id)


def retailer_named(db: Connection, as2_name: str) -> str | None:
    if retailer_id := partners.with_as2_name(db, as2_name):
        return retailer_id
    return as2_name if retailers.get(db, as2_name) and not partners.policy(db, as2_name) else None


def change_policy(instance: Instance, retailer_id: str, changes: Mapping[str, object], actor: str) -> Policy:
    with instance.database.write() as db:
        retailers.known(db, retailer_id)
        try:
            policy = checked(policy_of(db, retailer_id).model_dump() | dict(changes), Policy, "")
        except Refused as error:
            raise Refused(str(error).replace("Value error, ", "").removeprefix(": ")) from None
        other = retailer_named(db, policy.as2_name) or getattr(retailers.get(db, policy.as2_name), "id", None)
        if other not in (None, retailer_id):
            raise Refused(f"the AS2 name {shown(policy.as2_name)} belongs to {other}")
        if changes:
            partners.put(db, retailer_id, policy.as2_name, policy.model_dump_json())
            deliveries.hasten(db, retailer_id)
            audit_log.record(db, instance.now(db), actor, "transport policy changed", retailer_id, **changes)
    return policy
