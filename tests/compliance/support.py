"""A new retailer, who reaches the test area through the harness or file by file."""

import io
import json
from functools import cache

from certs.identity import self_signed
from gateway.exchange.folders import Folders
from gateway.harness.run import Harness, Turn
from gateway.runtime import capabilities
from gateway.store import blobs

C = "100000003"


@cache
def identity():
    return self_signed("Cedar Light")


def add_newcomer(market, certificate=True):
    market.file(identity().private_pem(), "cedar.pem")
    more = ["--certificate", market.file(identity().public_pem(), "cedar.crt")] if certificate else []
    market.add_retailer(C, "Cedar Light", *more)


class Direct:
    """The harness's link with no daemon: the same folders and processor, in this process."""

    def __init__(self, market, retailer=C):
        self.instance, self.folders = market.instance, Folders(market.instance, retailer, "test", "test")

    def put(self, name, content):
        self.folders.accept(name, io.BytesIO(content))
        capabilities.processor(self.instance).drain()

    def names(self, folder):
        return [file.name for file in self.folders.listing(folder)]

    def take(self, folder, name):
        with self.instance.database.read() as db:
            content = b"".join(blobs.chunks(db, self.folders.find(folder, name).blob_id))
        self.folders.remove(folder, name)
        return content


def harness(market, keep=None):
    return Harness(Direct(market), C, market.instance.config.profile, keep)


def sit(market, test, mistake="", practice=False):
    [result] = harness(market).play([Turn(test, practice, 1)], mistake)
    return result


def upload(market, name, content=""):
    """The report and the receipt. The report is None where only the format was checked."""
    link = Direct(market)
    link.put(name, content if isinstance(content, bytes) else content.encode())
    taken = {each.rpartition(".")[2]: link.take("receipts", each) for each in link.names("receipts")}
    return json.loads(taken.get("json", "null")), taken["txt"].decode()


def progress(market):
    return market.run("certification", "show", C, "--json").json


def standing(market, test):
    return next(each for each in progress(market)["tests"] if each["test"] == test)


def items(market, retailer=C):
    return {i["item"]: i for i in market.run("qualification", "show", retailer, "--json").json["items"]}


def complete_paperwork(market, notice="2024-11-15"):
    for item in items(market).keys() - {"certificate", "certification"}:
        more = ["--date", notice, "--address", "Box 1", "--phone", "780-555-0100"] if item == "notice" else []
        market.run("qualification", "record", C, item, "--evidence", f"file {item}", *more)


def edit(market, name, old, new):
    """Change the operator's copy of a file, and open the instance again."""
    path = market.home / "config" / name
    if not path.exists():
        market.run("config", "copy", name)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    market.instance.database.close()
    market.instance = type(market.instance).open(market.home)


def certify(daemon, *more, via="sftp", expect=0):
    market = daemon.market
    if via == "sftp":
        way = ["--key", market.key(C), "--host-key", market.home / "keys/ssh_host_ed25519_key.pub"]
    else:
        way = ["--key", market.folder / "cedar.pem", "--ca", market.home / "keys/ca.crt", "--as2-to", "0990"]
    url = f"{via}://127.0.0.1:{daemon.ports['sftp' if via == 'sftp' else 'https']}"
    return market.run("certify", url, "--retailer", C, *way, *more, expect=expect)
