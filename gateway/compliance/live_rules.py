"""The requests that a retailer can be tested on, decided by the handlers of live traffic."""

from gateway.billing.offer import BILLING
from gateway.gas.balancing.nominations import NOM
from gateway.market.offer import MARKET
from gateway.meter.offer import METER

HANDLERS = (*MARKET.handlers, *METER.handlers, *BILLING.handlers, NOM)
