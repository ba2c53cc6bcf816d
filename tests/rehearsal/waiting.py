"""Waiting on a condition, without taking the processor from the work that is awaited."""

import time

_PATIENCE_SECONDS = 3600


def wait_for(what, condition):
    began = time.monotonic()
    while not condition():
        waited = time.monotonic() - began
        assert waited < _PATIENCE_SECONDS, f"waited in vain for {what}"
        time.sleep(min(0.2 + waited / 4, 3))
