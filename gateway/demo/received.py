"""The fields that the stories read from the files a retailer is sent."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple


class SiteAnswer(NamedTuple):
    site_id: str
    status: str = ""
    message: str = ""
    switch_date: date = date.min
    effective_date: date = date.min
    completed_at: datetime = datetime.min


class Reading(NamedTuple):
    usage: Decimal
    cancelled: str


class BillRecord(NamedTuple):
    """Any record of a TBF. What its type lacks is left at the default."""

    type: str
    first_day: date = date.min
    last_day: date = date.min
    charge: str = ""
    description: str = ""
    quantity: Decimal = Decimal(0)
    price: Decimal = Decimal(0)
    amount: Decimal = Decimal(0)
    total: Decimal = Decimal(0)


class Settled(NamedTuple):
    """A record of a WSI or a WSD."""

    settled_load: Decimal
    settled_loss: Decimal
    settled_ufe: Decimal

    @property
    def to_buy(self) -> Decimal:
        return self.settled_load + self.settled_loss + self.settled_ufe
