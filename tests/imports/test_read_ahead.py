import random

from gateway.imports import read_ahead


def test_rows_come_back_in_order_across_runs_and_are_all_taken_first(monkeypatch):
    monkeypatch.setattr(read_ahead, "ROWS_A_RUN", 300)
    rows = [f"{n:04}" for n in range(1000)]
    shuffled = iter(random.Random(1).sample(rows, len(rows)))
    with read_ahead.in_order(shuffled, str) as ordered:
        assert next(shuffled, None) is None
        assert list(ordered) == rows
