"""Chooses the method of settlement. Neither loads NumPy or PyArrow until it works a run out."""

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.progress import Progress
from gateway.settlement.gas.method import GAS
from gateway.settlement.method import Keep, Method, Totals
from gateway.settlement.stages import Asked
from gateway.settlement.terms import settles_gas
from gateway.store.database import Connection


def _not_built(instance: Instance, db: Connection, asked: Asked, keep: Keep, progress: Progress) -> Totals:
    raise Refused("this method of settlement is not built yet")


_ELECTRIC = Method(4, "system load", (), lambda *_: None, lambda *_: [], _not_built)


def method_of(instance: Instance) -> Method:
    return GAS if settles_gas(instance) else _ELECTRIC
