"""Runs every command that takes `--json`, with something to report, and notes the keys that it prints.

A release's keys are those that `TOURS` collect in a checkout of that release.
"""

import json
import shlex
import sqlite3
import subprocess
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding

from certs.identity import new_authority, new_identity
from tests.life import CUSTOMER, der, uci
from tests.support import GATEWAY, A, B, Market

C = "100000003"


def keys(value, path=""):
    """Nested ones are joined by dots, and `[]` marks a list."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}".lstrip(".")
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, f"{path}[]")


class Tour:
    def __init__(self, folder, commands):
        self.folder = folder
        self._commands = commands
        self.keys = {}
        self.market = None

    def open(self, distributor, time):
        self.market = Market(self.folder, distributor=distributor, time=time)
        return self.market

    def __call__(self, line, *more, expect=0):
        """Returns the last line's value."""
        words = shlex.split(line)
        pair = " ".join(words[:2])
        name = pair if f"gateway {pair} --json" in self._commands else words[0]
        return self.note(name, self.market.run(*words, *more, "--json", expect=expect).out)

    def note(self, name, printed):
        values = [json.loads(line) for line in printed.splitlines()]
        self.keys.setdefault(name, set()).update(key for value in values for key in keys(value))
        return values[-1]

    def load(self, what, *lines):
        return self(f"import {what}", self.market.file("\n".join(lines) + "\n"))


def electricity(tour, _):
    market = tour.open("equs", "2025-01-15T09:00")
    sites = [market.site(n) for n in range(1, 7)]
    rows = (f"{site},1137,{A},2025-01-01,no,1 Main Street" for site in sites)
    tour.load("sites", "site_id,rate,retailer_id,since,residential,address", *rows)
    enrolments = market.srr(B, sites[0]) + market.srr(B, sites[1])
    market.send(B, "SRR", enrolments)
    tour("validate", market.file(enrolments + "SRR,1\r\n", market.name("SRR", B)), expect=1)
    tour(f"site correct {sites[1]} --reason Mistake")
    tour("export switches")
    tour("export sites")
    market.clock("2025-02-01T09:00")
    _bills(tour, market, sites)
    _field_work(tour, market, sites)
    _security(tour, market)
    tour("ledger late")
    tour(f"ledger pay {A} --amount 10 --reference EFT-1")
    tour.load("payments", "retailer_id,date,amount,reference", f"{A},2025-03-01,5,EFT-2")
    tour("ledger aging")
    tour(f"ledger statement {A}")
    tour(f"retailer discontinue {B} --reason Revoked")
    tour(f"retailer reinstate {B}")
    for line in ("status", "audit", "prune", "clock show", "clock set 2025-04-01", "config list"):
        tour(line)
    tour("site show 1", expect=1)


def _bills(tour, market, sites):
    tour.load("reads", "site_id,start,end,usage", *(f"{s},2025-01-01,2025-01-31,600" for s in sites[:5]))
    readings = (f"{sites[5]},M1,2024-12-31,100", f"{sites[5]},M1,2025-01-31,700")
    tour.load("dials", "site_id,meter,date,reading", *readings)
    tour(f"bill charge meter_test --site {sites[2]}")
    tour("bill --through 2025-02-01")
    tour("bill explain 1")
    [(name, content)] = market.collect(A, "TBF").items()
    tour("bill check", market.file(content, name))
    tour("bill resend 1")
    header = market.records(A, "TBF")[0]["record_id"]
    market.send(A, "TBD", f"TBD,8000,20250201100000,{A},0990,{header},Too high,\r\n")
    tour("dispute list")
    market.send(B, "RFU", f"RFU,8001,20250201100000,{B},0990,{sites[2]},C-1\r\n")
    tour("history log")
    tour("tariff check")
    tour("tariff show equs --on 2025-01-15")
    tour("tariff compare --from 2025-01-01 --to 2025-01-31")
    tour("rate", market.file("id,tariff,rate,start,end,usage\n1,equs,1137,2025-01-01,2025-01-31,600\n"))
    tour(f"usage {sites[2]} --from 2025-01-01 --to 2025-01-31")
    tour(f"bill adjust {sites[3]} --from 2025-01-01 --to 2025-01-31 --meter-error 4")
    tour(f"meter show {sites[3]}")
    tour("cycle set default --day 20")
    tour("cycle calendar")


def _field_work(tour, market, sites):
    market.send(A, "UCI", uci(A, sites[2], CUSTOMER + "Y"))
    market.send(A, "DER", der(A, sites[2]) + der(A, sites[3]) + der(A, sites[4]))
    tour.load("forecasts", "date,low", "2025-02-01,-4")
    tour("order list")
    tour("export orders")
    tour(f"site customer {sites[2]}")
    for site in sites[:3]:
        tour(f"site show {site}")
    number = tour(f"order raise {sites[5]} --work disconnect --reason safety")["order_id"]
    tour(f"order complete {number} --fee 0")
    tour("order fail 2 --reason no_access")
    market.clock("2025-02-01T10:30")
    tour.load("orders", "order_id,result,completed_at", "3,failed,2025-02-01T10:00")


