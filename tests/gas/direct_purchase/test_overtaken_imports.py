"""What is stored between an import's check and its write."""

from gateway.gas.direct_purchase import contract_import
from gateway.gas.figure_file import FigureFile
from tests.support import A

CONTRACTS = "contract_id,site_id,retailer_id,start,end,mean_daily_volume\n"


def once_after(monkeypatch, owner, name, happens):
    real = getattr(owner, name)

    def overtaken(*args):
        monkeypatch.setattr(owner, name, real)
        found = real(*args)
        happens()
        return found

    monkeypatch.setattr(owner, name, overtaken)


def contract_of_one_site(life):
    life.load("sites", f"site_id,rate,retailer_id,since,service\n{life.site(1)},2,{A},2024-04-01,dawn-t")
    return f",{life.site(1)},{A},2024-04-01,2025-03-31,5000"


def test_a_figure_that_is_stored_meanwhile_is_replaced(start, monkeypatch):
    life = start("gazifere")
    life.load("contracts", CONTRACTS + "C" + contract_of_one_site(life))
    delivery = "contract_id,date,volume\nC,2024-06-01,"
    once_after(monkeypatch, FigureFile, "compare", lambda: life.load("deliveries", delivery + "1"))
    assert "0 added, 1 changed" in life.load("deliveries", delivery + "2").out
    assert "1 unchanged" in life.load("deliveries", delivery + "2").out


def test_a_contract_that_is_stored_meanwhile_may_clash(start, monkeypatch):
    life = start("gazifere")
    terms = contract_of_one_site(life)
    once_after(
        monkeypatch, contract_import, "_faults", lambda: life.load("contracts", f"{CONTRACTS}D{terms}")
    )
    assert "is also in D" in life.load("contracts", f"{CONTRACTS}C{terms}", expect=1).err
