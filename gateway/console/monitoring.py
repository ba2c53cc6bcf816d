"""`/readyz`, and `/metrics` for Prometheus. Market figures come from the database, so all nodes agree."""

from collections import Counter
from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from werkzeug.wrappers import Request, Response

from gateway.access import tokens
from gateway.console.outlook import Outlooks
from gateway.console.settings import ConsoleSettings
from gateway.exchange.capability import Severity
from gateway.instance.home import Instance
from gateway.store import browsing, counters
from gateway.web.dispatch import bearer

_TEXT = "text/plain; version=0.0.4; charset=utf-8"


def readiness(instance: Instance, _: Request) -> Response:
    """A backlog does not make a node unready: it can still store what arrives."""
    with instance.database.read() as db:
        counters.get(db, "arrival")
    return Response("ready\n")


class Metrics(Collector):
    def __init__(self, instance: Instance, settings: ConsoleSettings, outlooks: Outlooks) -> None:
        self._instance, self._settings, self._outlooks = instance, settings, outlooks
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        self._requests = Histogram(
            "gateway_console_request_seconds",
            "Time to answer this node's pages and API",
            ("route", "status"),
            buckets=(0.03, 0.1, 0.3, 1, 3),
            registry=self._registry,
        )

    def observe(self, route: str, status: int, seconds: float) -> None:
        self._requests.labels(route, str(status)).observe(seconds)

    def answer(self, request: Request) -> Response:
        with self._instance.database.read() as db:
            allowed = self._settings.public_metrics or bearer(db, request)
        if not allowed:
            return Response(f"{tokens.HOW_TO_SEND}\n", 401, {"WWW-Authenticate": "Bearer"})
        return Response(generate_latest(self._registry), content_type=_TEXT)

    def collect(self) -> Iterator[Metric]:
        outlook = self._outlooks.current()
        with self._instance.database.read() as db:
            backlog, now = browsing.backlog(db), self._instance.now(db)
        yield CounterMetricFamily("gateway_files_received", "Files received", outlook.received["files"])
        records = CounterMetricFamily("gateway_records", "Records received", labels=["outcome"])
        for outcome in ("accepted", "refused", "repeated"):
            records.add_metric([outcome], outlook.received[outcome])
        yield records
        yield GaugeMetricFamily("gateway_backlog_files", "Files not yet answered", backlog.files)
        waited = now - (backlog.oldest or now)
        yield GaugeMetricFamily("gateway_backlog_seconds", "How long the oldest has waited", waited)
        yield GaugeMetricFamily("gateway_open_orders", "Field orders that are open", outlook.open_orders)
        counts = Counter(item.severity for item in outlook.attention)
        items = GaugeMetricFamily("gateway_attention_items", "What needs attention", labels=["severity"])
        for severity in get_args(Severity):
            items.add_metric([severity], counts[severity])
        yield items
        for name, about, values in (
            ("sites", "Sites served today", {r.id: r.sites for r in outlook.retailers}),
            ("uncollected_files", "Files in /download", {r.id: r.uncollected for r in outlook.retailers}),
            (
                "quiet_seconds",
                "Time since its last file",
                {r.id: now - r.last_file for r in outlook.retailers if r.last_file},
            ),
        ):
            family = GaugeMetricFamily(f"gateway_retailer_{name}", about, labels=["retailer"])
            for retailer_id, value in values.items():
                family.add_metric([retailer_id], value)
            yield family
