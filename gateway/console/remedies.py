"""The page that mends each kind of attention item, found from the item's key."""

import re
from collections.abc import Collection

from gateway.exchange.capability import Attention

_PLACES = [
    (re.compile(pattern), link, text)
    for pattern, link, text in (
        (r"backlog", "/files?state=waiting", "See files"),
        (r"(?:arrival|unanswered) (\d+)", "/files/received/{}", "Open file"),
        (r"staged .*", "/files", "See files"),
        (r"uncollected (\d+)", "/files/sent?retailer={}&state=uncollected", "See files"),
        (r"delivery .*", "/files/deliveries", "See deliveries"),
        (r"key request .*", "/retailers/keys/requests", "See request"),
        (r"expiry .*", "/retailers/keys", "See keys"),
        (r"deadline met late .*", "/deadlines?all=1", "See deadlines"),
        (r"deadline .*", "/deadlines", "See deadlines"),
        (r"orders (?:withdrawn|unpriced)|long disconnected", "/orders?closed=1", "See orders"),
        (r"orders to energize", "/orders?work=energize", "See orders"),
        (r"orders .*", "/orders", "See orders"),
        (r"set aside.*", "/billing#set-aside", "See sites"),
        (r"bill file .*", "/billing#rejected", "See file"),
        (r"dispute (\d+)", "/disputes/{}", "Open dispute"),
        (r"(?:qualification|retest bar) (\d+).*", "/retailers/{}/qualification", "See checklist"),
        (r"(?:gas account|nomination) (\d+).*", "/retailers/{}/gas", "See balance"),
        (r"security step (\d+)", "/security/steps/{}", "Open step"),
        (r"security (\d+)(?: \w+)?", "/retailers/{}/security", "See cover"),
        (r"security .*", "/security", "See cover"),
        (r"usage fees|bill run unfinished", "/billing", "See billing"),
        (r"row left out .*|[a-z-]+ import", "/imports", "See imports"),
        (r"tariff older", "/billing", "See billing"),
        (r"tariff unreadable|monthly fee .*", "/billing/prices", "See prices"),
        (r"overdue (\d+)", "/retailers/{}/ledger", "Open ledger"),
    )
]


def with_link(item: Attention, retailer_ids: Collection[str]) -> dict[str, object]:
    """An item of a kind not listed leads to the retailer that it names."""
    named = (word for word in re.findall(r"\d+", f"{item.key} {item.text}") if word in retailer_ids)
    retailer_id = next(named, None)
    link, text = (
        (f"/retailers/{retailer_id}", "Open retailer") if retailer_id else ("/retailers", "See retailers")
    )
    for pattern, place, label in _PLACES:
        if match := pattern.fullmatch(item.key):
            link, text = place.format(*match.groups()), label
            break
    return item._asdict() | {"link": link, "link_text": text, "retailer_id": retailer_id}
