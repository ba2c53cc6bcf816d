"""`init`, `restore` and `move` on a PostgreSQL database that cannot hold an instance."""

import psycopg
import pytest

from tests.support import run

INIT = ("init", "--distributor", "equs", "--id", "0990")
OWNED = "CREATE DATABASE {0} OWNER {0}"
UNFIT = {
    "no_right": (
        "no permission to create tables",
        "CREATE DATABASE {0}",
        "REVOKE ALL ON SCHEMA public FROM PUBLIC",
    ),
    "read_only": ("is read-only", OWNED, "ALTER DATABASE {0} SET default_transaction_read_only = on"),
    "in_ascii": ("encoding is SQL_ASCII", OWNED + " ENCODING 'SQL_ASCII' TEMPLATE template0", "SELECT 1"),
    "in_latin": ("encoding is LATIN1", OWNED + " ENCODING 'LATIN1' TEMPLATE template0", "SELECT 1"),
    "occupied": ('"retailers" already exists', OWNED, "CREATE TABLE retailers ()"),
}


def administer(cluster, database, *statements):
    with psycopg.connect(host=str(cluster.folder), user="gateway", dbname=database, autocommit=True) as db:
        for statement in statements:
            db.execute(statement)


@pytest.mark.parametrize("name", UNFIT)
def test_each_command_names_the_cause_on_postgresql_and_leaves_nothing(market, cluster, tmp_path, name):
    cause, create, spoil = UNFIT[name]
    administer(cluster, "postgres", f"CREATE ROLE {name} LOGIN", create.format(name))
    administer(cluster, name, spoil.format(name))
    url, home = f"postgresql://{name}@/{name}?host={cluster.folder}", tmp_path / "new"
    assert cause in run(*INIT, "--home", home, "--database", url, expect=1).err
    assert not home.exists()

    market.run("backup", tmp_path / "backup.zip")
    assert cause in run("restore", tmp_path / "backup.zip", "--home", home, "--database", url, expect=1).err
    assert not home.exists()

    assert cause in market.run("move", "--database", url, expect=1).err
    market.add_retailer("100000003", "Still on SQLite")


def test_a_home_that_cannot_be_made_leaves_postgresql_empty(cluster, tmp_path):
    url = cluster.new_database()
    (tmp_path / "file").touch()
    run(*INIT, "--home", tmp_path / "file/home", "--database", url, expect=1)
    assert "Created" in run(*INIT, "--home", tmp_path / "home", "--database", url).out
