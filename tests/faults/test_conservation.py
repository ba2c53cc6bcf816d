"""Traffic over all three transports while things break. FAULTS is how many, and SEED chooses them."""

import hashlib
import os
import random
import signal
import subprocess
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, closing, suppress
from datetime import date, datetime, timedelta
from pathlib import Path

import psycopg
import pytest

from gateway.store import journal
from tests.faults.disk import Disk
from tests.faults.senders import Sender
from tests.postgresql import Cluster, server_programs
from tests.support import GATEWAY, A, B, Daemon, Market, need, wait_for
from tests.transport.support import WITH_HTTPS

FAULTS, SEED = int(os.environ.get("FAULTS", 6)), int(os.environ.get("SEED", 1))
LARGE = "large"
C, DAY, FIRST_DAY = "100000003", timedelta(1), date(2025, 1, 1)


class Trial:
    def __init__(self, market, disk, cluster):
        self.market, self.disk, self.cluster, self.random = market, disk, cluster, random.Random(SEED)
        market.add_retailer(C, "Cedar Light", "--qualified")
        self.sites, self.today, self.read_from = market.add_sites(1500), date(2025, 1, 15), FIRST_DAY
        self.nodes, self.runs, self.large_files = [], [], {}
        self.senders = [
            Sender(market, retailer, transport, self.sites, self.nodes, f"{SEED} {transport}")
            for retailer, transport in ((A, "sftp"), (B, "https"), (C, "as2"))
        ]
        self.faults = [
            self.kill_node,
            self.kill_worker,
            self.kill_bill_run,
            self.cut_connections,
            self.fill_disk,
        ]
        self.faults += [self.restart_database] if cluster else []

    def start(self):
        for _ in range(2 if self.cluster else 1):
            self.nodes.append(Daemon(self.market, *WITH_HTTPS))
        for sender in self.senders:
            sender.start()

    def close(self):
        nodes, self.nodes[:] = list(self.nodes), [None]
        for sender in self.senders:
            sender.finishing.set()
        for run in self.runs:
            run.kill()
            run.wait()
        for node in filter(None, nodes):
            node.stop()

    def kill_node(self):
        position = self.random.randrange(len(self.nodes))
        node, self.nodes[position] = self.nodes[position], None
        node.signal_all(signal.SIGKILL)
        node.stop()
        self.nodes[position] = Daemon(self.market, *WITH_HTTPS)

    def kill_worker(self):
        node, choice = self.random.choice(self.nodes), self.random.randrange(2)
        workers = wait_for(node.workers)
        os.kill(workers[choice % len(workers)], signal.SIGKILL)

    def kill_bill_run(self):
        """Just as it has committed a step, if it gets that far."""
        before = self._stored("SELECT count(*) FROM bills")
        self.read_and_bill()
        wait_for(
            lambda: self.runs[-1].poll() is not None or self._stored("SELECT count(*) FROM bills") > before
        )
        self.runs[-1].kill()

    def cut_connections(self):
        for sender in self.senders:
            deadline = time.monotonic() + 5
            while not sender.cut() and time.monotonic() < deadline:
                time.sleep(0.005)
        if self.cluster:
            with psycopg.connect(self.market.instance.settings.database, autocommit=True) as db:
                db.execute(
                    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
                    "WHERE datname = current_database() AND pid <> pg_backend_pid()"
                )

    def fill_disk(self):
        with self.disk.full(self._writers):
            # Even this may fit in space that the database holds. If it is acknowledged, it must be kept.
            content = os.urandom(20 << 20).hex()
            taken = self.random.choice(self.senders).attempt(
                f"{LARGE}{len(self.large_files)}.CSV", content, self.nodes[0]
            )
            self.large_files[hashlib.sha256(content.encode()).hexdigest()] = taken
            time.sleep(1)
        if self.cluster:
            self.cluster.restart()

    def restart_database(self):
        self.cluster.stop()
        try:
            for sender in self.senders:
                assert not sender.attempt("probe.CSV", "x", self.random.choice(self.nodes))
        finally:
            self.cluster.start()

    def read_and_bill(self):
        self.today += 2 * DAY
        self.market.clock(f"{self.today}T09:00")
        last = self.today - DAY
        rows = (
            f"{site},{self.read_from},{last},{10 * (self.today - self.read_from).days}\n"
            for site in self.sites
        )
        self.market.load("reads", "site_id,start,end,usage\n" + "".join(rows))
        self.read_from = self.today
        command = [*GATEWAY, "bill", "--through", str(last), "--home", self.market.home]
        self.runs.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))

    def settle(self):
        for sender in self.senders:
            sender.finishing.set()
        wait_for(lambda: not any(sender.is_alive() for sender in self.senders))
        backlog = "SELECT count(*) FROM journal WHERE state = 'waiting'"
        while waiting := self._stored(backlog):
            wait_for(lambda waiting=waiting: self._stored(backlog) < waiting)
        self.read_and_bill()
        assert [run.wait(120) for run in self.runs][-1] == 0
        self.market.run("bill", "--through", self.today - DAY)

    def _stored(self, query):
        with self.market.instance.database.read() as db:
            return db.exec_driver_sql(query).scalar()

    def _writers(self):
        if not self.cluster:
            return [pid for node in self.nodes for pid in (node.process.pid, *node.workers())]
        with suppress(OSError):
            pid = (self.cluster.folder / "data/postmaster.pid").read_text().split()[0]
            return [int(pid), *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]
        return []