def _security(tour, market):
    tour("security --distributor equs --daily-charges 1000 --rating sp:BBB-")
    tour(f"security rate {A} sp:BB --on 2025-01-10")
    tour(f"security post {A} cash --amount 900 --reference DEP-1")
    tour(f"security post {B} bond --amount 900 --reference B-1 --issuer Surety --expires 2026-01-01")
    tour("security amend 2 --amount 1000")
    tour("security release 2 --amount 10 --force")
    for day in ("02-01", "02-27", "03-05"):
        tour(f"clock set 2025-{day}T11:00")
        tour("security check", expect=None)
    tour(f"security show {A}", expect=None)
    tour(f"security history {A}")
    draw = next(step["number"] for step in tour("security steps") if step["kind"] == "draw")
    tour(f"security confirm {draw}")
    call = tour(f"security call {B} --amount 5000")["number"]
    tour(f"security extend {call} --until 2025-04-14 --reason Delay")
    tour(f"security decline {call} --reason Withdrawn")
    tour(f"security statement {A}")
    tour(f"security group {A} --apart")
    site = market.site(3)
    tour.load("reads", "site_id,start,end,usage", f"{site},2025-02-10,2025-02-20,200")
    tour("meter check --from 2025-01-01")
    tour("meter estimate --through 2025-02-28 --dry-run")
    tour(f"meter cancel {site} --from 2025-02-10 --to 2025-02-20")


def gas_accounts(tour, _):
    market = tour.open("apex", "2025-01-13T09:00")
    site, _ = market.add_sites(2, rate="11")
    tour.load("prices", "name,start,end,price", "rider_d,2025-01-01,2025-01-31,2.50")
    tour.load("heating-values", "start,end,heating_value", "2025-01-01,2025-01-31,38")
    tour.load("market-prices", "date,end,low,high", "2025-01-01,2025-01-31,1.80,2.05")
    tour.load("balance-zones", "date,low,high", "2025-01-20,-3,4")
    tour.load("nominations", "retailer_id,date,end,quantity", f"{A},2025-01-01,2025-01-13,100")
    tour.load("load-forecasts", "retailer_id,date,end,quantity", f"{A},2025-01-01,2025-01-20,100")
    tour.load("gas-adjustments", "retailer_id,date,quantity,reference", f"{A},2025-01-14,5,R-1")
    tour.load("backcasts", "retailer_id,date,end,quantity", f"{A},2025-01-01,2025-01-12,90")
    tour.load("settlements", "retailer_id,month,run,load")
    tour("balance run --through 2025-01-12")
    tour(f"balance show {A}")
    tour(f"balance outlook {A}")
    header = "contract_id,name,start,rate,contract_demand,contract_years,receipt_point,delivery_point"
    tour.load("producers", header, "P1,North Field,2025-01-14,10a,1000,2,Plant,Hub")
    tour.load("allocation-methods", "point,start,method", "Hub,2025-01-01,entitlement")
    tour.load("producer-nominations", "contract_id,date,quantity", "P1,2025-01-14,600")
    market.clock("2025-01-15T09:00")
    tour.load("point-flows", "point,date,quantity", "Plant,2025-01-14,900", "Hub,2025-01-14,880")
    for line in ("producer list", "producer days P1", "producer credit P1"):
        tour(line)
    market.run_jobs()
    tour(f"balance resolve {A} {tour('balance missed')[0]['day']} closed")
    market.send(B, "SRR", market.srr(B, site))
    tour(f"site show {site}")
    tour(f"deadline waive {tour('deadline list')['deadlines'][0]['number']} --reason Phoned")
    tour("security check", expect=None)
    tour(f"security show {A}", expect=None)


def direct_purchase(tour, _):
    market = tour.open("gazifere", "2024-04-01T12:00")
    site = market.site(1)
    tour.load("sites", "site_id,rate,retailer_id,since,service", f"{site},1,{A},2024-04-01,western-t")
    header = "contract_id,site_id,retailer_id,start,end,mean_daily_volume,deposit_volume"
    tour.load("contracts", header, f"C1,{site},{A},2024-04-01,2024-05-31,100,175")
    tour.load("deliveries", "contract_id,date,end,volume,heat", "C1,2024-04-01,2024-05-31,100,37.89")
    tour.load("standing-nominations", "contract_id,date,volume", "C1,2024-04-01,100")
    tour.load("contract-days", "contract_id,date,event,volume")
    names = ("empress", "compressor_fuel", "supplier", "transportation_cost")
    tour.load("gas-prices", "name,start,end,price", *(f"{name},2024-04-01,2024-06-30,0.1" for name in names))
    market.clock("2024-05-05T12:00")
    tour.load("reads", "site_id,start,end,usage", f"{site},2024-04-01,2024-04-30,90000")
    for line in ("run", "list", "notice C1", "show C1", "days C1"):
        tour(f"contract {line}")
    market.clock("2024-06-03T12:00")
    tour.load("reads", "site_id,start,end,usage", f"{site},2024-05-01,2024-05-31,3100")
    for line in ("elect C1 --volume 100", "show C1", "remove C1"):
        tour(f"contract {line}")


