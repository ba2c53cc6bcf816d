import random
from operator import itemgetter

import pytest

from gateway.imports import read_ahead

key = itemgetter(0)


@pytest.mark.parametrize("keys", [1, 40, 5000])
def test_pages_hold_whole_keys_in_order_and_a_keys_rows_as_given(monkeypatch, keys):
    monkeypatch.setattr(read_ahead, "ROWS_A_RUN", 700)
    chance = random.Random(keys)
    rows = [(f"{chance.randrange(keys):04}", line) for line in range(3000)]
    given = iter(rows)
    with read_ahead.paged(given, key, 500) as pages:
        assert next(given, None) is None
        found = [page.rows for page in pages]
        assert [page.rows for page in pages] == found
    assert (len(pages), pages.row_count) == (len(found), 3000)
    assert [row for page in found for row in page] == sorted(rows, key=key)
    assert sum(len(set(map(key, page))) for page in found) == len(set(map(key, rows)))
    assert keys == 1 or max(map(len, found)) < 700


def test_no_rows_make_no_pages():
    with read_ahead.paged([], key, 500) as pages:
        assert list(pages) == []
