"""What a retailer is told without having asked: a letter, a table, or transactions."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from gateway.exchange.outbox import Outbox
from gateway.instance.home import Instance
from gateway.store import counters
from gateway.store.database import Connection
from transactions.export import write_csv


@contextmanager
def notices(instance: Instance, db: Connection, now: int) -> Iterator[Outbox]:
    """An outbox for transactions that no file asked for, published at the end of the block."""
    outbox = Outbox(instance, db, f"market {counters.take(db, 'market notices')[0]}", now)
    yield outbox
    outbox.publish()


def send_notice(instance: Instance, db: Connection, retailer_id: str, *lines: str, source: str) -> str:
    """A letter under the distributor's name. Returns the file's name. `source` says what wrote it."""
    heading = f"From {instance.terms.name} to retailer {retailer_id}"
    return send_text(instance, db, retailer_id, "TXT", [heading, *lines], source=source)


def send_text(
    instance: Instance, db: Connection, retailer_id: str, extension: str, lines: Sequence[str], *, source: str
) -> str:
    text = "".join(f"{line}\r\n" for line in lines)
    return Outbox(instance, db, source, instance.now(db)).document(
        retailer_id, "NOTICE", extension, [text.encode()]
    )


def send_table(
    instance: Instance,
    db: Connection,
    retailer_id: str,
    kind: str,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    source: str,
) -> str:
    """A CSV file with a header row, safe to open in a spreadsheet. Returns the file's name."""
    text = io.StringIO(newline="")
    write_csv(text, header, rows)
    return Outbox(instance, db, source, instance.now(db)).document(
        retailer_id, kind, "csv", [text.getvalue().encode()]
    )


def cited(section: str) -> str:
    return f"section {section}" if section[:1].isdigit() else section


def when(instance: Instance, instant: int) -> str:
    return f"{instance.calendar.local(instant):%Y-%m-%d %H:%M}"
