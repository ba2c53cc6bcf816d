"""The page that does what a command does, for messages that were written for a terminal."""

import re

from gateway.web.visit import Place

_ID = r"(\d+)\b"
# The first that fits the beginning of a command is its page.
_PAGES = [
    (re.compile(rf"gateway (?:{command})(?![\w-])"), Place(path, name))
    for command, path, name in (
        ("import", "/imports", "Imports"),
        ("bill adjust|site amend|meter (?:install|remove|rename)", "/sites", "Sites"),
        (f"bill resend {_ID}", "/invoices/{}", "Invoice"),
        ("bill", "/billing", "Billing"),
        ("cycle", "/billing/cycles", "Cycles"),
        ("ledger charges", "/billing/charges", "One-time charges"),
        ("ledger monthly", "/billing/monthly", "Monthly charges"),
        ("ledger late", "/ledger/late", "Late charges"),
        ("ledger", "/ledger", "Ledger"),
        ("dispute", "/disputes", "Disputes"),
        ("meter check", "/meters", "Meters"),
        ("history fee", "/meters/history", "Usage requests"),
        ("order (?:raise|keep-temporary)", "/sites", "Sites"),
        (f"order confirm {_ID}", "/orders/{}", "Order"),
        ("order", "/orders", "Field orders"),
        ("deadline", "/deadlines", "Deadlines"),
        (f"security confirm {_ID}", "/security/steps/{}", "Step"),
        ("security", "/security", "Security"),
        ("settle", "/settlement", "Settlement"),
        ("balance", "/gas", "Gas balancing"),
        ("producer", "/producers", "Producers"),
        ("contract", "/contracts", "Direct purchase"),
        ("notice", "/notices", "Notices"),
        (f"journal retry {_ID}", "/files/received/{}", "File"),
        ("journal", "/files", "Files"),
        ("delivery", "/files/deliveries", "Deliveries"),
        ("cert (?:approve|decline)", "/retailers/keys/requests", "Keys to approve"),
        ("cert (?:list|renew|retire)", "/retailers/keys", "Keys"),
        ("agent", "/retailers/agents", "Agents"),
        ("retailer add", "/retailers/new", "New retailer"),
        (f"retailer (?:reinstate|letters) {_ID}", "/retailers/{}/service", "Service"),
        (f"retailer transport {_ID}", "/retailers/{}/connection", "Connection"),
        ("cert add|retailer (?:reinstate|letters|transport)", "/retailers", "Retailers"),
    )
]


def page_of(command: str) -> Place | None:
    for pattern, place in _PAGES:
        if match := pattern.match(command):
            return place._replace(path=place.path.format(*match.groups()))
    return None
