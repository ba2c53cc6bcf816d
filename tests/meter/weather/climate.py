"""A made-up year, and homes whose use follows the model exactly."""

import random
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby

from gateway.instance.home import Instance
from tests.gas.balancing.gas import Apex
from tests.support import A


def days(first, last):
    first, last = date.fromisoformat(str(first)), date.fromisoformat(str(last))
    return [first + timedelta(n) for n in range((last - first).days + 1)]


def mean_on(day):
    return 20 - abs(day.month - 7) * 5 + random.Random(day.toordinal()).randint(-6, 6)


def use(period, base="0.1", slope="0.02"):
    return sum(Decimal(base) + Decimal(slope) * max(0, 18 - mean_on(day)) for day in period)


def months(first, last):
    return [list(month) for _, month in groupby(days(first, last), lambda day: day.month)]


class Town(Apex):
    def home_of(self, serial, retailer=A, rate="11", since="2024-01-01"):
        self.load("sites", f"site_id,rate,retailer_id,since\n{self.site(serial)},{rate},{retailer},{since}\n")
        return self.site(serial)

    def weather(self, first, last, without=()):
        known = [day for day in days(first, last) if str(day) not in without]
        return self.load("temperatures", "date,mean\n" + "".join(f"{day},{mean_on(day)}\n" for day in known))

    def mean(self, day, degrees, forecast="no", zone=""):
        return self.load("temperatures", f"date,mean,forecast,heat_zone\n{day},{degrees},{forecast},{zone}\n")

    def read(self, site, first, last, usage):
        self.load("reads", f"site_id,start,end,usage\n{site},{first},{last},{usage}\n")

    def monthly_reads(self, site, first="2024-01-01", last="2024-12-31", **model):
        rows = (f"{site},{month[0]},{month[-1]},{use(month, **model)}\n" for month in months(first, last))
        self.load("reads", "site_id,start,end,usage\n" + "".join(rows))

    def switch(self, site, day, retailer):
        self.run("site", "amend", site, "--from", day, "--retailer", retailer, "--reason", "A switch")

    def disconnect(self, site, first, last):
        off = ("--energized", "no", "--exception", "safety", "--reason", "A leak")
        self.run("site", "amend", site, "--from", first, "--to", last, *off)

    def set_terms(self, topic, text):
        folder = self.home / "config/distributors" / self.instance.settings.distributor
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{topic}.toml").write_text(text)
        self.instance.database.close()
        self.instance = Instance.open(self.home)
