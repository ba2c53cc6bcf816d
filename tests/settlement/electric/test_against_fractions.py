"""Random small zones, against a plain calculation of every site and hour in fractions."""

import random
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import pytest

from gateway.settlement.electric import pages
from tests.settlement.zone import FIGURES, HOUR, Zone, day_of, hours, midnight, span
from tests.support import A, B, Market

DAY = timedelta(1)
DEFAULT = "000000000"
# Ordinary days, and those around the 23- and 25-hour ones.
FIRST_DAYS = (date(2025, 1, 6), date(2025, 3, 5), date(2024, 10, 30))
LENGTH = 9
LAST_PLACE = Fraction(1, 10_000)


@dataclass
class Site:
    """`retailer`, `loss_class` and `on` are by day. A read is its first and last days, usage and exports."""

    kind: str
    zone: str
    retailer: dict
    loss_class: dict
    on: dict
    reads: list = field(default_factory=list)
    # Usage and exports, by start and length.
    intervals: dict = field(default_factory=dict)
    watts: int = 0


def figure(dice, most):
    return Decimal(dice.randint(0, most * 1000)).scaleb(-3)


class Case:
    def __init__(self, seed):
        self.dice = dice = random.Random(seed)
        self.days = days = [FIRST_DAYS[seed % 3] + DAY * n for n in range(LENGTH)]
        self.known = days[dice.randint(0, 2) : LENGTH - dice.randint(0, 2)]
        first = dice.randint(0, 2)
        self.run = self.known[first : first + dice.randint(1, 4)]
        self.zones = dice.choice([[""], ["NORTH", "SOUTH"]])
        turn = dice.choice(days)
        self.percent = {("SEC", day): Decimal("3.00" if day < turn else "2.75") for day in days}
        self.percent |= {("PRI", day): Decimal("0.10") for day in days}
        self.lights = {hour: dice.choice([0, 0, 1, 2, 4]) for hour in hours(days[0], days[-1])}
        kinds = ["interval", "quarter-hourly", "net", "net", "net", "FLAT", "LIGHT", "unmetered"]
        self.sites = [self._site(kind) for kind in dice.sample(kinds, dice.randint(2, 8))]
        self.flows = {
            (zone, point, hour + length * n, length): figure(dice, most) - least
            for zone in self.zones
            for point, length, least, most in (("P1", HOUR, 0, 40), ("P2", HOUR / 4, 1, 2))
            for hour in hours(self.known[0], self.known[-1])
            for n in range(HOUR // length)
        }

    def _site(self, kind):
        dice, days = self.dice, self.days

        def changing(before, after):
            turn = dice.choice(days[1:])
            return {day: before if day < turn else after for day in days}

        off = dice.choice([[], days[dice.randint(1, 6) :][:2]])
        site = Site(
            kind,
            dice.choice(self.zones),
            changing(dice.choice([A, B]), dice.choice([A, B, DEFAULT])),
            changing(*dice.choices(["", "SEC", "PRI"], k=2)),
            {day: day not in off for day in days},
        )
        exports = dice.random() < 0.4
        if kind in ("interval", "quarter-hourly"):
            length = HOUR if kind == "interval" else HOUR / 4
            for hour in hours(days[0], days[-1]):
                for n in range(HOUR // length):
                    site.intervals[hour + length * n, length] = figure(dice, 3), figure(dice, int(exports))
        elif kind == "unmetered":
            site.watts = dice.randint(1, 400)
        else:
            for start, end in pairwise(
                [0, *sorted(dice.sample(range(1, LENGTH), dice.randint(0, 2))), LENGTH]
            ):
                site.reads.append((days[start], days[end - 1], figure(dice, 400), figure(dice, 30 * exports)))
        return site

    def enter(self, zone, order):
        """The same facts, in an order of its own. Some are first entered wrongly."""
        ids = [zone.site(n) for n in range(1, len(self.sites) + 1)]
        listed = list(zip(ids, self.sites, strict=True))
        first = self.days[0]
        rows = [
            f"{site_id},{700 if site.watts else 1137},{site.retailer[first]},{first},{site.zone},"
            f"{site.loss_class[first]},{'LIGHT' if site.watts else site.kind if site.kind.isupper() else ''},"
            f"{'3,' + str(site.watts) if site.watts else ','}"
            for site_id, site in listed
        ]
        order.shuffle(rows)
        zone.table(
            "sites", "site_id,rate,retailer_id,since,zone,loss_class,profile_class,fixtures,watts", *rows
        )
        reads = [f"{s},{a},{b},{usage},{out}" for s, site in listed for a, b, usage, out in site.reads]
        reads += [
            f"{s},{span(*when)},{usage},{out}"
            for s, site in listed
            for when, (usage, out) in site.intervals.items()
        ]
        flows = [
            f"{z},{point},{span(start, length)},{kwh}"
            for (z, point, start, length), kwh in self.flows.items()
        ]
        tables = [
            ("reads", "site_id,start,end,usage,exported", reads),
            ("system-load", "zone,point,start,end,energy", flows),
            (
                "profiles",
                "profile_class,start,end,weight",
                [f"LIGHT,{span(h)},{w}" for h, w in self.lights.items()],
            ),
            (
                "loss-factors",
                "loss_class,start,end,percent",
                [f"{c},{d},{d},{p}" for (c, d), p in self.percent.items()],
            ),
        ]
        steps = [lambda table=table: self._import(zone, order, *table) for table in tables]
        for site_id, site in listed:
            for before, day in pairwise(self.days):
                flags = []
                if site.retailer[day] != site.retailer[before]:
                    flags += ["--retailer", site.retailer[day]]
                if site.loss_class[day] != site.loss_class[before]:
                    flags += ["--loss-class", site.loss_class[day]]
                if flags:
                    steps.append(lambda given=(site_id, day, *flags): zone.amend(*given))
            if off := [day for day in self.days if not site.on[day]]:
                steps.append(
                    lambda given=(site_id, off[0], "--to", off[-1], "--energized", "no"): zone.amend(*given)
                )
        order.shuffle(steps)
        for step in steps:
            step()
        return ids

    def _import(self, zone, order, what, header, lines):
        order.shuffle(lines)
        wrong = order.sample(lines, min(3, len(lines)))
        zone.table(what, header, *(line.rpartition(",")[0] + ",7" for line in wrong))
        zone.table(what, header, *lines)

    def worked(self):
        """Each site's load, loss, UFE and exports in each hour of the run, and each zone's load."""
        every = hours(self.days[0], self.days[-1])
        load, exported = defaultdict(Fraction), defaultdict(Fraction)

        def spread(target, n, amount, own_hours, weights):
            total = sum(weights[hour] for hour in own_hours)
            for hour in own_hours:
                target[n, hour] += amount * (
                    Fraction(weights[hour]) / total if total else Fraction(1, len(own_hours))
                )

        def lit(site, first, last):
            return [hour for hour in hours(first, last) if site.on[day_of(hour)]]

        def loss(n, hour):
            name = self.sites[n].loss_class[day_of(hour)]
            return load[n, hour] * Fraction(self.percent[name, day_of(hour)] if name else 0) / 100

        flat = dict.fromkeys(every, 1)
        for n, site in enumerate(self.sites):
            for (start, _), (usage, out) in site.intervals.items():
                if site.on[day_of(start)]:
                    load[n, start.replace(minute=0)] += Fraction(usage)
                    exported[n, start.replace(minute=0)] += Fraction(out)
            for first, last, usage, out in site.reads:
                spread(exported, n, Fraction(out), lit(site, first, last), flat)
                if site.kind != "net":
                    spread(
                        load,
                        n,
                        Fraction(usage),
                        lit(site, first, last),
                        flat if site.kind == "FLAT" else self.lights,
                    )
            for hour in lit(site, self.days[0], self.days[-1]) if site.watts else ():
                peak = max(self.lights[each] for each in hours(day_of(hour)))
                load[n, hour] = Fraction(3 * site.watts, 1000) * self.lights[hour] / peak
        zone_load = defaultdict(Fraction)
        for (zone, _, start, _), kwh in self.flows.items():
            zone_load[zone, start.replace(minute=0)] += Fraction(kwh)
        found = {}
        for zone in self.zones:
            members = [n for n, site in enumerate(self.sites) if site.zone == zone]
            for hour in every:
                zone_load[zone, hour] += sum(exported[n, hour] for n in members)
            net = {
                h: max(0, zone_load[zone, h] - sum(load[n, h] + loss(n, h) for n in members)) for h in every
            }
            for n in members:
                for first, last, usage, _ in self.sites[n].reads if self.sites[n].kind == "net" else ():
                    own = lit(self.sites[n], first, last)
                    known = [hour for hour in own if day_of(hour) in self.known]
                    if known:
                        part = Fraction(len(set(map(day_of, known))), len(set(map(day_of, own))))
                        spread(load, n, Fraction(usage) * part, known, net)
            for hour in hours(self.run[0], self.run[-1]):
                used = sum(load[n, hour] + loss(n, hour) for n in members)
                ufe = zone_load[zone, hour] - used
                for n in members:
                    if self.sites[n].on[day_of(hour)]:
                        share = ufe * (load[n, hour] + loss(n, hour)) / used if used else 0
                        retailer = self.sites[n].retailer[day_of(hour)]
                        found[zone, n, retailer, hour] = (
                            load[n, hour],
                            loss(n, hour),
                            share,
                            exported[n, hour],
                        )
                if not used and ufe:
                    found[zone, None, DEFAULT, hour] = 0, 0, ufe, 0
        return found, zone_load


def summed(worked, key):
    totals = defaultdict(lambda: dict.fromkeys(FIGURES, 0))
    for whose, figures in worked.items():
        if (group := key(*whose)) is not None:
            for name, value in zip(FIGURES, figures, strict=True):
                totals[group][name] += value
    return totals


def assert_close(found, wanted, ufe_within):
    for key, figures in wanted.items():
        for name, value in figures.items():
            within = ufe_within if name == "ufe" else 1
            assert abs(Fraction(found[key][name]) - value) <= within * LAST_PLACE, (key, name, float(value))


def entered(tmp_path, case, order):
    folder = tmp_path / str(order)
    folder.mkdir()
    zone = Zone(Market(folder, time=f"{case.days[-1] + DAY * 5}T09:00"))
    ids = case.enter(zone, random.Random(order))
    zone.settle(case.run[0], case.run[-1])
    return zone, ids


@pytest.mark.parametrize("seed", range(9))
def test_a_random_zone_settles_as_a_plain_calculation_does(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(pages, "_SITES_A_PAGE", 3)
    case = Case(seed)
    zone, ids = entered(tmp_path, case, 1)
    worked, zone_load = case.worked()
    period = case.run[0], case.run[-1]
    for name in case.zones:
        found = zone.shown(*period, "--zone", name)
        wanted = summed(
            worked, lambda z, n, retailer, hour, name=name: (retailer, hour) if z == name else None
        )
        assert found.keys() == wanted.keys()
        # UFE takes the remainder of three retailers' load, loss and exports, and is then rounded itself.
        assert_close(found, wanted, ufe_within=10)
        for hour in hours(*period):
            own = [row for (_, start), row in found.items() if start == hour]
            delivered = sum(
                kwh
                for (z, _, start, _), kwh in case.flows.items()
                if (z, start.replace(minute=0)) == (name, hour)
            )
            assert sum(row["load"] + row["loss"] + row["ufe"] - row["exported"] for row in own) == delivered
            assert (
                abs(Fraction(delivered + sum(row["exported"] for row in own)) - zone_load[name, hour])
                < 3 * LAST_PLACE
            )
    for number, site_id in enumerate(ids):
        wanted = summed(
            worked, lambda z, n, who, hour, own=number: (who, midnight(day_of(hour))) if n == own else None
        )
        assert_close(zone.shown(*period, "--site", site_id), wanted, ufe_within=50)
    for retailer in (A, B, DEFAULT):
        zone.check_files(retailer)
    zone.run("audit")
    if seed < 3:
        monkeypatch.setattr(pages, "_SITES_A_PAGE", 100)
        other, _ = entered(tmp_path, case, 2)
        assert other.shown(*period) == zone.shown(*period)
        assert [other.shown(*period, "--site", each) for each in ids] == [
            zone.shown(*period, "--site", each) for each in ids
        ]
        other.instance.database.close()
    zone.instance.database.close()
