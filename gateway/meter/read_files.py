"""Turns a table or a Green Button feed into reads."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gateway.errors import Refused
from gateway.imports.importing import Problems, Report
from gateway.imports.source import Source
from gateway.instance.home import Instance
from gateway.meter.read_columns import ReadColumns, unnetted
from gateway.meter.read_spans import Span, as_market_days
from gateway.meter.read_tables import ReadTable
from gateway.progress import BATCH, Progress, batched
from rating.money import plain
from transactions.green_button import Feed, looks_like_xml, read_feed


class ReadFile(NamedTuple):
    """`problems` grows as the columns are taken."""

    columns: Iterable[ReadColumns]
    problems: Problems
    report: Report


def open_reads(instance: Instance, source: Source, site_id: str | None, progress: Progress) -> ReadFile:
    unit = instance.tariff.unit
    if not looks_like_xml(source.path):
        table = ReadTable(instance, source, site_id, progress)
        columns, problems, report = table.columns(), table.file.problems, table.file.report
    elif site_id is None:
        raise Refused("a Green Button file does not name its site; give --site ID")
    else:
        feed = read_feed(source.path, unit, allow_gaps=source.allow_gaps, usage_point=source.usage_point)
        columns = _feed_columns(instance, feed, site_id, progress)
        problems, report = Problems(), Report(warnings=feed.notes)
    parted = (unnetted(each, problems, electric=unit == "kWh") for each in columns)
    return ReadFile((each for each in parted if each.lines), problems, report)


def _feed_columns(instance: Instance, feed: Feed, site_id: str, progress: Progress) -> Iterator[ReadColumns]:
    for page, intervals in enumerate(batched(feed.intervals)):
        spans = [as_market_days(instance.calendar, Span(item.start, item.end)) for item in intervals]
        exported = (feed.exported.get(item.start) for item in intervals)
        yield ReadColumns(
            lines=[item.line for item in intervals],
            site_ids=[site_id] * len(intervals),
            starts=[span.start_at for span in spans],
            ends=[span.end_at for span in spans],
            usage=[plain(item.usage) for item in intervals],
            exported=["" if sent is None else plain(sent) for sent in exported],
            estimated=[item.estimated for item in intervals],
            meters=[""] * len(intervals),
            facts=[""] * len(intervals),
        )
        progress(page * BATCH + len(intervals), len(feed.intervals))
