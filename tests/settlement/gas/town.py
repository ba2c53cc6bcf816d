from decimal import Decimal

from tests.meter.weather.climate import Town
from tests.support import A, rows


class SettlingTown(Town):
    def settle(self, first, last, stage, expect=0):
        return self.run("settle", "run", "--from", first, "--to", last, "--stage", stage, expect=expect)

    def shown(self, first, last, *more):
        return self.run("settle", "show", "--from", first, "--to", last, *more, "--json").json

    def loads(self, first, last, *more, retailer=A):
        found = self.shown(first, last, "--retailer", retailer, *more)
        return {row["start"][:10]: Decimal(row["load"]) for row in found}

    def table(self, kind, retailer=A):
        """The rows of the files of a kind that wait for a retailer."""
        files = map(rows, self.collect(retailer, kind).values())
        return [dict(zip(header, row, strict=True)) for header, *body in files for row in body]
