"""Runs a command in a process of its own, and holds it still at a chosen point of its writing.

Each is forked from one process that has the gateway loaded, since loading costs more than most commands.
"""

import multiprocessing
import os
import sys
import traceback
from collections import Counter
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.engine.default import DefaultDialect

from gateway.cli import main

_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    [
        __name__,
        "gateway.runtime.capabilities",
        "gateway.operations.import_kinds",
        "gateway.settlement.runs",
        "alembic.command",
        "pyarrow.compute",
        "psycopg",
        "sqlalchemy.dialects.postgresql",
    ]
)
_CHANGES = ("INSERT", "UPDATE", "DELETE", "CREATE", "ALTER", "DROP")
_PATIENCE_SECONDS = 300


class Point(NamedTuple):
    """Such as the third time that the command is `after a commit`."""

    moment: str
    number: int


class Ending(NamedTuple):
    """`code` is None after a traceback. `passed` counts the moments of each kind."""

    code: int | None
    said: str
    passed: Counter


class Victim:
    """Once it is made it has either reached its point, or ended and has an `ending`."""

    def __init__(self, home, command, point=None):
        self._pipe, theirs = _PROCESSES.Pipe()
        arguments = ["gateway", "--home", *map(str, (home, *command))]
        self._process = _PROCESSES.Process(target=_run, args=(arguments, point, theirs))
        self._process.start()
        theirs.close()
        self.wait()

    def resume(self):
        self._pipe.send(None)

    def has_ended(self):
        return self._pipe.poll()

    def kill(self):
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def wait(self):
        if not self._pipe.poll(_PATIENCE_SECONDS):
            self.kill()
            raise AssertionError("the command hangs")
        self.ending = self._pipe.recv()
        if self.ending:
            self._process.join()
            self._pipe.close()


def _run(arguments, point, pipe):
    passed, commit = Counter(), DefaultDialect.do_commit

    def reach(moment):
        passed[moment] += 1
        if Point(moment, passed[moment]) == point:
            pipe.send(None)
            pipe.recv()

    def watched_commit(dialect, connection):
        reach("before a commit")
        commit(dialect, connection)
        reach("after a commit")

    @sa.event.listens_for(sa.Engine, "after_cursor_execute")
    def watch_statement(connection, cursor, statement, *_):
        if statement.lstrip().startswith(_CHANGES):
            reach("after a change")

    DefaultDialect.do_commit = watched_commit
    said = []
    main.complain = said.append
    sys.argv = arguments
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(1, 2)
    try:
        main.main()
    except SystemExit as stop:
        pipe.send(Ending(stop.code or 0, "\n".join(said), passed))
    except Exception:
        pipe.send(Ending(None, traceback.format_exc(), passed))
