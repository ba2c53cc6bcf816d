"""A home from release 0.1.0 gains the SSH keys that it lacks."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.instance.keyring import SSH_CLIENT, SSH_HOST, Keyring
from tests.support import A


def forget_new_keys(home):
    for path in (*home.glob("keys/ssh_host_ecdsa*"), *home.glob("keys/ssh_client_rsa*")):
        path.unlink()


def public(home, role):
    return [held.public.openssh for held in Keyring(home).ssh_keys(role)]


@pytest.mark.parametrize("renewing", [False, True])
def test_every_copy_gains_the_same_host_key_and_keeps_its_others(market, tmp_path, renewing):
    if renewing:
        market.run("cert", "renew", "ssh-host")
    others = [key for key in public(market.home, SSH_HOST) if not key.startswith("ecdsa")]
    forget_new_keys(market.home)
    shutil.copytree(market.home / "keys", tmp_path / "node/keys")
    keys = public(market.home, SSH_HOST)
    assert keys == public(tmp_path / "node", SSH_HOST)
    assert [key for key in keys if not key.startswith("ecdsa")] == others
    assert len(set(keys)) == (6 if renewing else 3)


def test_callers_that_race_publish_one_client_key(market):
    forget_new_keys(market.home)
    with ThreadPoolExecutor(3) as pool:
        (keys,) = set(pool.map(lambda _: tuple(public(market.home, SSH_CLIENT)), range(3)))
    assert [key.split()[0] for key in keys] == ["ssh-ed25519", "ssh-rsa"]


def test_the_daemon_shows_the_host_key_that_is_published(market):
    forget_new_keys(market.home)
    with market.serving() as daemon:
        transport = daemon.transport()
        transport.get_security_options().key_types = ["ecdsa-sha2-nistp256"]
        transport.start_client()
        shown = transport.get_remote_server_key().get_base64()
    assert shown in market.run("cert", "export", "ssh-host").out
    market.run("retailer", "kit", A, "--output", market.folder / "kit", "--sftp-port", "22")
    assert shown in (market.folder / "kit/known_hosts").read_text()