def partners(tour, _):
    market = tour.open("equs", "2025-01-15T09:00")
    folder, authority = tour.folder, new_authority("Outside CA")
    theirs = new_identity(authority, "Theirs", hosts=["localhost"])
    chain = market.file(theirs.public_pem() + authority.public_pem())
    tour(f"retailer add {C} --name Cedar")
    tour(f"cert add {A} --certificate", chain)
    tour(f"cert sign {B}", market.file(_request(authority)), "--output", folder / "signed.crt")
    tour("cert import-crl", market.file(_revocation_list(authority)))
    tour("cert renew signing")
    tour("cert import tls", market.file(theirs.private_pem()))
    tour("cert list")
    tour("agent add office --name Office")
    tour("agent list")
    tour(f"retailer format {A} --encoding xml")
    tour(f"retailer kit {A} --host localhost --output", folder / "kit")
    tour(f"qualification record {C} licence --evidence No.34 --expires 2027-03-31")
    tour(f"qualification withdraw {C} licence --reason Suspended")
    tour(f"qualification show {C}")
    tour(f"retailer transport {A}")
    market.send(A, "SRR", market.srr(A, market.site(1)))
    _as_if_pushed(market)
    tour("delivery list --all")
    tour("as2 list")
    tour("as2 proof 1 --output", folder / "proof")
    for line in ("user add pat", "user password pat", "user list", "token add meter", "token list"):
        tour(line)
    tour("backup", folder / "backup.zip")
    tour("restore", folder / "backup.zip", "--home", folder / "restored")
    tour("init --distributor equs --id 0990 --home", folder / "new")


def _request(identity):
    builder = x509.CertificateSigningRequestBuilder().subject_name(identity.certificate.subject)
    return builder.sign(identity.key, hashes.SHA256()).public_bytes(Encoding.PEM)


def _revocation_list(authority):
    now = datetime.now(UTC)
    builder = x509.CertificateRevocationListBuilder().issuer_name(authority.certificate.subject)
    builder = builder.last_update(now - timedelta(1)).next_update(now + timedelta(1))
    return builder.sign(authority.key, hashes.SHA256()).public_bytes(Encoding.PEM)


def _as_if_pushed(market):
    """The rows that an AS2 partner would leave, to give the listings something to list."""
    with closing(sqlite3.connect(market.home / "gateway.db")) as db, db:
        db.execute(
            "INSERT INTO as2_messages (retailer_id, area, direction, message_id, name, sha256, mic, signed, "
            f"at, signed_blob_id, mdn_blob_id) VALUES ('{A}', 'live', 'in', '<1>', 'SRR', '', '', 1, 1, 1, 1)"
        )
        db.execute(
            "INSERT INTO deliveries (retailer_id, lane, blob_id, name, url, message_id, state, attempts, "
            "error, due_at, lease, leased_until, changed_at) "
            f"VALUES ('{A}', 'live', 1, 'SRN', '', '<2>', 'delivered', 0, '', 1, '', 0, 1)"
        )


def certification(tour, _):
    market = tour.open("equs", "2025-01-15T09:00")
    with market.serving() as daemon:
        tour.note("serve", json.dumps(daemon.ports))
        host_key = market.home / "keys/ssh_host_ed25519_key.pub"
        certify = f"certify sftp://127.0.0.1:{daemon.ports['sftp']} --retailer {B} --test enrol --once"
        files = "--key", market.key(B), "--host-key", host_key
        for _ in range(3):
            tour(f"{certify} --counted --mistake stripped-zeros", *files, expect=1)
    tour(f"certification show {B} --attempts")
    tour(f"certification bar {B} --lift --reason Mended")
    certified = "--home", tour.folder / "certified"
    tour("restore", Path(__file__).with_name("0.1.0-equs.zip"), *certified)
    files = tour("certification export 100000009", tour.folder / "records", *certified)["files"]
    tour("certification verify", next(name for name in files if name.endswith(".json")), *certified)


def demo(tour, _):
    command = [*GATEWAY, "demo", "--distributor", "enbridge", "--once", "--json", "--home", tour.folder / "d"]
    tour.note("demo", subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def postgresql(tour, new_database):
    tour.open("equs", "2025-01-15T09:00")
    tour("move --database", new_database())


TOURS = (electricity, gas_accounts, direct_purchase, partners, certification, demo, postgresql)
