"""Everything that the gateway does. Each entry lists its request types, dated work, alerts and audits."""

from gateway.billing.offer import BILLING
from gateway.compliance.offer import COMPLIANCE
from gateway.exchange.offer import EXCHANGE
from gateway.exchange.processor import Processor
from gateway.gas.balancing.offer import BALANCING
from gateway.gas.direct_purchase.offer import DIRECT_PURCHASE
from gateway.gas.producers.offer import PRODUCERS
from gateway.instance.home import Instance
from gateway.market.letters.offer import LETTERS
from gateway.market.offer import MARKET
from gateway.meter.offer import METER
from gateway.portal.offer import PORTAL
from gateway.prudential.offer import PRUDENTIAL
from gateway.settlement.gas.offer import GAS_SETTLEMENT
from gateway.settlement.offer import SETTLEMENT
from gateway.transport.offer import TRANSPORT

# Jobs, audits and gates run in this order. The first gate to refuse gives the reason.
CAPABILITIES = (
    GAS_SETTLEMENT,
    BALANCING,
    BILLING,
    COMPLIANCE,
    PRUDENTIAL,
    DIRECT_PURCHASE,
    PRODUCERS,
    EXCHANGE,
    MARKET,
    LETTERS,
    METER,
    SETTLEMENT,
    TRANSPORT,
    PORTAL,
)


def processor(instance: Instance) -> Processor:
    handlers = [handler for capability in CAPABILITIES for handler in capability.handlers]
    gates = [gate for capability in CAPABILITIES for gate in capability.gates]
    examiner = next((capability.examiner for capability in CAPABILITIES if capability.examiner), None)
    return Processor(instance, handlers, gates, examiner)
