import pytest
from lxml import etree

from tests.life import der
from tests.support import A, B, run


def srr(site, number, more=""):
    return (
        f"<SRR><site_id>{site}</site_id><transaction_id>{number}</transaction_id>"
        f"<created_at>20250115090000</created_at><retailer_id>{B}</retailer_id>"
        f"<distributor_id>0990</distributor_id>{more}</SRR>"
    )


def send(life, content):
    return life.send(B, "SRR", content, life.name("SRR", B).replace(".CSV", ".xml"))


def test_xml_is_decided_as_csv_is_and_a_bad_record_stops_no_other(each):
    one, two, three = (each.add() for _ in range(3))
    records = [
        srr(
            one,
            "T1",
            "<!-- a comment --><account_number>A&amp;B, <![CDATA[<1>]]></account_number><priority/>",
        ),
        srr("12", "T2"),
        srr(two, "T3", "<colour>red</colour>"),
        srr(two, "T4", f"<site_id>{three}</site_id>"),
        "<DSR/>",
        srr(three, "T5"),
    ]
    receipt = send(each, f"<SRRFile>{''.join(records)}</SRRFile>".encode("utf-16"))
    assert "Accepted: 2\r\nRefused: 4" in receipt and "colour" in receipt
    answers = each.records(B, "SRN")
    assert [r["status"] for r in answers] == ["0000", "9004", "9070", "9070", "0000"]
    assert answers[0]["account_number"] == "A&B, <1>"
    assert "Repeated: 1" in each.send(B, "SRR", each.srr(B, three, "T5"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY x "xx"><!ENTITY y "&x;&x;">]><SRRFile>&y;</SRRFile>', "DOCTYPE"),
        ("<SRRFile>" + "<a>" * 100_000, "nested too deep"),
        ("<SRRFile><SRR>" + "<a/>" * 100_000, "more than 200 fields"),
        ("<SRRFile><SRR><a>" + "x" * 100_000, "longer than 16,384"),
        ("<SRRFile>RECORD<SRR>", "not well formed"),
        ("<SRRFile>RECORD<x:SRR/></SRRFile>", "not well formed"),
        ("<SRRFile>RECORD&nbsp;</SRRFile>", "not well formed"),
        ("<SRRFile>RECORD SRR,1</SRRFile>", "outside any record"),
        ("<DSRFile>RECORD</DSRFile>", "not SRRFile"),
        ("<SRRFile/>", "empty"),
    ],
    ids=lambda value: value[:24],
)
def test_unsound_xml_is_refused_whole(equs, content, cause):
    site = equs.add()
    receipt = send(equs, content.replace("RECORD", srr(site, "T1")))
    assert "Result: unreadable" in receipt and cause in receipt
    assert equs.service(site) == [("01-01", A)]


def test_a_retailer_that_chose_xml_gets_valid_xml_that_converts_without_loss(each):
    site = each.add("yes")
    each.run("retailer", "format", B, "--encoding", "xml")
    each.send(B, "SRR", each.srr(B, site, account='"<é> ""&"", x"') + each.srr(B, "bad"))
    each.clock("2025-02-01T09:00")
    each.ask(der(B, site))
    each.read(site, "2025-01-01", "2025-01-31", 620)
    each.read(site, "2025-02-01 00:00", "2025-02-01 01:00", 1)
    each.send(B, "RFU", f"RFU,U1,20250115090000,{B},0990,{site},C\r\n")
    each.bill("2025-01-31")
    schema = etree.XMLSchema(etree.fromstring(run("xsd").out.encode()))
    files = {name: content for name, content in each.collect(B).items() if not name.startswith("INV")}
    assert {name[:3] + name[-4:] for name in files} == {
        f"{k}.XML" for k in ("SRN", "DEF", "DCM", "DIM", "HUF", "TBF")
    }
    csv, xml = each.folder / "there.csv", each.folder / "back.xml"
    for name, content in files.items():
        schema.assertValid(etree.fromstring(content))
        run("convert", each.file(content, name), "--output", csv)
        run("convert", csv, "--output", xml)
        assert xml.read_bytes() == content
        if name.startswith("TBF"):
            run("bill", "check", each.folder / name)
        if name.startswith("SRN"):
            assert etree.fromstring(content).findtext("SRN/account_number") == '<é> "&", x'
    assert all(name.endswith(".CSV") for name in each.collect(A, "SRO"))
    each.run("audit")


def test_a_file_with_a_fault_is_not_converted(equs):
    target = equs.folder / "out.xml"
    refusal = run(
        "convert", equs.file(equs.srr(B, equs.site(1)) + equs.srr(B, "bad")), "--output", target, expect=1
    )
    assert "line 2: site_id" in refusal.err and not target.exists()
