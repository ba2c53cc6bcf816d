"""Backups under a password."""

import io
import os
import pty
import subprocess
import zipfile

import pytest
from argon2.low_level import Type, hash_secret_raw
from cryptography.cobblestone import Cobblestone256Decryptor

from gateway.instance.home import Instance
from gateway.operations import backup
from tests.operations.test_backup_and_move import contents, trade
from tests.support import GATEWAY, run

PASSWORD = "Gazifère has a long winter"


@pytest.fixture
def encrypted(market, monkeypatch):
    monkeypatch.setenv("GATEWAY_BACKUP_PASSWORD", PASSWORD)
    trade(market)
    (market.folder / "vault").mkdir()
    market.run("backup", market.folder / "vault/backup", "--encrypt")
    return market.folder / "vault/backup"


def test_it_restores_whole_however_an_accent_is_composed(market, encrypted, monkeypatch):
    assert b"settings.toml" not in encrypted.read_bytes()
    assert encrypted.stat().st_mode & 0o077 == 0
    monkeypatch.setenv("GATEWAY_BACKUP_PASSWORD", PASSWORD.replace("è", "e\N{COMBINING GRAVE ACCENT}"))
    run("restore", encrypted, "--home", market.folder / "restored")
    assert contents(Instance.open(market.folder / "restored")) == contents(market.instance)


def test_it_opens_by_the_manuals_description_alone(encrypted):
    line, _, rest = encrypted.read_bytes().partition(b"\n")
    assert line == b"gateway backup 1: argon2id m=65536,t=3,p=4; cobblestone-256"
    key = hash_secret_raw(PASSWORD.encode(), rest[:16], 3, 65536, 4, 32, Type.ID)
    cipher = Cobblestone256Decryptor(key, line + b"\n" + rest[:16])
    plain = cipher.update(rest[16:]) + cipher.finalize()
    assert "gateway.db" in zipfile.ZipFile(io.BytesIO(plain)).namelist()


def test_a_wrong_password_or_a_changed_file_leaves_nothing(market, encrypted, monkeypatch):
    whole, home = encrypted.read_bytes(), market.folder / "new/restored"
    flipped = (
        whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in (3, 65, 90, 9000, len(whole) - 1)
    )
    cut = (whole[:length] for length in (0, 62, 76, 100, 76 + 56 + 16_400, len(whole) - 1))
    for changed in (*flipped, *cut, whole + b"\0"):
        said = run("restore", market.file(changed), "--home", home, expect=1).err
        assert "altered or cut short" in said or "damaged" in said
        assert not home.parent.exists()
    monkeypatch.setenv("GATEWAY_BACKUP_PASSWORD", PASSWORD.lower())
    assert "the password is wrong" in run("restore", encrypted, "--home", home, expect=1).err
    assert not home.parent.exists()


def test_nothing_unencrypted_is_written_beside_it(market):
    vault, seen = market.folder / "vault", set()
    vault.mkdir()

    def look(done, total):
        seen.update(path.name for path in vault.rglob("*") if path.is_file() and path.stat().st_size)
        seen.add("looked")

    before = set(market.home.iterdir())
    backup.back_up(market.instance, vault / "backup", "test", look, PASSWORD)
    assert (seen, list(vault.iterdir())) == ({"looked"}, [vault / "backup"])
    assert set(market.home.iterdir()) == before


def test_with_no_password_nothing_is_written(market, monkeypatch):
    monkeypatch.delenv("GATEWAY_BACKUP_PASSWORD", raising=False)
    monkeypatch.setattr("sys.stdin", io.StringIO())
    assert "GATEWAY_BACKUP_PASSWORD" in market.run("backup", market.folder / "b", "--encrypt", expect=1).err
    assert not (market.folder / "b").exists()


def test_a_terminal_is_asked_twice_and_shown_no_password(market, monkeypatch):
    monkeypatch.delenv("GATEWAY_BACKUP_PASSWORD", raising=False)
    file = market.folder / "backup"
    ours, theirs = pty.openpty()
    command = [*GATEWAY, "backup", file, "--encrypt", "--home", market.home]
    with subprocess.Popen(
        command, stdin=theirs, stdout=theirs, stderr=theirs, start_new_session=True
    ) as process:
        os.close(theirs)
        shown = b""
        for prompt in (b"Password: ", b"confirmation: "):
            while not shown.endswith(prompt):
                shown += os.read(ours, 1000)
            os.write(ours, b"typed by hand\n")
        while b"Wrote" not in shown:
            shown += os.read(ours, 1000)
    os.close(ours)
    assert (process.returncode, b"by hand" in shown) == (0, False)
    monkeypatch.setenv("GATEWAY_BACKUP_PASSWORD", "typed by hand")
    run("restore", file, "--home", market.folder / "restored")
