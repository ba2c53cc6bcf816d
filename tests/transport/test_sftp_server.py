"""The SFTP server, against stock clients and the faults that users of other servers have reported."""

import io
import random
import socket
import struct
import subprocess
import urllib.request
from contextlib import suppress

import paramiko
import pytest
from paramiko.sftp import CMD_CLOSE, CMD_READ, CMD_WRITE, int64

from gateway.exchange.outbox import Outbox
from gateway.store import journal
from tests.support import A, B, Market, rows, wait_for


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("sftp"))
    market.sites = iter(market.add_sites(200))
    with market.serving() as daemon:
        yield daemon


@pytest.fixture
def daemon(served):
    for retailer in (A, B):
        served.market.collect(retailer)
    yield served
    assert "Traceback" not in served.log


def arrivals(market):
    with market.instance.database.read() as db:
        return journal.totals(db)["files"]


def enrolments(market, count=1):
    return "".join(market.srr(B, next(market.sites)) for _ in range(count)).encode()


def offer(market, retailer, content):
    with market.instance.database.write() as db:
        return Outbox(market.instance, db, "test", market.instance.now(db)).document(
            retailer, "BIG", "bin", [content]
        )


def statuses(market):
    [content] = wait_for(lambda: market.collect(B, "SRN")).values()
    return [row[10] for row in rows(content)]


def limit(market, text):
    with (market.home / "settings.toml").open("a") as settings:
        settings.write(f"[limits]\n{text}\n")


def test_an_upload_cut_on_a_row_boundary_is_not_taken_and_the_retry_is(daemon):
    market = daemon.market
    content, name, before = enrolments(market, 4), market.name("SRR", B), arrivals(market)
    sftp = daemon.paramiko(B)
    file = sftp.open(f"/upload/{name}", "wb", bufsize=0)
    file.write(b"".join(content.splitlines(keepends=True)[:2]))
    sftp.get_channel().get_transport().sock.shutdown(socket.SHUT_RDWR)
    wait_for(lambda: f"{name} from {B} was cut off" in daemon.log)
    assert arrivals(market) == before
    daemon.paramiko(B).putfo(io.BytesIO(content), f"/upload/{name}")
    assert statuses(market) == ["0000"] * 4


@pytest.mark.parametrize(
    ("form", "rename"),
    [
        ("{}.filepart", "rename"),
        ("{}.part", "posix_rename"),
        (".in.{}", "rename"),
        ("{}.writing", "rename"),
        ("sending-{}", "rename"),
        ("5f0c9a1e", "posix_rename"),
    ],
)
def test_a_temporary_name_is_taken_once_after_its_rename(daemon, form, rename):
    market, sftp = daemon.market, daemon.paramiko(B)
    name, before = market.name("SRR", B), arrivals(market)
    sftp.putfo(io.BytesIO(enrolments(market)), f"/upload/{form.format(name)}")
    getattr(sftp, rename)(f"/upload/{form.format(name)}", f"/upload/{name}")
    assert statuses(market) == ["0000"]
    assert arrivals(market) == before + 1


def test_a_misnamed_file_is_refused_within_seconds_and_a_marked_one_waits(daemon):
    sftp = daemon.paramiko(B)
    for name in (".waits", "misnamed.csv", "misnamed.csv"):
        sftp.putfo(io.BytesIO(b"x"), f"/upload/{name}")
    wait_for(lambda: sum(name.startswith("misnamed") for name in sftp.listdir("/receipts")) == 2, 40)
    assert not any(name.startswith(".waits") for name in sftp.listdir("/receipts"))


def test_mkdir_fails_plainly_for_a_folder_that_exists_and_is_denied_for_any_other(daemon):
    done = daemon.openssh(A, "-mkdir /upload\n-mkdir /test/upload/\n-mkdir /new\n-mkdir /upload/new")
    answers = [line.rpartition(": ")[2] for line in done.stderr.splitlines() if "dir" in line]
    assert answers == ["Failure", "Failure", "Permission denied", "Permission denied"]


