"""How soon a small SRR is answered, with 50 retailers connected and a bill run going."""

import io
import statistics
import subprocess
import time
from itertools import cycle

from tests.bench.workload import last_day
from tests.support import GATEWAY

RETAILERS = [f"2000000{n:02}" for n in range(50)]


def answer_time(market, retailer, sftp, sites):
    content = "".join(market.srr(retailer, site) for site in sites).encode()
    began = time.perf_counter()
    sftp.putfo(io.BytesIO(content), f"/upload/{market.name('SRR', retailer)}")
    while not (names := sftp.listdir("/download")):
        assert time.perf_counter() - began < 120
        time.sleep(0.01)
    seconds = time.perf_counter() - began
    sftp.remove(f"/download/{names[0]}")
    return seconds


def run(bench):
    market = bench.market("latency", time="2025-02-21T09:00")
    workload = bench.workload(bench.sites)
    market.run("import", "sites", workload.catalogue)
    market.run("import", "reads", workload.reads[1])
    sites = [site.id for site in workload.sites]
    for retailer in RETAILERS:
        market.add_retailer(retailer, f"Retailer {retailer}", "--qualified")
    with market.serving() as daemon:
        clients = cycle([(retailer, daemon.paramiko(retailer)) for retailer in RETAILERS])
        answer_time(market, *next(clients), [sites.pop()])
        command = [*GATEWAY, "bill", "--through", str(last_day(1)), "--home", market.home]
        times = []
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as billing:
            while billing.poll() is None:
                times.append(answer_time(market, *next(clients), [sites.pop() for _ in range(3)]))
                time.sleep(0.1)
        assert billing.returncode == 0
    p95 = statistics.quantiles(times, n=20, method="inclusive")[-1]
    figure = f"{p95:.2f} s at the 95th percentile of {len(times)}, slowest {max(times):.2f} s"
    bench.report("A small SRR answered during a bill run", figure, "1 s or less", p95 <= 1)
