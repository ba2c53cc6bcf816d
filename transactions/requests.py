"""What each request says, whatever its layout. A field with a default is one that a layout may lack."""

from datetime import date
from typing import NamedTuple


class EnrolmentRequest(NamedTuple):
    """SRR."""

    transaction_id: str
    site_id: str
    business_function: str = ""
    account_number: str = ""


class DeEnrolmentRequest(NamedTuple):
    """DSR."""

    transaction_id: str
    site_id: str
    de_enrol_reason: str
    business_function: str = ""
    requested_date: date | None = None


class OrderRequest(NamedTuple):
    """ENR, DER and ROR."""

    transaction_id: str
    site_id: str
    business_function: str = ""
    priority: str = ""
    requested_date: date | None = None
    contact: str = ""
    phone: str = ""
    message: str = ""
    disconnect_reason: str = ""


class CustomerUpdate(NamedTuple):
    """UCI. A detail is "" if the retailer left it empty, and None if the layout has no place for it."""

    transaction_id: str
    site_id: str
    customer_name: str | None = None
    customer_phone: str | None = None
    mailing_address: str | None = None
    city: str | None = None
    province: str | None = None
    postal_code: str | None = None
    site_contact: str | None = None
    site_phone: str | None = None
    legal_land_description: str | None = None
    email: str | None = None
    critical_supply: str | None = None


class UsageRequest(NamedTuple):
    """RFU. Even one whose site cannot be read is answered."""

    transaction_id: str
    site_id: str = ""
    consent: str = ""


class BillAnswer(NamedTuple):
    """TBA, TBR and TBD."""

    transaction_id: str
    bill_file_id: str
    bill_reason: str = ""
    record_id: str = ""
