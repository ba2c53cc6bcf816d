"""The daemon's and workers' log, on standard error: a JSON object a line, or text for a terminal."""

import json
import logging
import os
import sys
import traceback
from datetime import UTC, datetime

from transactions.errors import printable

# The messages of these name code or files. Any other may quote a value, and so a customer's details.
_IMPERSONAL = (AttributeError, ImportError, NameError, OSError, TypeError)


def trace_of(error: BaseException) -> str:
    """Where it failed, through each cause. `GATEWAY_LOG_VALUES=1` keeps every exception's message."""
    chain: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in chain:
        chain.append(link)
        link = link.__cause__ or (None if link.__suppress_context__ else link.__context__)
    parts = []
    for link in reversed(chain):
        whole = isinstance(link, _IMPERSONAL) or os.environ.get("GATEWAY_LOG_VALUES") == "1"
        message = f": {printable(str(link))}" if whole else ""
        frames = "".join(traceback.format_tb(link.__traceback__))
        parts.append(f"Traceback (most recent call last):\n{frames}{type(link).__name__}{message}")
    return "\n".join(parts)


class Entries(logging.Formatter):
    """Either way, a partner's text cannot forge a line."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = printable(record.getMessage())
        error = record.exc_info[1] if record.exc_info else None
        trace = trace_of(error) if error else ""
        if not self._as_json:
            return f"{moment} {record.levelname} {message}\n{trace}".rstrip("\n")
        entry = {
            "time": moment,
            "level": record.levelname,
            "source": record.name,
            "process": record.process,
            "message": message,
        }
        return json.dumps(entry | ({"trace": trace} if trace else {}), ensure_ascii=False)


def start_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(Entries(as_json=not sys.stderr.isatty()))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("gateway").setLevel(logging.INFO)