def test_a_processed_file_can_still_be_checked_and_have_its_time_set(daemon):
    sftp, content, path = (
        daemon.paramiko(B),
        enrolments(daemon.market),
        f"/upload/{daemon.market.name('SRR', B)}",
    )
    sftp.putfo(io.BytesIO(content), path, confirm=True)
    assert statuses(daemon.market) == ["0000"]
    sftp.utime(path, (1, 1))
    assert sftp.stat(path).st_size == len(content)


def test_openssh_batch_preserving_put_and_scp_exit_zero(daemon):
    market = daemon.market
    first, second = (market.file(enrolments(market), market.name("SRR", B)) for _ in range(2))
    daemon.openssh(B, f"cd upload\nput -p {first}\nls -l\npwd", "-oSendEnv=PATH", "-oSetEnv=LANG=C")
    assert statuses(market) == ["0000"]
    subprocess.run(["scp", "-p", *daemon.ssh_options(B), second, f"{B}@127.0.0.1:/upload/"], check=True)
    assert statuses(market) == ["0000"]


def test_a_client_that_asks_for_much_and_reads_nothing_delays_nobody(daemon):
    content = random.Random(1).randbytes(40 << 20)
    name = offer(daemon.market, A, content)
    greedy = daemon.paramiko(A)
    file = greedy.open(f"/download/{name}")
    for offset in range(0, len(content), 32_768):
        greedy._async_request(type(None), CMD_READ, file.handle, int64(offset), 32_768)
    wait_for(greedy.get_channel().recv_ready)
    assert daemon.paramiko(B).listdir("/download") == []
    assert urllib.request.urlopen(f"{daemon.console}/healthz").status == 200
    # The delete queues behind the unread replies; with no back-pressure it would have been done by now.
    greedy._async_request(type(None), paramiko.sftp.CMD_REMOVE, f"/download/{name}")
    copy = io.BytesIO()
    daemon.paramiko(A).getfo(f"/download/{name}", copy)
    assert copy.getvalue() == content
    assert daemon.paramiko(A).listdir("/download") == [name]
    greedy.get_channel().get_transport().close()


def test_transfers_survive_rekeying(daemon):
    market, content = daemon.market, random.Random(2).randbytes(3 << 20)
    script = f"get /download/{offer(market, A, content)} got\n"
    script += "cd upload\nput got x.tmp\nget x.tmp again\nrm x.tmp"
    done = daemon.openssh(A, script, "-v", "-oRekeyLimit=256K")
    assert done.stderr.count("SSH2_MSG_NEWKEYS received") > 3
    assert (market.folder / "again").read_bytes() == content


@pytest.mark.parametrize("request_", [(CMD_READ, int64(0), 10), (CMD_WRITE, int64(0), b"x"), (CMD_CLOSE,)])
def test_an_unknown_handle_gets_a_reply(daemon, request_):
    with pytest.raises(OSError, match="handle"):
        daemon.paramiko(A)._request(request_[0], b"nonesuch", *request_[1:])


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("Ciphers=3des-cbc,aes128-cbc", "cipher"),
        ("MACs=hmac-md5,hmac-sha1", "MAC"),
        ("KexAlgorithms=diffie-hellman-group14-sha1", "key exchange"),
        ("HostKeyAlgorithms=ssh-rsa", "host key algorithm"),
    ],
)
def test_a_client_with_only_weak_algorithms_is_refused_and_the_log_says_why(daemon, option, cause):
    assert daemon.openssh(A, "pwd", f"-o{option}", check=False).returncode != 0
    wait_for(lambda: f"no common {cause}: the client offers {option.partition('=')[2]}" in daemon.log)


def test_compression_is_not_offered(daemon):
    assert "compression: zlib" not in daemon.openssh(A, "pwd", "-v", "-C").stderr


