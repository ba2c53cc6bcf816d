"""A correct retailer's whole plan, from its first connection to its signed record."""

import time

from tests.compliance.support import add_newcomer, certify


def run(bench):
    for via in ("sftp", "https", "as2"):
        market = bench.market(f"certify {via}")
        add_newcomer(market)
        with market.serving("--https-port", "0") as daemon:
            began = time.perf_counter()
            result = certify(daemon, "--json", via=via).json
            seconds = time.perf_counter() - began
        figure = f"{result['passed']} attempts in {seconds:.1f} s"
        bench.report(
            f"Certification over {via}", figure, "under 120 s", result["certified"] and seconds < 120
        )
