"""Notices that staff write, and the letters to a discontinued retailer's customers."""

import hashlib

import pytest

from gateway.store import audit_log
from tests.support import A, B, Market, rows


@pytest.fixture
def open_market(tmp_path):
    made = []

    def make(distributor, database=""):
        made.append(Market(tmp_path, database, distributor, "2025-01-15T09:00"))
        return made[-1]

    yield make
    for market in made:
        market.instance.database.close()


def notice(market, *args, expect=0):
    result = market.run("notice", *args, *(() if expect else ("--json",)), expect=expect)
    return result.err if expect else result.json


def attention(market):
    return "\n".join(item["text"] for item in market.run("status", "--json", expect=None).json["attention"])


def test_amended_terms_need_sixty_days_and_each_delivery_is_proven(open_market, database_url):
    equs = open_market("equs", database_url)
    amend = "send", "amended-terms", "--all", "--text", "Article 7 changes.\nSee the enclosure."
    assert "give --effective" in notice(equs, *amend, expect=1)
    assert "from 2025-03-16" in notice(equs, *amend, "--effective", "2025-03-15", expect=1)
    assert "2025-03-16" in notice(equs, *amend, "--effective", "2025-03-15", "--short-notice", "x", expect=1)
    assert (notice(equs, "list"), equs.collect(A)) == ([], {})

    notice(equs, *amend, "--effective", "2025-03-20")
    [(name, letter)] = equs.collect(A, "NOTICE").items()
    assert b"section 3.2 (notice 1)\r\nIt takes effect on 2025-03-20" in letter
    assert letter.endswith(b"Article 7 changes.\r\nSee the enclosure.\r\n")
    proofs = {each["retailer_id"]: each for each in notice(equs, "show", 1)["retailers"]}
    assert (proofs[A]["file"], proofs[A]["sha256"]) == (name, hashlib.sha256(letter).hexdigest())
    assert proofs[A]["collected"].startswith("2025-01-15T09") and proofs[B]["collected"] is None
    assert "not been collected" not in attention(equs)

    # Sixty days before March 20 is a Sunday, so article 19's paper copy is due on the Friday.
    owed = equs.run("deadline", "list", "--json").json["deadlines"]
    assert {(each["retailer_id"], each["due"][:16]) for each in owed} == {
        (r, "2025-01-17T16:00") for r in (A, B)
    }
    equs.clock("2025-01-20T09:00")
    assert f"Notice 1 (amended-terms) has not been collected by {B}" in attention(equs)
    assert "from 2025-01-15" in notice(equs, "served", 1, B, "--how", "Fax", "--on", "2025-01-14", expect=1)
    notice(equs, "served", 1, B, "--how", "Courier", "--on", "2025-01-17")
    notice(equs, "served", 1, A, "--how", "Courier")
    assert "not been collected" not in attention(equs)
    closed = equs.run("deadline", "list", "--all", "--json").json["deadlines"]
    assert {each["retailer_id"]: each["state"] for each in closed} == {A: "met late", B: "met"}


def test_apex_counts_from_the_filing_unless_the_auc_directs_otherwise(open_market):
    apex = open_market("apex")
    amend = "send", "amended-terms", "--to", A, "--text", "New rules."
    assert "give --filed" in notice(apex, *amend, "--effective", "2025-06-01", expect=1)
    amend = *amend, "--filed", "2025-01-02"
    assert "from 2025-03-03" in notice(apex, *amend, "--effective", "2025-03-02", expect=1)
    notice(apex, *amend, "--effective", "2025-03-03")
    notice(apex, *amend, "--effective", "2025-02-01", "--short-notice", "Decision 1")
    assert (len(apex.collect(A, "NOTICE")), apex.collect(B)) == (2, {})
    assert apex.run("deadline", "list", "--json").json["deadlines"] == []