@pytest.fixture(params=["sqlite", "postgresql"])
def trial(request, tmp_path):
    with ExitStack() as stack:
        disk, cluster = stack.enter_context(closing(Disk())), None
        if request.param == "postgresql":
            cluster = Cluster(need(server_programs(), "the PostgreSQL server"), disk.folder)
            stack.callback(cluster.remove)
        market = Market(
            tmp_path, cluster.new_database() if cluster else f"sqlite:///{disk.folder}/gateway.db"
        )
        stack.callback(market.instance.database.close)
        yield stack.enter_context(closing(Trial(market, disk, cluster)))


def days(first, last):
    first, last = (datetime.strptime(text, "%Y%m%d").toordinal() for text in (first, last))
    return range(first, last + 1)


@pytest.mark.timeout(300 + 20 * FAULTS)
def test_nothing_is_lost_or_done_twice(trial):
    market, done = trial.market, Counter()
    trial.start()
    while done.total() < FAULTS:
        for fault in trial.random.sample(trial.faults, len(trial.faults))[: FAULTS - done.total()]:
            time.sleep(trial.random.uniform(0.2, 1))
            fault()
            done[fault.__name__] += 1
    trial.settle()

    with market.instance.database.read() as db:
        stored = journal.latest(db, 10**7)
    kept = {entry.sha256 for entry in stored if entry.name.startswith(LARGE)}
    assert {digest for digest, taken in trial.large_files.items() if taken} <= kept
    assert not all(trial.large_files.values())
    stored = [entry for entry in stored if not entry.name.startswith(LARGE)]
    assert {entry.state for entry in stored} == {journal.HANDLED}
    served = {site: {FIRST_DAY.toordinal(): A} for site in trial.sites}
    for sender in trial.senders:
        sent = {hashlib.sha256(content.encode()).hexdigest() for content in sender.acknowledged}
        assert sent and sent == {entry.sha256 for entry in stored if entry.retailer_id == sender.id}
        answers = defaultdict(set)
        for answer in market.records(sender.id, "SRN"):
            answers[answer["request_id"]].add(tuple(answer.items()))
        assert {number: len(given) for number, given in answers.items()} == dict.fromkeys(sender.requests, 1)
        for answer in (dict(*given) for given in answers.values()):
            if answer["status"] == "0000":
                [day] = days(answer["switch_date"], answer["switch_date"])
                assert day not in served[answer["site_id"]]
                served[answer["site_id"]][day] = sender.id

    billed = Counter()
    for retailer in (A, B, C):
        for period in (record for record in market.records(retailer, "TBF") if record["type"] == "TH"):
            for day in days(period["first_day"], period["last_day"]):
                billed[period["site_id"], day, retailer] += -1 if period["cancels"] else 1
    owed = Counter()
    for site, switches in served.items():
        retailer = A
        for day in range(FIRST_DAY.toordinal(), trial.today.toordinal()):
            retailer = switches.get(day, retailer)
            owed[site, day, retailer] = 1
    assert not (billed - owed) and not (owed - billed)
    market.run("audit")
    assert sum(sender.failures for sender in trial.senders)
    print(
        f"\nLarge files taken on a full disk: {sum(trial.large_files.values())} of {len(trial.large_files)}"
    )
    files, failures = len(stored), {sender.transport: sender.failures for sender in trial.senders}
    print(f"\n{dict(done)}; {files} files; failed attempts {failures}; a real full disk: {trial.disk.real}")
