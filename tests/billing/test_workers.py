"""A large run rates its pages in other processes. Here every run counts as large, and a page is one site."""

from datetime import date
from decimal import Decimal

import pytest

from gateway.billing import run, workers
from gateway.billing.site_bills import SiteBiller
from tests.support import A

THROUGH = date(2025, 1, 14)
# Each site's 280 kWh.
ONE_SITE = Decimal("35.57")


@pytest.fixture
def seen(monkeypatch):
    """The workers that were started, and the sites that the run rated by itself."""
    seen = {"workers": [], "itself": []}
    start, page = workers._Worker.__init__, SiteBiller.page

    def started(worker):
        start(worker)
        seen["workers"].append(worker._process)

    def rated(biller, db, queued):
        seen["itself"] += [row.site_id for row in queued]
        return page(biller, db, queued)

    monkeypatch.setattr(run, "_SITES_A_STEP", 1)
    monkeypatch.setattr(run, "_SITES_FOR_WORKERS", 3)
    monkeypatch.setattr(run.os, "cpu_count", lambda: 2)
    monkeypatch.setattr(workers._Worker, "__init__", started)
    monkeypatch.setattr(SiteBiller, "page", rated)
    yield seen
    assert all(process.returncode is not None for process in seen["workers"])


def read_sites(life, count):
    sites = life.add_sites(count)
    life.load(
        "reads", "site_id,start,end,usage\n" + "".join(f"{s},2025-01-01,2025-01-14,280\n" for s in sites)
    )
    return sites


def before_storing(monkeypatch, site, action):
    """Act once, after a worker has rated this site and before the run stores it."""
    step, waiting = run._step, [action]

    def interrupted(instance, biller, page, ahead, **more):
        if page[0].site_id == site and waiting:
            assert ahead
            waiting.pop()()
        return step(instance, biller, page, ahead, **more)

    monkeypatch.setattr(run, "_step", interrupted)


def test_a_small_run_starts_no_process(equs, seen):
    sites = read_sites(equs, 2)
    assert run.bill(equs.instance, THROUGH, "test").bills == 2
    assert seen == {"workers": [], "itself": sites}


def test_workers_rate_every_page_and_the_run_stores_them_in_order(each, seen):
    sites = read_sites(each, 5)
    [invoice] = run.bill(each.instance, THROUGH, "test").invoices
    assert invoice.subtotal == 5 * ONE_SITE and not seen["itself"]
    heads = [(r["site_id"], int(r["bill_number"])) for r in each.records(A, "TBF") if r["type"] == "TH"]
    assert heads == list(zip(sites, range(1, 6), strict=True))
    each.run("audit")


def test_a_read_corrected_after_its_page_was_rated_is_billed_as_corrected(each, seen, monkeypatch):
    sites = read_sites(each, 3)
    corrected = f"site_id,start,end,usage\n{sites[1]},2025-01-01,2025-01-14,300\n"
    before_storing(monkeypatch, sites[1], lambda: each.load("reads", corrected, "--replace"))
    run.bill(each.instance, THROUGH, "test")
    assert [r["usage"] for r in each.records(A, "TBF") if r["type"] == "DU"] == ["280", "300", "280"]


def test_a_page_that_another_run_billed_meanwhile_is_not_billed_twice(each, seen, monkeypatch):
    # A gap keeps each site queued from the same day, so only the other run's bills show that it came by.
    sites = each.add_sites(3)
    reads = "".join(f"{s},2025-01-01,2025-01-03,60\n{s},2025-01-08,2025-01-14,100\n" for s in sites)
    each.load("reads", "site_id,start,end,usage\n" + reads)
    monkeypatch.setattr(run, "_SITES_FOR_WORKERS", 9)
    run.bill(each.instance, date(2025, 1, 7), "test")

    def other_run():
        monkeypatch.setattr(run, "_SITES_FOR_WORKERS", 9)
        assert run.bill(each.instance, THROUGH, "other").bills == 3

    monkeypatch.setattr(run, "_SITES_FOR_WORKERS", 3)
    before_storing(monkeypatch, sites[0], other_run)
    assert run.bill(each.instance, THROUGH, "test").bills == 0
    each.run("audit")


def test_a_run_goes_on_when_its_workers_die(equs, seen, monkeypatch):
    sites = read_sites(equs, 6)
    before_storing(monkeypatch, sites[0], lambda: [process.kill() for process in seen["workers"]])
    [invoice] = run.bill(equs.instance, THROUGH, "test").invoices
    assert invoice.subtotal == 6 * ONE_SITE and sites[-1] in seen["itself"]


def test_a_worker_ends_when_its_run_does(seen):
    worker = workers._Worker()
    worker._requests.close()
    worker._process.wait(60)
    worker.close()


@pytest.mark.parametrize(("reads_needed", "started"), [(2, workers.WORKERS), (3, 0)])
def test_few_sites_with_many_reads_make_a_large_run(each, seen, monkeypatch, reads_needed, started):
    monkeypatch.setattr(run, "_READS_FOR_WORKERS", reads_needed)
    read_sites(each, 2)
    run.bill(each.instance, THROUGH, "test")
    assert len(seen["workers"]) == started
