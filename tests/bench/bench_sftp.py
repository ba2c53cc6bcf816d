"""100 MB up and down with OpenSSH's sftp, against the daemon and against sshd, turn about.

Both store durably: sshd is asked to fsync. Each time is the client's, from its start to its exit, with the
cipher and MAC that it prefers of those the server offers.
"""

import filecmp
import random
import subprocess
import time
from contextlib import closing
from statistics import median

from tests.support import A
from tests.transport.counterparts import SSHD, Sshd
from tests.transport.support import arrivals, handled, publish

SIZE = 100_000_000
RUNS = 5
TARGET = 1.5


def seconds(command, script):
    began = time.perf_counter()
    subprocess.run(command, input=script.encode(), stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


def run(bench):
    if not SSHD:
        bench.report("SFTP beside sshd", "not run: sshd is not installed", TARGET, False)
        return
    market = bench.market("sftp")
    source, copy = market.file(random.Random(1).randbytes(SIZE)), market.folder / "copy"
    (name,) = publish(market, A, source.read_bytes())
    public_key = market.key(A).with_suffix(".pub").read_text()
    # An outside sftp-server starts through the login shell, whose start-up would count against sshd.
    sshd = Sshd(market.folder / "sshd", public_key, "internal-sftp")
    with closing(sshd), market.serving() as daemon:
        options = ["-b", "-", *daemon.ssh_options(A)]
        with (market.folder / "known_hosts").open("a") as known:
            known.write(f"[127.0.0.1]:{sshd.port} {sshd.host_key.openssh}\n")
        ours = ["sftp", *options, f"{A}@127.0.0.1"]
        theirs = ["sftp", f"-oPort={sshd.port}", *options, f"{sshd.user}@127.0.0.1"]
        up, down = [], []
        for number in range(RUNS):
            uploaded = seconds(ours, f"put {source} /upload/file{number}")
            assert handled(market, arrivals(market)).size == SIZE
            up.append((uploaded, seconds(theirs, f"put -f {source} {sshd.inbox}/file{number}")))
            pair = []
            for command, path in ((ours, f"/download/{name}"), (theirs, sshd.inbox / "file0")):
                pair.append(seconds(command, f"get {path} {copy}"))
                assert filecmp.cmp(source, copy, shallow=False)
                copy.unlink()
            down.append(pair)
    for label, pairs in (("upload", up), ("download", down)):
        us, them = (median(column) for column in zip(*pairs, strict=True))
        figure = f"{us:.2f} s against {them:.2f}, {us / them:.2f} times as long"
        bench.report(f"SFTP {label} of 100 MB", figure, f"{TARGET} times sshd", us / them <= TARGET)
