"""Every page of the console and the portal, and `sites.csv`, with ten transactions stored for each site."""

import io
import math
import re
import time
from datetime import datetime, timedelta
from itertools import product

from gateway.console.routes import every_route as console_routes
from gateway.exchange.folders import Folders
from gateway.portal.routes import every_route as portal_routes
from gateway.runtime import capabilities
from gateway.store import blobs, browsing, journal
from tests.bench.processes import peak_megabytes, wait_until_idle
from tests.console.desk import Client, add_users, csv_file, token
from tests.life import der, uci
from tests.portal.browsing import HTTPS, PortalClient, add_logins
from tests.settlement.zone import Zone, hours, jan
from tests.support import A, B

VISITS = 20
SMALL_FILES = 2000
REPORT_MEGABYTES = 64
PART = re.compile(r"<\w+:(\w+)>")


def send(market, retailer, kind, lines):
    Folders(market.instance, retailer, "live", "bench").accept(
        market.name(kind, retailer), io.BytesIO("".join(lines).encode())
    )


def fill(market, count):
    """Every site switches twice, is read, billed and settled, with a customer. A tenth of requests fail."""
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
    settle(Zone(market), count)
    market.load("sites", "site_id,rate,residential\n" + "".join(f"{s},1137,no\n" for s in sites[::100]))
    send(market, A, "DER", [der(A, site) for site in sites[::100]])
    send(market, A, "TBD", [f"TBD,1,20250201100000,{A},0990,{first_record(market)},Too high,\r\n"])
    drain()
    market.run("security", "call", A, "--reason", "Benchmark")
    market.run("security", "post", A, "cash", "--amount", "1", "--reference", "DEP-1")
    market.run_jobs()
    market.run("bill", "charge", "meter_test", "--site", sites[0], "--amount", "40")
    market.run("ledger", "monthly-start", "yard_light", "--site", sites[0], "--from", "2025-02-01")
    add_users(market)
    add_logins(market)
    return sites


