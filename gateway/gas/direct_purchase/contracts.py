"""One period of a contract, and the names of its daily figures."""

from datetime import date
from decimal import Decimal

from gateway.errors import Refused
from gateway.instance.configuration import Model
from gateway.instance.market_time import DAY
from gateway.store import gas_books
from gateway.store.database import Connection
from transactions.errors import shown

BOOK = "contract"
DELIVERY, HEAT, NOMINATION = "delivery", "heat value", "nomination"
CURTAILMENT, ADJUSTMENT = "curtailment", "adjustment"
GRANTED, ALLOWED = "authorized-overrun", "unsold-overrun"
SUPPLIED = "delivered-supply"
ELECTION = "election"
# A notice is filed under the day whose balance it cites. Its due date is kept as a count of days from then.
NOTICE_EXCESS, NOTICE_DAYS = "notice excess", "notice days"


class Contract(Model):
    """`end` is the last day. From `rate` on, the terms are those of its sites when it was imported."""

    id: str
    retailer_id: str
    start: date
    end: date
    sites: list[str]
    renewal_sites: list[str]
    renews: str | None = None
    mean_daily_volume: Decimal | None = None
    most_nominated: Decimal | None = None
    delivery_area: str | None = None
    seasonal_option: str | None = None
    interruptible: bool = False
    annual_volume: Decimal | None = None
    deposit_volume: Decimal | None = None
    minimum_volume: Decimal | None = None
    minimum_multiple: Decimal | None = None
    deficiency_price: Decimal | None = None
    upstream_share: Decimal | None = None
    rate: str
    service: str
    contract_demand: Decimal | None = None
    load_factor: Decimal | None = None
    negotiated_price: Decimal | None = None
    daily_recorder: bool = False

    @property
    def days(self) -> int:
        return (self.end + DAY - self.start).days


def every_contract(db: Connection) -> dict[str, Contract]:
    return {key: Contract.model_validate_json(text) for key, text in gas_books.contracts(db, BOOK).items()}


def find(contracts: dict[str, Contract], contract_id: str) -> Contract:
    if contract_id not in contracts:
        raise Refused(f"there is no contract {shown(contract_id)}")
    return contracts[contract_id]


def renewal_of(contracts: dict[str, Contract], contract_id: str) -> Contract | None:
    return next((each for each in contracts.values() if each.renews == contract_id), None)
