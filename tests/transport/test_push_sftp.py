"""The daemon pushes to OpenSSH's sshd."""

import random
import re
import socket
import threading
from contextlib import suppress

import paramiko
import pytest

from certs.ssh import create_key
from gateway.transport.sftp_client import SftpClient, SftpFailure
from tests.support import A, B, wait_for
from tests.transport.support import delivery, publish, set_transport


def inbox(sshd):
    return {path.name: path.read_bytes() for path in sshd.inbox.iterdir()}


def test_files_arrive_whole_and_in_order_by_way_of_a_temporary_name(market, sshd, daemon):
    contents = [random.Random(1).randbytes(3_000_000), b"", b"last\n"]
    names = publish(market, A, *contents)
    sshd.serve(market, A)
    delivery(market, names[-1], state="delivered")
    assert inbox(sshd) == dict(zip(names, contents, strict=True))
    assert sshd.renames() == [(f"{name}.filepart", name) for name in names]
    assert (market.collect(A), "Traceback" in daemon.log) == ({}, False)


def test_answers_are_pushed_and_receipts_if_wanted_and_test_files_go_apart(market, sshd, daemon):
    (site,) = market.add_sites(1)
    sshd.serve(market, B, "--push-receipts")
    sftp = daemon.paramiko(B)
    for folder in ("/test/upload", "/upload"):
        sftp.put(str(market.file(market.srr(B, site))), f"{folder}/{market.name('SRR', B)}")
    wait_for(lambda: len(sshd.renames()) == 2)
    assert sorted(re.sub(r"_.*?\.", ".", name) for name in inbox(sshd)) == [
        "SRN.CSV",
        "SRR.CSV.2.receipt.txt",
    ]
    (receipt,) = sftp.listdir("/test/receipts")

    (sshd.inbox / "test").mkdir()
    sshd.serve(market, B, "--test-push", f"{sshd.url}/test")
    wait_for(lambda: not sftp.listdir("/test/receipts"))
    assert ((sshd.inbox / "test" / receipt).exists(), (sshd.inbox / receipt).exists()) == (True, False)


def test_a_refusal_at_any_step_is_not_a_delivery(market, sshd):
    set_transport(market, attempts=1)
    sshd.serve(market, A)
    sshd.refuse("open")
    (name,) = publish(market, A, b"content")
    with market.serving():
        for step, next_one in zip(
            ("opening", "writing", "closing", "renaming"), ("write", "close", "rename", ""), strict=True
        ):
            failed = delivery(market, name, state="failed")
            assert (failed["error"].split()[0], name in inbox(sshd)) == (step, False)
            sshd.refuse(next_one)
            market.run("delivery", "resend", failed["id"])
        delivery(market, name, state="delivered")
    assert inbox(sshd) == {name: b"content"}


def test_another_host_key_gets_no_login_and_another_file_is_not_replaced(market, sshd, tmp_path):
    set_transport(market, attempts=1)
    other = create_key(tmp_path / "other").fingerprint
    market.run("retailer", "transport", A, "--push", sshd.url, "--host-key", other)
    same, different = publish(market, A, b"same", b"ours")
    with market.serving() as daemon:
        failed = delivery(market, same, state="failed")
        assert f"key is {sshd.host_key.fingerprint}, which is not the one expected" in failed["error"]
        assert not sshd.log.exists()
        (sshd.inbox / same).write_bytes(b"same")
        (sshd.inbox / different).write_bytes(b"theirs")
        sshd.serve(market, A)
        market.run("delivery", "resend", failed["id"])
        assert "with other content" in delivery(market, different, state="failed")["error"]
    assert delivery(market, same)["state"] == "delivered"
    assert (inbox(sshd), "Traceback" in daemon.log) == ({same: b"same", different: b"theirs"}, False)


def test_the_queue_survives_a_kill_and_our_key_is_renewed_with_no_restart(market, sshd):
    set_transport(market, retry_seconds=1, longest_retry_seconds=1, timeout_seconds=6)
    sshd.serve(market, A)
    old = market.run("cert", "list", "--json").json
    market.run("cert", "renew", "ssh-client")
    sshd.authorized.write_text(market.run("cert", "export", "ssh-client").out.splitlines()[2])
    names = publish(market, A, b"1", b"2")
    with market.serving() as daemon:
        wait_for(lambda: delivery(market, names[0])["error"])
        daemon.signal_all(9)
    with market.serving():
        assert inbox(sshd) == {}
        market.run("cert", "retire", next(k["fingerprint"] for k in old if k["holder"] == "our ssh-client"))
        delivery(market, names[1], state="delivered")
    assert [new for _, new in sshd.renames()] == names


def test_a_server_that_takes_only_rsa_gets_it_with_sha_2(market, sshd, daemon):
    (rsa,) = re.findall("ssh-rsa .*", market.run("cert", "export", "ssh-client").out)
    sshd.authorized.write_text(rsa)
    sshd.serve(market, A)
    (name,) = publish(market, A, b"content")
    delivery(market, name, state="delivered", attempts=1)
    assert inbox(sshd) == {name: b"content"}


@pytest.mark.parametrize("says_so", [True, False])
def test_a_server_that_hangs_up_on_other_algorithms_is_reached_with_the_one_it_knows(market, says_so):
    host_key, calls, logins = paramiko.ECDSAKey.generate(), [], []

    class Login(paramiko.ServerInterface):
        def get_allowed_auths(self, username):
            return "publickey"

        def check_auth_publickey(self, username, key):
            return paramiko.AUTH_SUCCESSFUL

        def check_channel_request(self, kind, chanid):
            logins.append(len(calls))
            return paramiko.OPEN_SUCCEEDED

    def accept():
        unknown = {"pubkeys": ["ssh-ed25519", "rsa-sha2-512", "ssh-rsa"]}
        with suppress(OSError):
            while True:
                call = paramiko.Transport(
                    listener.accept()[0], disabled_algorithms=unknown, server_sig_algs=says_so
                )
                calls.append(call)
                call.add_server_key(host_key)
                call.start_server(threading.Event(), Login())

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        key = market.home / "keys/ssh_client_rsa_key"
        with pytest.raises(SftpFailure, match="does not offer SFTP"):
            SftpClient(*listener.getsockname(), "edi", key, [host_key.fingerprint])
        listener.shutdown(socket.SHUT_RDWR)
    for call in calls:
        call.close()
    assert logins == [1 if says_so else 2]