@pytest.mark.parametrize("kind", ["rsa", "ecdsa"])
def test_other_key_types_log_in(daemon, kind):
    market, retailer = daemon.market, f"1000000{len(kind)}0"
    subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", "", "-f", market.key(retailer)], check=True)
    market.run("retailer", "add", retailer, "--name", kind, "--ssh-key", f"{market.key(retailer)}.pub")
    assert "upload" in daemon.openssh(retailer, "ls").stdout


def test_another_retailers_key_and_a_password_are_refused(daemon):
    with pytest.raises(paramiko.AuthenticationException):
        daemon.paramiko(A, key_of=B)
    with pytest.raises(paramiko.BadAuthenticationType):
        daemon.transport().connect(username=A, password="secret")


def test_there_is_no_shell_command_or_forwarding(daemon):
    transport = daemon.paramiko(A).get_channel().get_transport()
    for attempt in (
        lambda: transport.open_session().exec_command("true"),
        lambda: transport.open_session().invoke_shell(),
        lambda: transport.open_channel(
            "direct-tcpip", ("127.0.0.1", daemon.ports["console"]), ("127.0.0.1", 1)
        ),
    ):
        with pytest.raises(paramiko.SSHException):
            attempt()


def test_a_retailer_sees_and_changes_only_its_own_folders(daemon):
    secret = offer(daemon.market, A, b"for Aspen alone")
    sftp = daemon.paramiko(B)
    assert (
        sorted(sftp.listdir("/"))
        == sorted(sftp.listdir("/../.."))
        == ["download", "receipts", "reports", "test", "upload"]
    )
    assert sorted(sftp.listdir("/test")) == ["download", "receipts", "upload"]
    assert sftp.listdir("/download") == []
    for path in (
        f"/download/{secret}",
        f"/../{A}/download/{secret}",
        f"/test/download/{secret}",
        "../settings.toml",
    ):
        for attempt in (sftp.open, sftp.stat, sftp.remove, sftp.listdir):
            with pytest.raises(FileNotFoundError):
                attempt(path)
    for attempt in (
        lambda: sftp.open("/download/forged.CSV", "w"),
        lambda: sftp.rename(f"/download/{secret}", "/upload/mine"),
        lambda: sftp.symlink(f"/{A}", "/upload/link"),
        lambda: sftp.mkdir("/upload/more"),
    ):
        with pytest.raises(OSError):
            attempt()
    assert daemon.paramiko(A).listdir("/download") == [secret]


def test_a_file_with_a_hole_is_not_taken(daemon):
    sftp, before = daemon.paramiko(B), arrivals(daemon.market)
    file = sftp.open("/upload/holed.CSV", "wb")
    sftp._request(CMD_WRITE, file.handle, int64(100), b"late")
    with pytest.raises(OSError, match="never written"):
        sftp._request(CMD_CLOSE, file.handle)
    assert arrivals(daemon.market) == before


def test_handles_and_packets_are_capped(daemon):
    sftp, held = daemon.paramiko(A), []
    with pytest.raises(OSError, match="files are open"):
        for n in range(100):
            held.append(sftp.open(f"/upload/{n}.tmp", "w"))
    sftp.get_channel().send(struct.pack("!LB", 1 << 30, CMD_WRITE))
    wait_for(lambda: f"an SFTP packet of {1 << 30} bytes" in daemon.log)


def test_size_connections_and_login_time_are_capped(market):
    limit(market, "file_bytes = 1000\nconnections_per_address = 3\nlogin_seconds = 5")
    with market.serving() as daemon:
        done = daemon.openssh(A, f"put {market.file(b'x' * 1001)} /upload/", check=False)
        assert done.returncode != 0
        assert arrivals(market) == 0
        wait_for(lambda: "larger than the limit of 1000 bytes" in daemon.log)
        idle = [socket.create_connection(("127.0.0.1", daemon.ports["sftp"]), 60) for _ in range(4)]
        wait_for(lambda: "too many connections" in daemon.log)
        for connection in idle:
            with connection, suppress(ConnectionError):
                while connection.recv(4096):
                    pass
        assert "no login in time" in daemon.log
