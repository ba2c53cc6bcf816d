"""The requests that have a form. Each asks for the fields of its layout, however that is edited."""

from collections.abc import Collection
from typing import NamedTuple

from transactions.profile import Field, Profile

# The gateway knows these, and `bill_file_id` follows from the invoice.
_NOT_ASKED = ("transaction_id", "created_at", "retailer_id", "distributor_id", "bill_file_id")
# These only steer a retailer's own software.
_ASKED_IF_REQUIRED = ("business_function", "priority")


class RequestForm(NamedTuple):
    kind: str
    group: str
    title: str
    about: str
    button: str


class Question(NamedTuple):
    field: Field
    label: str
    hint: str
    required: bool
    options: list[tuple[str, str]] | None


SITES, ORDERS, BILLS = "Sites and customers", "Field orders", "Invoices"
FORMS = {
    "enrolment": RequestForm(
        "SRR",
        SITES,
        "Enrol a site",
        "Become a site's retailer. The answer gives your first day.",
        "Send the enrolment",
    ),
    "de-enrolment": RequestForm(
        "DSR",
        SITES,
        "De-enrol a site",
        "Stop serving a site, or take back an earlier request.",
        "Send the de-enrolment",
    ),
    "customer": RequestForm(
        "UCI",
        SITES,
        "Update a customer",
        "Say who the customer at a site is. Give every detail, not only those that changed.",
        "Send the update",
    ),
    "usage": RequestForm(
        "RFU",
        SITES,
        "Request usage history",
        "Get a site's past usage, with the customer's consent. A repeat may carry a fee.",
        "Send the request",
    ),
    "energize": RequestForm(
        "ENR",
        ORDERS,
        "Energize a site",
        "Have the supply turned on, or a limiter removed. A fee may apply.",
        "Send the order",
    ),
    "disconnect": RequestForm(
        "DER",
        ORDERS,
        "Disconnect a site",
        "Have the supply turned off. Homes are protected in winter. A fee may apply.",
        "Send the order",
    ),
    "off-cycle-read": RequestForm(
        "ROR",
        ORDERS,
        "Order an off-cycle read",
        "Have a meter read between its usual dates. A fee may apply.",
        "Send the order",
    ),
    "accept": RequestForm(
        "TBA",
        BILLS,
        "Accept a bill file",
        "Confirm that the file of charges behind an invoice arrived and adds up.",
        "Accept the bill file",
    ),
    "reject": RequestForm(
        "TBR",
        BILLS,
        "Reject a bill file",
        "Ask for a new copy of a file that is damaged. To contest a charge, dispute it.",
        "Reject the bill file",
    ),
    "dispute": RequestForm(
        "TBD",
        BILLS,
        "Dispute an invoice",
        "Contest a charge. The amount stays due until the dispute is settled.",
        "Send the dispute",
    ),
}

_WORDING = {
    "site_id": ("Site ID", "As on the customer's bill."),
    "account_number": ("Your account number", "Your own number for this customer."),
    "reference": ("Your reference", "It comes back unchanged in the answer."),
    "requested_date": ("Day wanted", "Leave it empty for as soon as possible."),
    "de_enrol_reason": ("Reason", ""),
    "disconnect_reason": ("Reason", ""),
    "contact": ("Contact", "Whom the crew should ask for."),
    "message": ("Message for the crew", ""),
    "customer_name": ("Customer's name", ""),
    "customer_phone": ("Customer's phone", ""),
    "site_contact": ("Contact at the site", ""),
    "site_phone": ("Phone at the site", ""),
    "legal_land_description": ("Legal land description", "Such as NW-12-34-5-W4."),
    "email": ("Customer's email", ""),
    "critical_supply": ("Does someone's health depend on the supply?", ""),
    "consent": ("Consent reference", "Your own reference for the customer's consent."),
    "bill_reason": ("Reason", "Say which site or charge is wrong, and why."),
    "record_id": ("Record ID", "The line of the bill file, if it is about one alone."),
}
_CHOICES = {
    "drop": "We are ceasing to serve it",
    "non_payment": "The customer has not paid",
    "error": "We enrolled it in error",
    "revoke": "Take back our pending de-enrolment",
    "vacant": "The site is vacant",
    "idle": "The site is idle",
    "seasonal": "It is closed for the season",
    "owner": "The owner asked",
    "permanent": "Permanently: the service is to be removed",
}


def offered(profile: Profile) -> dict[str, RequestForm]:
    layouts = profile.layouts
    return {
        name: form for name, form in FORMS.items() if form.kind in layouts and not layouts[form.kind].is_tree
    }


def name_for(profile: Profile, kind: str) -> str | None:
    """Of the form that makes a kind of request."""
    return next((name for name, form in offered(profile).items() if form.kind == kind), None)


def questions(profile: Profile, kind: str, also_required: Collection[str]) -> list[Question]:
    """What must be answered comes first."""
    record, found = profile.layout(kind).first, []
    for item in record.fields:
        required = (not item.optional and not item.spec.default) or item.name in also_required
        needless = item.name in _NOT_ASKED or (item.name in _ASKED_IF_REQUIRED and not required)
        if item.name in record.names and not needless and not item.spec.sign_of:
            label, hint = _WORDING.get(item.name, (_words(item.name), item.spec.about))
            options = [(name, _CHOICES.get(name, _words(name))) for name in item.spec.values]
            found.append(Question(item, label, hint, required, options or None))
    return sorted(found, key=lambda question: not question.required)


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize()
