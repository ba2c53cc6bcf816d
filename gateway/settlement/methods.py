"""Chooses the method of settlement. Neither loads NumPy or PyArrow until it works a run out."""

from gateway.instance.home import Instance
from gateway.settlement.electric.method import ELECTRICITY
from gateway.settlement.gas.method import GAS
from gateway.settlement.method import Method
from gateway.settlement.terms import settles_gas


def method_of(instance: Instance) -> Method:
    return GAS if settles_gas(instance) else ELECTRICITY
