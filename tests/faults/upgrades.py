"""An instance that the first release saved, whose migration is killed."""

import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

from gateway.store import schema
from tests.releases.test_saved_instances import Opened, connect, contents, home_of, unpacked
from tests.support import ROOT, run

# Any command migrates.
COMMAND = "retailer", "list"


class Upgrade:
    def __init__(self, folder, home):
        self._folder, self.home = folder, home
        self._before = contents(home)

    def check(self):
        """The old release could still open it, or it is wholly new. The next command finishes the work."""
        with connect(self.home) as db:
            [(revision,)] = db.execute("SELECT version_num FROM alembic_version").fetchall()
        if revision != schema.revisions()[-1]:
            assert revision == schema.revisions()[0], f"the migration stopped at {revision}"
            assert contents(self.home) == self._before, "the unfinished migration changed rows"
        run("audit", "--home", self.home)
        after = contents(self.home)
        for table in ("journal", "mailbox", "sites", "service", "bills", "invoices", "ledger"):
            assert len(after[table]) == len(self._before[table]) > 0, table
        Opened(self._folder, self.home).assert_books_are_as_they_were()


@contextmanager
def saved_instance(database, request):
    folder = Path(tempfile.mkdtemp(prefix="gateway-upgrade-"))
    try:
        saved = ROOT / f"tests/releases/0.1.0/equs-{database}.zip"
        home = home_of(unpacked(saved, folder), request)
        yield Upgrade(folder, home)
        if database == "postgresql":
            with connect(home) as db:
                name = db.info.dbname
            request.getfixturevalue("cluster").ask(f"DROP DATABASE {name} WITH (FORCE)")
    finally:
        shutil.rmtree(folder)