def test_a_curtailment_gives_its_duration_and_force_majeure_is_ended(open_market):
    apex = open_market("apex")
    curtail = "send", "curtailment", "--to", A, "--text", "Repairs.", "--effective", "2025-01-15T14:00"
    assert "give --until" in notice(apex, *curtail, expect=1)
    assert "must end after" in notice(apex, *curtail, "--until", "2025-01-15T13:00", expect=1)
    notice(apex, *curtail, "--until", "2025-01-16T06:00")
    assert f"has not been collected by {A}" in attention(apex), "it takes effect today"
    assert "needs none to end it" in notice(apex, "end", 1, "--text", "Over.", expect=1)

    notice(apex, "send", "force-majeure", "--to", B, "--text", "A flood.")
    assert "Notice 2 (force-majeure) stands" in attention(apex)
    ended = notice(apex, "end", 2, "--text", "It has drained.")
    assert (ended["kind"], [each["retailer_id"] for each in ended["retailers"]]) == (
        "force-majeure-ended",
        [B],
    )
    assert "stands" not in attention(apex)
    assert "already ended" in notice(apex, "end", 2, "--text", "Again.", expect=1)


def test_a_bad_notice_is_refused_and_a_new_kind_is_data(open_market):
    market = open_market("enbridge")
    assert "no retailer" in notice(market, "send", "general", "--to", A, "--to", "9", "--text", "x", expect=1)
    assert "printable" in notice(market, "send", "general", "--all", "--text", "\x1b[2J", expect=1)
    assert "choose from general" in notice(market, "send", "audit", "--all", "--text", "x", expect=1)
    assert "--to or --all" in notice(market, "send", "general", "--text", "x", expect=2)
    assert market.collect(A) == {}

    terms = market.home / "config/distributors/enbridge/notices.toml"
    terms.parent.mkdir(parents=True)
    terms.write_text('[kinds.audit]\ntitle = "Audit"\nperiod = { section = "Z", business_days = 5 }\n')
    assert notice(market, "kinds")[0]["period"] == "5 business days"
    audit = "send", "audit", "--all", "--text", "x", "--effective"
    assert "from 2025-01-22" in notice(market, *audit, "2025-01-21", expect=1)
    assert notice(market, *audit, "2025-01-22")["number"] == 1


def test_a_discontinued_retailers_customers_get_letters(open_market, database_url, tmp_path):
    equs = open_market("equs", database_url)
    known, unknown, leaving = equs.add_sites(3)
    for number, name in enumerate(["Old Name", "=Pat <Lee>"]):
        details = f"{name},780-555-0100,1 Main St,Olds,AB,T4H 1A1,Gate,780-555-0101,NE-1-2-3-W4,,N"
        assert "Accepted: 1" in equs.send(
            A, "UCI", f"UCI,u{number},20250115090000,{A},,0990,{known},{details}\r\n"
        )
    write = "retailer", "letters", A, "--output", tmp_path / "out"
    assert "not discontinued" in equs.run(*write, expect=1).err
    equs.run("retailer", "discontinue", A, "--reason", "Licence lost", "--on", "2025-01-25")
    equs.send(B, "SRR", equs.srr(B, leaving))
    assert f"The customers of {A} are owed a letter" in attention(equs)

    assert equs.run(*write, "--json").json["without_address"] == [unknown]
    assert rows((tmp_path / "out/mailing-list.csv").read_bytes())[1:] == [
        [known, "'=Pat <Lee>", "1 Main St", "Olds", "AB", "T4H 1A1"],
        [unknown, "", "", "", "", ""],
    ]
    page = (tmp_path / "out/letters.html").read_text()
    assert page.count("From 2025-01-25 the default supplier") == 2
    assert "=Pat &lt;Lee&gt;" in page and "service to Aspen Energy" in page
    assert "owed a letter" not in attention(equs)
    assert "already exists" in equs.run(*write, expect=1).err
    with equs.instance.database.read() as db:
        assert [entry.subject for entry in audit_log.matching(db, "mailing list", None, 5)] == [A]
