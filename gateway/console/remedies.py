"""The page that mends each kind of attention item, found from the item's key."""

import re
from collections.abc import Collection
from typing import NamedTuple

from gateway.console.contract_keys import key_of
from gateway.exchange.capability import Attention


class _Remedy(NamedTuple):
    key: re.Pattern[str]
    link: str
    text: str
    advice: str | None = None


# In a link, {month} is that of the first date in the item's text.
_MONTH = re.compile(r"\d{4}-\d\d")
_PLACES = [
    _Remedy(re.compile(pattern), link, text)
    for pattern, link, text in (
        (r"backlog", "/files?state=waiting", "See files"),
        (r"(?:arrival|unanswered) (\d+)", "/files/received/{}", "Open file"),
        (r"staged .*", "/files", "See files"),
        (r"uncollected (\d+)", "/files/sent?retailer={}&state=uncollected", "See files"),
        (r"delivery .*", "/files/deliveries", "See deliveries"),
        (r"key request .*", "/retailers/keys/requests", "See request"),
        (r"deadline met late .*", "/deadlines?all=1", "See deadlines"),
        (r"deadline .*", "/deadlines", "See deadlines"),
        (r"orders withdrawn", "/orders?closed=1", "See orders"),
        (r"orders to energize", "/orders?work=energize", "See orders"),
        (r"orders .*", "/orders", "See orders"),
        (r"bill file .*", "/billing#rejected", "See file"),
        (r"dispute (\d+)", "/disputes/{}", "Open dispute"),
        (r"qualification (\d+).*", "/retailers/{}/qualification", "See checklist"),
        (r"gas account (\d+)", "/retailers/{}/gas", "See balance"),
        (r"security step (\d+)", "/security/steps/{}", "Open step"),
        (r"security (\d+)(?: \w+)?", "/retailers/{}/security", "See cover"),
        (r"security .*", "/security", "See cover"),
        (r"[a-z-]+ import", "/imports", "See imports"),
        (r"tariff unreadable|monthly fee .*", "/billing/prices", "See prices"),
        (r"settlement [a-z]+", "/settlement?month={month}", "See calendar"),
        (r"gas (?:backcasts|forecasts)", "/settlement", "See settlement"),
        (r"unaccounted energy (\d+).*", "/settlement/runs/{}", "Open run"),
    )
]

# These items name a command as their remedy, and a form does the same. The last text is shown in its place.
_FORMS = [
    _Remedy(re.compile(pattern), link, text, advice)
    for pattern, link, text, advice in (
        (r"expiry (?:tls|signing) .*", "/retailers/keys", "See keys", "An administrator can renew it."),
        (r"expiry .*", "/retailers/keys", "See keys", "Add a new one for its holder, or retire it."),
        (r"retest bar (\d+)", "/retailers/{}/qualification", "See checklist", "You can set another period."),
        (r"security (\d+)", "/retailers/{}/security/records", "See security", ""),
        (r"security .* (?:incomplete|average)", "/security", "Check again", "First mend the cause."),
        (r"(?:letters|discontinuance) (\d+)", "/retailers/{}/service", "See notice", "Tell its customers."),
        (r"notice (\d+) undelivered", "/notices/{}", "Open notice", "Serve it another way, and record that."),
        (r"notice (\d+) stands", "/notices/{}", "Open notice", ""),
        (r"settlement adjustment .*", "/settlement?month={month}", "See adjustment", "Try it, then send it."),
        (r"settlement compared .*", "/settlement?month={month}", "See month", "Import what it lacks."),
        (r"gas temperatures", "/imports?kind=temperatures", "Import them", ""),
        (r"overdue (\d+)", "/retailers/{}/ledger", "Open ledger", "Enter payments, then post late charges."),
        (r"set aside.*", "/billing#set-aside", "See sites", "Mend the cause or release it, then do a run."),
        (r"bill run unfinished", "/billing", "See billing", "The next run finishes it."),
        (r"tariff older", "/billing", "See billing", "Copy the newer file here, or go back to this one."),
        (r"row left out .*", "/imports", "See imports", "Record it if it still applies."),
        (r"usage fees", "/meters/history", "Price them", ""),
        (r"meters in doubt", "/meters", "Check reads", "State when each was installed or removed."),
        (r"orders unpriced", "/orders?closed=1", "See orders", "Set the fee on each order's page."),
        (r"orders critical", "/orders", "See orders", "Reach the customer, and confirm that on the order."),
        (r"long disconnected|no access", "/sites", "See sites", "Raise the disconnect on the site's page."),
        (r"nomination (\d+) .*", "/retailers/{}/gas/entries", "Resolve it", "First call the retailer."),
        (r"producer (.+)", "/producers/{}", "Open account", ""),
        (r"contract (.+)", "/contracts/{}", "Open contract", "Import what it lacks."),
        (r"debit limit (.+)", "/contracts/{}", "Open contract", "You can demand the gas."),
        (r"(?:deposit|interruption|not curtailed) (.+)", "/contracts/{}", "Open contract", ""),
    )
]


def with_link(item: Attention, retailer_ids: Collection[str]) -> dict[str, object]:
    """An item of a kind not listed leads to the retailer that it names."""
    named = (word for word in re.findall(r"\d+", f"{item.key} {item.text}") if word in retailer_ids)
    retailer_id = next(named, None)
    link, text = (
        (f"/retailers/{retailer_id}", "Open retailer") if retailer_id else ("/retailers", "See retailers")
    )
    advice = None
    month = next(iter(_MONTH.findall(item.text)), "")
    for remedy in (*_FORMS, *_PLACES):
        if match := remedy.key.fullmatch(item.key):
            link = remedy.link.format(*map(key_of, match.groups()), month=month)
            text, advice = remedy.text, remedy.advice
            break
    return item._asdict() | {"link": link, "link_text": text, "advice": advice, "retailer_id": retailer_id}
