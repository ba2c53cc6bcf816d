"""Tunes the garbage collector for bulk work."""

import gc


def collect_less() -> None:
    """Call once imports are done. Bulk work makes millions of short-lived tuples, and by default each
    full collection would walk every imported module again."""
    gc.freeze()
    gc.set_threshold(200_000)
