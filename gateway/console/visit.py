"""A visit to the console. Only a page that shows the outlook need ask for more than a `Visit`."""

import json
from dataclasses import dataclass
from functools import cached_property

from gateway.console import chores, command_pages
from gateway.console.outlook import Outlooks
from gateway.gas.balancing.terms import balances
from gateway.gas.direct_purchase.terms import offers_contracts
from gateway.gas.producers.terms import bills_producers
from gateway.store import console_work, retailers
from gateway.store.database import Connection
from gateway.web.forms import Typed, whole
from gateway.web.visit import Failure, Place, Visit


@dataclass(kw_only=True)
class ConsoleVisit(Visit):
    outlooks: Outlooks

    @cached_property
    def retailer_names(self) -> dict[str, str]:
        with self.instance.database.read() as db:
            return {row.id: row.name for row in retailers.every(db)}

    @cached_property
    def gas_places(self) -> list[tuple[str, str]]:
        """The address and name of each part of the console that only some distributors of gas have."""
        offered = (
            ("/gas", "Gas balancing", balances),
            ("/producers", "Producers", bills_producers),
            ("/contracts", "Direct purchase", offers_contracts),
        )
        return [(path, name) for path, name, applies in offered if applies(self.instance)]

    def page_of(self, command: str) -> Place | None:
        """A viewer could not do the work there, and may not open some of those pages."""
        return command_pages.page_of(command) if self.caller and self.caller.has("operator") else None

    def resume(self, db: Connection) -> Failure | None:
        """`?from_work=N` shows a chore's form as it was sent, with the refusal if there was one."""
        number = (
            self.query.optional("from_work", whole) if self.caller and self.caller.has("operator") else None
        )
        task = console_work.task(db, id=number, kind=chores.KIND) if number else None
        if not task or (begun := chores.Begun.of(task)).page != self.path:
            return None
        self.form = Typed(begun.typed)
        errors = json.loads(task.result).get("errors") or [{"text": ""}]
        return Failure(begun.posted_to, errors[0].get("field", ""), errors[0]["text"])

    def prepare(self, changed: bool) -> None:
        if changed:
            self.outlooks.prepare(if_older_than=1)
        else:
            self.outlooks.prepare()
