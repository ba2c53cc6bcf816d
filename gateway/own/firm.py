"""The keys and email address of a firm: the retailer itself, or an agent that acts for it."""

from gateway.exchange import credentials
from gateway.own.scope import NotFound, Scope
from gateway.store import key_requests, notice_emails
from gateway.store.credentials import clients_of


def keys(scope: Scope, firm: str) -> list[credentials.Credential]:
    return credentials.of_holder(scope.db, _checked(scope, firm))


def keys_offered(scope: Scope, firm: str, limit: int) -> list[key_requests.KeyRequest]:
    """Of the latest, those that have not become keys."""
    found = key_requests.find(scope.db, limit, holder=_checked(scope, firm))
    return [each for each in found if each.state != key_requests.APPROVED]


def email(scope: Scope, firm: str) -> notice_emails.Address | None:
    return notice_emails.get(scope.db, scope.retailer_id, _checked(scope, firm))


def _checked(scope: Scope, firm: str) -> str:
    if firm != scope.retailer_id and scope.retailer_id not in clients_of(scope.db, firm):
        raise NotFound(f"agent {firm}")
    return firm
