"""Every capability of the gateway, and the processor made of them."""

import importlib
import pkgutil
from functools import cache
from importlib.util import find_spec

import gateway
from gateway.exchange.capability import Capability
from gateway.exchange.processor import Processor
from gateway.instance.home import Instance


@cache
def capabilities() -> list[Capability]:
    """The `CAPABILITY` of each package that has an `offer` module."""
    names = (
        f"gateway.{module.name}.offer" for module in pkgutil.iter_modules(gateway.__path__) if module.ispkg
    )
    return [importlib.import_module(name).CAPABILITY for name in names if find_spec(name)]


def processor(instance: Instance) -> Processor:
    handlers = [handler for capability in capabilities() for handler in capability.handlers]
    gates = [gate for capability in capabilities() for gate in capability.gates]
    examiner = next((capability.examiner for capability in capabilities() if capability.examiner), None)
    return Processor(instance, handlers, gates, examiner)
