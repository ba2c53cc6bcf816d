"""A sandbox as its credit officer drives it."""

from decimal import Decimal

from gateway.instance.home import Instance
from tests.support import A, Market


class Desk(Market):
    def security(self, *args, expect=0):
        return self.run("security", *args, "--json", expect=expect).json

    def refusal(self, *args):
        return self.run("security", *args, expect=1).err

    def show(self, name=A, expect=0):
        return self.security("show", name, expect=expect)

    def figure(self, key, name=A):
        return Decimal(self.show(name)[key])

    def post(self, amount, kind="cash", *more, retailer=A):
        issuer = () if kind == "cash" or "--issuer" in more else ("--issuer", "Prairie Bank")
        reference = f"R{next(self._serials)}"
        posted = self.security(
            "post", retailer, kind, "--amount", amount, "--reference", reference, *issuer, *more
        )
        return posted["instrument"]

    def pay(self, amount, retailer=A):
        self.run("ledger", "pay", retailer, "--amount", amount, "--reference", f"P{next(self._serials)}")
        self.run_jobs()

    def at(self, time):
        self.clock(time)
        self.run_jobs()

    def open_steps(self):
        return {step["kind"]: step for step in self.security("steps")}

    def notices(self, retailer=A):
        return [text.decode() for _, text in sorted(self.collect(retailer, "NOTICE").items())]

    def titles(self, retailer=A):
        return [text.split("\r\n")[1].split(",")[0] for text in self.notices(retailer)]

    def attention(self):
        return "\n".join(item["text"] for item in self.run("status", "--json", expect=None).json["attention"])

    def restrict(self):
        with (self.home / "settings.toml").open("a") as settings:
            settings.write('\n[security]\non_shortfall = "restrict"\n')
        self.instance.database.close()
        self.instance = Instance.open(self.home)

    def reads(self, sites, start, end, usage, **facts):
        header = ",".join(["site_id,start,end,usage", *facts])
        rows = (",".join(map(str, (site, start, end, usage, *facts.values()))) for site in sites)
        self.load("reads", "\n".join([header, *rows]) + "\n")

    def spare_sites(self, count, rate, first=900):
        """On default supply."""
        ids = [self.site(first + n) for n in range(count)]
        self.load("sites", "site_id,rate\n" + "".join(f"{site},{rate}\n" for site in ids))
        return ids

    def enrol(self, *sites, retailer=A):
        """The status of each SRN record, by its name."""
        self.receipt = self.send(retailer, "SRR", "".join(self.srr(retailer, site) for site in sites))
        names = {code.code: name for name, code in self.instance.profile.codes.items()}
        return [names[record["status"]] for record in self.records(retailer, "SRN")]

    def rider_g(self, start="2024-01-01", end="2026-12-31"):
        self.load("prices", f"name,start,end,price\nrider_g,{start},{end},0.315\n")

    def priced(self, rate, start, end, usage, **facts):
        """What `gateway rate` charges before tax."""
        row = {
            "id": 1,
            "tariff": self.instance.terms.tariff,
            "rate": rate,
            "start": start,
            "end": end,
            "usage": usage,
        }
        row |= facts
        text = ",".join(row) + "\n" + ",".join(map(str, row.values())) + "\n"
        return Decimal(self.run("rate", self.file(text)).json["subtotal"])
