"""Every page of the console, over HTTP, with ten transactions stored for each site."""

import io
import math
import re
import time
from datetime import datetime, timedelta

from gateway.console.routes import every_route
from gateway.exchange.folders import Folders
from gateway.runtime import capabilities
from gateway.store import blobs, browsing, journal
from tests.console.desk import Client, add_users, csv_file, token
from tests.life import der, uci
from tests.support import A, B

VISITS = 20
SMALL_FILES = 2000


def send(market, retailer, kind, lines):
    Folders(market.instance, retailer, "live", "bench").accept(
        market.name(kind, retailer), io.BytesIO("".join(lines).encode())
    )


def fill(market, count):
    """Every site switches twice, is read and billed, and has a customer. A tenth of requests are refused."""
    drain, sites = capabilities.processor(market.instance).drain, market.add_sites(count)
    small = min(SMALL_FILES, count)
    rounds = [("SRR", B), ("SRR", B), ("SRR", A), *[("UCI", A)] * 7]
    for day, (kind, retailer) in enumerate(rounds):
        market.clock(f"{datetime(2025, 1, 15, 10) + timedelta(day):%Y-%m-%dT%H:%M}")
        lines = [market.srr(retailer, site) if kind == "SRR" else uci(retailer, site) for site in sites]
        files = small if day == len(rounds) - 1 else 1
        for n in range(files):
            send(market, retailer, kind, lines[n::files])
        drain()
    market.clock("2025-02-01T09:00")
    market.load(
        "reads", "site_id,start,end,usage\n" + "".join(f"{s},2025-01-01,2025-01-31,620\n" for s in sites)
    )
    market.run("bill", "--through", "2025-01-31")
    market.load("sites", "site_id,rate,residential\n" + "".join(f"{s},1137,no\n" for s in sites[::100]))
    send(market, A, "DER", [der(A, site) for site in sites[::100]])
    send(market, A, "TBD", [f"TBD,1,20250201100000,{A},0990,{first_record(market)},Too high,\r\n"])
    drain()
    market.run("security", "call", A, "--reason", "Benchmark")
    market.run_jobs()
    market.run("bill", "charge", "meter_test", "--site", sites[0], "--amount", "40")
    market.run("ledger", "monthly-start", "yard_light", "--site", sites[0], "--from", "2025-02-01")
    add_users(market)
    return sites


def first_record(market):
    with market.instance.database.read() as db:
        [file] = browsing.sent(db, 1, browsing.Filters(retailer_id=A, kind="TBF"))
        names = [field.name for field in market.instance.profile.layout("TBF").records["FH"].fields]
        return (
            blobs.chunk_at(db, file.blob_id, 0)[1].decode().split(",", len(names))[names.index("record_id")]
        )


def pages(market, client, sites):
    client.finished(client.post("/billing/runs", through="2025-01-31"))
    client.finished(client.upload("/imports", kind="sites", file=csv_file("site_id,rate\n12,1137\n")))
    client.finished(client.post("/billing/review/compare", **{"from": "2025-01-01", "to": "2025-01-02"}))
    named = {"site_id": sites[-1], "retailer_id": A, "name": "viewer"}
    every = [
        re.sub(r"<\w+:(\w+)>", lambda part: str(named.get(part[1], 1)), route.path)
        for route in every_route()
        if route.kind == "page" and route.path != "/login" and not route.path.endswith("/gas")
    ]
    with market.instance.database.read() as db:
        [bill_file] = browsing.sent(db, 1, browsing.Filters(retailer_id=A, kind="TBF"))
    last = len(sites) - 10
    hard = [
        "/?span=hours",
        "/files?state=refused",
        f"/files/received/2?refused=1&line={last}",
        f"/files/sent/{bill_file.id}?line={last}",
        f"/invoices/1?site={sites[-60]}",
        "/deadlines?all=1",
        "/month-end?month=2025-02",
        "/audit?text=absent",
        *(f"/search?q={text}" for text in ("500123", "absent", "SRR_", sites[0][:9], market.site(10**7))),
    ]
    return [a.replace("/imports/1", "/imports/2").replace("/review/1", "/review/3") for a in every] + hard


def milliseconds(client, address):
    began = time.perf_counter()
    reply = client.get(address)
    assert reply.status == 200, (address, reply.status)
    return 1000 * (time.perf_counter() - began)


def measure(market, sites):
    """The overview with nothing worked out beforehand, and each page's 95th percentile."""
    with market.serving() as daemon:
        first = milliseconds(Client(daemon, token=token(market, "viewer")), "/api/v1/overview")
        client = Client(daemon, "administrator")
        addresses = pages(market, client, sites)
        timings = {a: sorted(milliseconds(client, a) for _ in range(VISITS)) for a in addresses}
    return first, {address: each[math.ceil(0.95 * VISITS) - 1] for address, each in timings.items()}


def run(bench):
    market = bench.market("console")
    first, found = measure(market, fill(market, bench.sites))
    with market.instance.database.read() as db:
        totals = journal.totals(db)
    slowest = max(found, key=found.get)
    bench.report(
        f"Console, {totals['accepted'] + totals['refused']:,} transactions",
        f"slowest of {len(found)} pages {found[slowest]:.0f} ms at p95 ({slowest}), "
        f"median page {sorted(found.values())[len(found) // 2]:.0f} ms, cold overview {first:.0f} ms",
        "every page under 300 ms",
        found[slowest] < 300,
    )
