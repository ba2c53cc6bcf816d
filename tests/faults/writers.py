"""The commands that write, each with new work every time, and how to tell how much of that work is there."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from itertools import count

from gateway.store.reads import is_published
from gateway.store.tables.meter import reads
from tests.settlement.zone import Zone, hours, jan, span

# Their sites are apart from those that the senders enrol.
D, E = "100000004", "100000005"
DAY = timedelta(1)
FIRST_DAY, START = jan(1), jan(15)
DAYS = [jan(day) for day in range(1, START.day)]
STAGE_CODES = {"final": "F", "interim": "R"}


@dataclass
class Work:
    """`count` finds each of its effects, in the database and in what retailers were sent."""

    command: tuple
    count: Callable[[], dict] = dict
    whole: dict | None = None
    # An accepted import is partly there until the daemon has finished it.
    in_steps: bool = False
    kept: bool = False

    def check(self):
        """Once it has been acknowledged, or seen whole, it must stay so."""
        found = self.count()
        if self.whole and (self.kept or any(found.values())):
            assert found == self.whole, f"{self.command} left {found}, of {self.whole}"
            self.kept = True


class Writers:
    def __init__(self, market, enrolled):
        self._market, self._enrolled = market, enrolled
        market.add_retailer(D, "Dogwood Energy", "--qualified")
        market.add_retailer(E, "Elm Power", "--qualified")
        self._serials, self._numbers = count(len(enrolled) + 1), count(1)
        self._daily, self._hourly, self._to_amend = (self._new_sites(size) for size in (180, 15, 50))
        self._own = {*self._daily, *self._hourly, *self._to_amend}
        market.run("import", "sites", self._sites_file(sorted(self._own), FIRST_DAY))
        self._to_settle = [(day, stage) for stage in STAGE_CODES for day in DAYS]
        self._sent = Counter()
        self.today, self._read_from = START, FIRST_DAY

    def reads(self):
        """Staged. Each file corrects every read of the one before."""
        usage = 1000 + next(self._numbers)
        lines = [f"{site},{day},{day},{usage}" for site in self._daily for day in DAYS]
        return self._reads(lines, usage, "DCM", {"stored": len(lines), "sent": len(lines)}, usage)

    def intervals(self):
        usage = 100 + next(self._numbers)
        lines = [f"{site},{span(hour)},{usage}" for site in self._hourly for hour in hours(DAYS[0], DAYS[-1])]
        return self._reads(lines, usage, "DIM", {"stored": len(lines) // 24, "sent": len(lines)}, 24 * usage)

    def payments(self):
        batch = f"P{next(self._numbers)}-"
        lines = [f"{D},{self.today},1.25,{batch}{n}" for n in range(120)]
        paid = f"FROM ledger WHERE reference LIKE '{batch}%'"
        return Work(
            ("import", "payments", self._file("retailer_id,date,amount,reference", lines)),
            lambda: {
                "payments": self.stored(f"SELECT count(DISTINCT reference) {paid}"),
                "cents": self.stored(f"SELECT -sum(amount) {paid}"),
            },
            {"payments": len(lines), "cents": 125 * len(lines)},
            in_steps=True,
        )

    def sites(self):
        new = self._new_sites(1100)
        among = f"BETWEEN '{new[0]}' AND '{new[-1]}'"
        return Work(
            ("import", "sites", self._sites_file(new, self.today)),
            lambda: {
                "sites": self.stored(f"SELECT count(*) FROM sites WHERE id {among}"),
                "served": self.stored(f"SELECT count(*) FROM service WHERE site_id {among}"),
            },
            {"sites": len(new), "served": len(new)},
            in_steps=True,
        )

    def amendment(self):
        site = self._to_amend.pop()
        moved = f"SELECT count(*) FROM service WHERE site_id = '{site}' AND retailer_id = '{E}'"

        def found():
            self._collect(E, "SRN", lambda record: record["site_id"])
            self._collect(D, "SRO", lambda record: record["site_id"])
            told = {kind: self._sent[kind, site] for kind in ("SRN", "SRO")}
            return {"moved": self.stored(moved), **told}

        command = "site", "amend", site, "--from", jan(5), "--retailer", E, "--reason", "A missed switch"
        return Work(command, found, {"moved": 1, "SRN": 1, "SRO": 1})

    def settlement(self):
        """The day's system load also sets off the daemon's own daily run."""
        day, stage = self._to_settle.pop()
        Zone(self._market).flat(day, day, 900_000)
        run = f"FROM settlement_runs WHERE published AND stage = '{stage}' AND start = '{day}'"
        in_run = f"WHERE run_id IN (SELECT id {run})"

        def found():
            self._collect(D, "WSI", lambda record: (record["settlement_stage"], record["settlement_day"]))
            return {
                "runs": self.stored(f"SELECT count(*) {run}"),
                "hours": self.stored(f"SELECT count(*) FROM settlement_zone_hours {in_run}"),
                "sent": self._sent["WSI", (STAGE_CODES[stage], f"{day:%Y%m%d}")],
            }

        command = "settle", "run", "--from", day, "--to", day, "--stage", stage
        return Work(command, found, {"runs": 1, "hours": 24, "sent": 24})

    def bills(self):
        """Two more days of the enrolled sites. The tally of bills checks every run at once."""
        self.today += 2 * DAY
        self._market.clock(f"{self.today}T09:00")
        last, usage = self.today - DAY, 10 * (self.today - self._read_from).days
        lines = [f"{site},{self._read_from},{last},{usage}" for site in self._enrolled]
        self._market.run("import", "reads", self._file("site_id,start,end,usage", lines))
        self._read_from = self.today
        return Work(("bill", "--through", last))

    def stored(self, query):
        with self._market.instance.database.read() as db:
            return db.exec_driver_sql(query.replace("%", "%%")).scalar() or 0

    def _reads(self, lines, usage, kind, whole, usage_a_day):
        def found():
            self._collect(
                D, kind, lambda record: None if record.get("cancelled") else Decimal(record["usage"])
            )
            query = reads.select().with_only_columns(reads.c.usage).where(is_published())
            with self._market.instance.database.read() as db:
                stored = sum(Decimal(each) == usage_a_day for each in db.scalars(query))
            return {"stored": stored, "sent": self._sent[kind, usage]}

        return Work(("import", "reads", self._file("site_id,start,end,usage", lines)), found, whole)

    def _collect(self, retailer, kind, key):
        self._sent.update((kind, key(record)) for record in self._market.records(retailer, kind))

    def _new_sites(self, size):
        return [self._market.site(next(self._serials)) for _ in range(size)]

    def _sites_file(self, sites, since):
        return self._file("site_id,rate,retailer_id,since", [f"{site},1137,{D},{since}" for site in sites])

    def _file(self, header, lines):
        return self._market.file("\n".join([header, *lines, ""]))
