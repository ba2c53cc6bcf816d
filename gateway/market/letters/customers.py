"""The mailing list and the letters by which a discontinued retailer's customers are told (EQUS 9.2)."""

import re
from pathlib import Path
from typing import NamedTuple

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.market.customers.looks import record_look
from gateway.market.letters.terms import CustomerLetter, notice_terms
from gateway.store import counters, de_enrolments, letters, retailers
from gateway.store.database import Connection
from gateway.store.de_enrolments import Discontinuance
from gateway.store.letters import Addressee
from transactions.export import write_csv

LIST, LETTERS = "mailing-list.csv", "letters.html"


class Mailing(NamedTuple):
    letters: int
    without_address: list[str]

    @property
    def warnings(self) -> list[str]:
        lacking = len(self.without_address)
        return [f"sites with no mailing address, left blank in the list: {lacking:,}"] if lacking else []


def write_mailing(instance: Instance, retailer_id: str, folder: Path, actor: str) -> Mailing:
    """A site with no address gets a letter all the same, to be delivered to the site."""
    from jinja2 import Environment, PackageLoader

    letter = notice_terms(instance).customer_letter
    if not letter:
        raise Refused(f"{instance.terms.name} has no customer_letter in its notices.toml")
    with instance.database.read() as db:
        retailer, notice = retailers.known(db, retailer_id), de_enrolments.discontinuance(db, retailer_id)
        if not notice:
            raise Refused(f"retailer {retailer_id} is not discontinued")
        addressees, today = letters.addressees(db, notice), instance.today(db)
    if folder.exists():
        raise Refused(f"{folder} already exists; give another --output")
    folder.mkdir(mode=0o700, parents=True)
    record_look(instance, actor, "customers' mailing list written", retailer_id, sites=len(addressees))
    with (folder / LIST).open("w", encoding="utf-8-sig", newline="") as stream:
        write_csv(stream, Addressee._fields, addressees)
    facts = {"retailer": retailer.name, "distributor": instance.terms.name, "day": str(notice.effective)}
    pages = ((each, _paragraphs(letter, {**facts, "site": each.site_id})) for each in addressees)
    templates = Environment(loader=PackageLoader("gateway.market.letters"), autoescape=True)
    page = templates.get_template(LETTERS).stream(sender=instance.terms.name, today=today, pages=pages)
    page.dump(str(folder / LETTERS), "utf-8")
    with instance.database.write() as db:
        counters.put(db, _written_for(retailer_id), notice.noticed_at)
    return Mailing(len(addressees), [each.site_id for each in addressees if not each.mailing_address])


def is_written(db: Connection, notice: Discontinuance) -> bool:
    return counters.get(db, _written_for(notice.retailer_id)) == notice.noticed_at


def _written_for(retailer_id: str) -> str:
    return f"customer letters {retailer_id}"


def _paragraphs(letter: CustomerLetter, facts: dict[str, str]) -> list[str]:
    def fact(match: re.Match[str]) -> str:
        return facts.get(match[1], match[0])

    return [re.sub(r"\{(\w+)\}", fact, paragraph) for paragraph in letter.paragraphs]
