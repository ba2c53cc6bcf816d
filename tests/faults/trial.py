"""One instance under traffic, and the faults that can be made in it. Each waits until it has recovered."""

import hashlib
import os
import signal
import time
from collections import Counter
from contextlib import suppress
from functools import partial

from tests.faults import upgrades
from tests.faults.senders import FileSender, FormSender, Traffic
from tests.faults.victim import Point, Victim
from tests.faults.writers import Writers
from tests.support import A, B, Daemon, wait_for
from tests.transport.support import WITH_HTTPS

C, F = "100000003", "100000006"
LARGE = "large"
WRITERS = ("reads", "intervals", "payments", "sites", "amendment", "settlement", "bills")


class Trial:
    """`moments` has what each writer passed when it last ran whole, which its point is chosen from."""

    def __init__(self, market, disk, servers, random, moments, saved_instance):
        self.market, self._disk, self._servers, self._random = market, disk, servers, random
        self._moments, self._saved_instance = moments, saved_instance
        market.add_retailer(C, "Cedar Light", "--qualified")
        market.add_retailer(F, "Fir Electric", "--qualified")
        self.sites = market.add_sites(200)
        self.writers = Writers(market, self.sites)
        self._nodes, self._victims, self.traffic = [], [], []
        self.works, self.large_files = [], {}
        self.faults = {f"kill {name}": partial(self.kill_writer, name) for name in WRITERS}
        others = [self.kill_migration, self.kill_node, self.kill_worker]
        others += [self.cut_connections, self.lose_answer, self.fill_disk]
        if servers:
            others += [
                self.restart_database,
                self.cut_commit,
                self.fail_over,
                self.fail_over_with_commits_cut,
            ]
        self.faults |= {fault.__name__.replace("_", " "): fault for fault in others}

    def start(self):
        for _ in range(2 if self._servers else 1):
            self._nodes.append(Daemon(self.market, *WITH_HTTPS))
        seed = self._random.random
        self.file_senders = [
            FileSender(self.market, retailer, transport, self.sites, seed())
            for retailer, transport in ((A, "sftp"), (B, "https"), (C, "as2"))
        ]
        self.form_sender = FormSender(self.market, F, self.sites, self._nodes, seed())
        self._senders = [*self.file_senders, self.form_sender]
        for sender in self._senders:
            self.traffic.append(Traffic(sender.prepare, self._nodes, seed()))
            self.traffic[-1].start()
        self._send(1)
        self._await_acknowledgements()

    def make(self, name):
        self.faults[name]()
        self._await_acknowledgements()

    def finish(self):
        wait_for(lambda: not self.writers.stored("SELECT count(*) FROM journal WHERE state = 'waiting'"), 180)
        wait_for(lambda: not self.writers.stored("SELECT count(*) FROM import_steps"), 180)
        self.market.run(*self.writers.bills().command)

    def close(self):
        for each in self.traffic:
            each.close()
        for victim in self._victims:
            victim.kill()
        for node in filter(None, self._nodes):
            node.stop()

    def kill_writer(self, name):
        work, victim = self._writer_at_a_point(name)
        self._send(1)
        victim.kill()
        self._after_interruption(work)

    def kill_migration(self):
        while True:
            with self._saved_instance() as upgrade:
                victim = self._start("migration", upgrade.home, upgrades.COMMAND)
                victim.kill()
                if not victim.ending:
                    return upgrade.check()

    def kill_node(self):
        position = self._random.randrange(len(self._nodes))
        self._send_and_pause()
        node, self._nodes[position] = self._nodes[position], None
        node.signal_all(signal.SIGKILL)
        node.stop()
        self._nodes[position] = Daemon(self.market, *WITH_HTTPS)

    def kill_worker(self):
        node, choice = self._random.choice(self._nodes), self._random.randrange(2)
        workers = wait_for(node.workers)
        self._send_and_pause()
        with suppress(ProcessLookupError):
            os.kill(workers[choice % len(workers)], signal.SIGKILL)

    def cut_connections(self):
        self._send_and_pause()
        for sender in self._senders:
            sender.line.cut()
        if self._servers:
            self._servers.primary.ask(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = 'gateway'"
            )

    def lose_answer(self):
        """Of a form, which is then sent again."""
        self.form_sender.posted.clear()
        self.traffic[-1].send(1)
        assert self.form_sender.posted.wait(60)
        time.sleep(self._random.uniform(0, 0.01))
        self.form_sender.line.cut()

    def fill_disk(self):
        sender = self._random.choice(self.file_senders)
        with self._disk.full(self._disk_writers):
            self._send(1)
            # A file may fit in space that the database already holds. If it is acknowledged, it must be kept.
            assert not all(self._send_large_file(sender) for _ in range(40))
        if self._servers:
            self._servers.restart()

    def restart_database(self):
        self._send_and_pause()
        self._servers.primary.stop()
        try:
            sender = self._random.choice(self.file_senders)
            assert not sender.attempt("probe.CSV", "x", self._random.choice(self._nodes))
        finally:
            self._servers.primary.start()
        self._servers.await_standby()

    def fail_over(self):
        """Under a writer too, which goes on afterwards although its locks went with the primary."""
        work, victim = self._writer_at_a_point(self._random.choice(WRITERS))
        self._send_and_pause()
        self._promote()
        victim.resume()
        self._after_outage(work, victim)

    def cut_commit(self):
        """A writer's next commit stands, but its connection is lost before it can hear so."""
        work, victim = self._writer_at_a_point(self._random.choice(WRITERS), "before a commit")
        with self._servers.stalled():
            victim.resume()
            wait_for(lambda: self._servers.end_waits("terminate") or victim.has_ended())
        self._after_outage(work, victim)

    def fail_over_with_commits_cut(self):
        """They are in the primary alone, which is then lost. So nobody may be told that they are kept."""
        how = self._random.choice(["cancel", "terminate"])
        with self._servers.stalled():
            self._send(1)
            wait_for(lambda: self._servers.end_waits(how))
            for _ in range(20):
                time.sleep(0.1)
                self._servers.end_waits(how)
            self._promote()

    def _promote(self):
        self._servers.fail_over()
        wait_for(lambda: self._servers.listeners() == len(self._nodes))

    def _writer_at_a_point(self, name, moment=None):
        """Work that ends before its point is acknowledged, and new work takes its place."""
        while True:
            work = getattr(self.writers, name)()
            self.works.append(work)
            victim = self._start(name, self.market.home, work.command, moment)
            if not victim.ending:
                return work, victim
            work.kept = True

    def _start(self, name, home, command, moment=None):
        point = None
        if passed := self._moments.get(name):
            moment = moment or self._random.choice(sorted(passed))
            point = Point(moment, 1 + int(self._random.random() * passed[moment]))
        victim = Victim(home, command, point)
        self._victims.append(victim)
        if victim.ending:
            assert victim.ending.code == 0, victim.ending.said
            self._moments[name] = Counter(victim.ending.passed)
        return victim

    def _after_outage(self, work, victim):
        victim.wait()
        assert victim.ending.code in (0, 1), victim.ending.said
        work.kept = victim.ending.code == 0
        self._after_interruption(work)

    def _after_interruption(self, work):
        """Half the time, the operator runs the command again."""
        if not work.in_steps:
            work.check()
        if self._random.randrange(2):
            self.market.run(*work.command)
            work.kept = True

    def _send(self, times):
        for each in reversed(self.traffic):
            each.send(times)

    def _await_acknowledgements(self):
        wait_for(lambda: all(each.is_acknowledged() for each in self.traffic), 180)

    def _send_and_pause(self):
        self._send(2)
        time.sleep(self._random.uniform(0, 0.3))

    def _send_large_file(self, sender):
        content = os.urandom(1 << 20).hex()
        taken = sender.attempt(f"{LARGE}{len(self.large_files)}.CSV", content, self._nodes[0])
        self.large_files[hashlib.sha256(content.encode()).hexdigest()] = taken
        return taken

    def _disk_writers(self):
        if self._servers:
            return self._servers.primary.pids()
        return [pid for node in self._nodes for pid in (node.process.pid, *node.workers())]
