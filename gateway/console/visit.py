"""A visit to the console. Only a page that shows the outlook need ask for more than a `Visit`."""

from dataclasses import dataclass
from functools import cached_property

from gateway.console.outlook import Outlooks
from gateway.store import retailers
from gateway.web.visit import Visit


@dataclass(kw_only=True)
class ConsoleVisit(Visit):
    outlooks: Outlooks

    @cached_property
    def retailer_names(self) -> dict[str, str]:
        with self.instance.database.read() as db:
            return {row.id: row.name for row in retailers.every(db)}

    def prepare(self, changed: bool) -> None:
        if changed:
            self.outlooks.prepare(if_older_than=1)
        else:
            self.outlooks.prepare()
