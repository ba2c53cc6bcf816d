import pytest

from gateway.errors import Refused
from gateway.exchange import processor
from gateway.exchange.outbox import Outbox
from gateway.exchange.staging import Stage, clear_abandoned, staging
from gateway.store import mailbox
from tests.support import A, B


def drafts(life):
    with life.instance.database.read() as db:
        return mailbox.draft_sources(db)


def test_a_stage_in_use_is_left_alone_and_an_abandoned_one_is_cleared(each):
    with staging(each.instance, "bill file") as stage:
        stage.write(A, "TBF", [b"x"] * 9, 1)
        clear_abandoned(each.instance)
        assert drafts(each) == {stage.source}
    Stage(each.instance, "bill file").write(A, "TBF", [b"x"] * 9, 1)
    clear_abandoned(each.instance)
    assert not drafts(each)
    with pytest.raises(Refused, match="nothing was kept"):
        stage.write(A, "TBF", [b"x"], 1)


def test_the_answers_to_a_large_file_become_xml_before_the_last_write(equs, monkeypatch):
    monkeypatch.setattr(processor, "_LARGE_FILE", 0)
    monkeypatch.delattr(Outbox, "_rewrite_as_xml")
    site = equs.add()
    equs.run("retailer", "format", B, "--encoding", "xml")
    equs.send(B, "SRR", equs.srr(B, site))
    [(name, content)] = equs.collect(B, "SRN").items()
    assert name.endswith(".XML") and site.encode() in content
    assert len(equs.records(A, "SRO")) == 1 and not drafts(equs)
    equs.run("audit")