def settle(zone, count):
    """January twice, with another shape the second time, so that every site has changed in run 2."""
    for stage, period in (("initial", 3), ("interim", 5)):
        zone.system({hour: count * (80 + hour.day % period) // 100 for hour in hours(jan(1), jan(31))})
        zone.settle(jan(1), jan(31), stage)


def bill_file(market, retailer=A):
    with market.instance.database.read() as db:
        [file] = browsing.sent(db, 1, browsing.Filters(retailer_id=retailer, kind="TBF"))
    return file


def first_record(market):
    file = bill_file(market)
    with market.instance.database.read() as db:
        names = [field.name for field in market.instance.profile.layout("TBF").records["FH"].fields]
        return (
            blobs.chunk_at(db, file.blob_id, 0)[1].decode().split(",", len(names))[names.index("record_id")]
        )


def locate(client, route, known):
    """The first address of a route that has something to show, if one has. An unknown part is a number."""
    values = (known.get(name, (1, 2, 3)) for name in PART.findall(route.path))
    addresses = (PART.sub("{}", route.path).format(*chosen) for chosen in product(*values))
    for address in addresses:
        status = client.get(address).status
        assert status < 500, address
        if status == 200:
            return address
    return None


def walk(client, routes, known):
    """An address for each page, and the paths of those that this market leaves with nothing to show."""
    wanted = [route for route in routes if route.kind == "page" and route.role]
    found = {route.path: locate(client, route, known) for route in wanted}
    return list(filter(None, found.values())), [path for path, address in found.items() if not address]


def console_pages(market, client, sites):
    client.finished(client.post("/billing/runs", through="2025-01-31"))
    client.finished(client.upload("/imports", kind="sites", file=csv_file("site_id,rate\n12,1137\n")))
    client.finished(client.post("/billing/review/compare", **{"from": "2025-01-01", "to": "2025-01-02"}))
    known = {"site_id": sites[-1:], "retailer_id": [A], "name": ["viewer"], "agent_id": ["backoffice"]}
    every, empty = walk(client, console_routes(), known)
    last = len(sites) - 10
    hard = [
        "/?span=hours",
        "/files?state=refused",
        f"/files/received/2?refused=1&line={last}",
        f"/files/sent/{bill_file(market).id}?line={last}",
        f"/invoices/1?site={sites[-60]}",
        "/settlement/runs/2",
        f"/settlement/sites?day=2025-01-31&retailer={B}",
        "/deadlines?all=1",
        "/audit?text=absent",
        *(f"/search?q={text}" for text in ("500123", "absent", "SRR_", sites[0][:9], market.site(10**7))),
    ]
    return every + hard, empty


def portal_pages(market, client, sites, retailer):
    """One retailer has every site and most requests. The other has lost them all, so its lists end empty."""
    held = client.upload("/portal/send", file=csv_file(market.srr(retailer, sites[0])))
    known = {
        "site_id": sites[-1:],
        "file_id": [bill_file(market, retailer).id],
        "name": ["dispute"],
        "token": [held.location.rpartition("/")[2]],
    }
    every, empty = walk(client, portal_routes(), known)
    hard = [
        *(f"/portal/sites?which={which}" for which in ("coming", "leaving", "former")),
        *(f"/portal/sites?q={text}" for text in ("absent", sites[-1])),
        *(f"/portal/requests?{query}" for query in ("refused=1", "kind=SRR", "kind=ENR", "before=3-60")),
        f"/portal/requests?q={sites[-1]}",
        "/portal/settlement?day=2025-01-17",
        "/portal/orders?open=1",
        "/portal/deadlines?closed=1",
        "/portal/files?q=absent",
        "/portal/mailbox?q=absent",
    ]
    return every + hard, empty


def milliseconds(client, address):
    began = time.perf_counter()
    reply = client.get(address)
    assert reply.status == 200, (address, reply.status)
    return 1000 * (time.perf_counter() - began)


def percentiles(client, addresses):
    """Each page's 95th."""
    timings = {address: sorted(milliseconds(client, address) for _ in range(VISITS)) for address in addresses}
    return {address: each[math.ceil(0.95 * VISITS) - 1] for address, each in timings.items()}


def report_pages(bench, label, found, empty, more=""):
    slowest = max(found, key=found.get)
    bench.report(
        label,
        f"slowest of {len(found)} pages {found[slowest]:.0f} ms at p95 ({slowest}), "
        f"median page {sorted(found.values())[len(found) // 2]:.0f} ms{more}",
        "every page under 300 ms",
        found[slowest] < 300,
    )
    for address in found:
        if found[address] >= 300:
            print(f"  {address}: {found[address]:.0f} ms")
    if empty:
        print(f"  not timed, having nothing to show here: {', '.join(empty)}")


def report_of_sites(bench, daemon, count):
    """OpenSSH fetches it before any page has raised the daemon's peak of memory."""
    before = peak_megabytes(daemon.process.pid)
    began = time.perf_counter()
    daemon.openssh(A, "get /reports/sites.csv")
    seconds = time.perf_counter() - began
    grown = peak_megabytes(daemon.process.pid) - before
    fetched = (daemon.market.folder / "sites.csv").read_bytes()
    assert fetched.count(b"\n") == count + 1
    bench.report(
        f"sites.csv, {count:,} sites",
        f"{len(fetched) / 1e6:.1f} MB in {seconds:.1f} s by SFTP; the daemon grew by {grown:.0f} MB",
        f"under {REPORT_MEGABYTES} MB",
        grown < REPORT_MEGABYTES,
    )


def run(bench):
    market = bench.market("console")
    sites = fill(market, bench.sites)
    with market.instance.database.read() as db:
        totals = journal.totals(db)
    size = f"{totals['accepted'] + totals['refused']:,} transactions"
    with market.serving() as daemon:
        wait_until_idle(daemon.process.pid)
        report_of_sites(bench, daemon, len(sites))
    with market.serving(*HTTPS) as daemon:
        first = milliseconds(Client(daemon, token=token(market, "viewer")), "/api/v1/overview")
        wait_until_idle(daemon.process.pid)
        client = Client(daemon, "administrator")
        addresses, empty = console_pages(market, client, sites)
        cold = f", cold overview {first:.0f} ms"
        report_pages(bench, f"Console, {size}", percentiles(client, addresses), empty, cold)
        for name, retailer, which in (("ann", A, "every site"), ("ben", B, "no site left")):
            client = PortalClient(daemon, name)
            addresses, empty = portal_pages(market, client, sites, retailer)
            report_pages(bench, f"Portal, a retailer with {which}", percentiles(client, addresses), empty)
