"""The log."""

import logging

import pytest

from gateway.runtime.logs import Entries


@pytest.mark.parametrize("as_json", [True, False])
def test_a_log_entry_cannot_be_forged_and_quotes_no_value(as_json):
    name = "Pat Sample"
    try:
        int(name)
    except ValueError as error:
        failure = (ValueError, error, error.__traceback__)
    entry = Entries(as_json).format(logging.LogRecord("gateway", 40, "", 0, "file %s", ("a\nb",), failure))
    assert "a\nb" not in entry and "ValueError" in entry and name not in entry
