"""Forms and uploads, sent to a running daemon on both databases."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.portal.offer import forget_old_sends
from gateway.store import blobs, books, customers, journal, portal_sends, requests
from tests.console.desk import MARKUP, configure, csv_file, entries
from tests.console.forms import marked, typed
from tests.portal.browsing import HTTPS, PortalClient, add_logins
from tests.support import A, B, Market, wait_for

CUSTOMER = {
    "customer_name": f'=Pat "Sample", {MARKUP}',
    "customer_phone": "+1 780 555 0100",
    "mailing_address": "Box 1; é|€",
    "city": "Leduc",
    "province": "AB",
    "postal_code": "T9E 1A1",
    "site_contact": "Gate house",
    "site_phone": "780-555-0101",
    "legal_land_description": "NE-1-2-3-W4",
    "critical_supply": "yes",
}


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def served(request, tmp_path_factory):
    url = "" if request.param == "sqlite" else request.getfixturevalue("cluster").new_database()
    market = Market(tmp_path_factory.mktemp("send"), url)
    market.sites = market.add_sites(12)
    market.clock("2025-02-01T09:00")
    market.load("reads", f"site_id,start,end,usage\n{market.sites[0]},2025-01-01,2025-01-31,600\n")
    market.run("bill", "--through", "2025-01-31")
    market.clock("2025-06-02T09:00")
    add_logins(market)
    configure(market, "[portal]\nupload_bytes = 20000")
    with market.serving(*HTTPS) as daemon:
        yield market, PortalClient(daemon, "ann"), PortalClient(daemon, "ben")
        assert "Traceback" not in daemon.log
    market.run("audit")
    market.instance.database.close()


def last_arrival(market):
    with market.instance.database.read() as db:
        return journal.totals(db)["files"]


def outcome(market, reply):
    """The file that a reply leads to, once it is handled, and the reasons for its refusals."""
    assert reply.status == 303, reply.words
    arrival = int(reply.location.removeprefix("/portal/files/"))

    def handled():
        with market.instance.database.read() as db:
            entry = journal.known(db, arrival)
            return entry.state != "waiting" and (entry, [r.reason for r in requests.refusals_of(db, arrival)])

    return wait_for(handled)


def press(client, page, button, **entered):
    address, values = client.fill(page, button, **entered)
    return client.post(address, **values)


def content_of(market, entry):
    with market.instance.database.read() as db:
        return b"".join(blobs.chunks(db, entry.blob_id)).decode()


def check(client, content, name="mine.csv", **more):
    return client.follow(client.upload("/portal/send", file=csv_file(content, name), **more))


def test_an_enrolment_is_an_ordinary_file_with_an_ordinary_answer(served):
    market, _, ben = served
    site = market.sites[1]
    entry, refusals = outcome(
        market, press(ben, f"/portal/send/enrolment?site={site}", "Send", reference="a,b")
    )
    assert (entry.kind, entry.retailer_id, entry.via, refusals) == ("SRR", B, "portal user ben", [])
    market.run("validate", market.file(content_of(market, entry), entry.name))
    [answer] = market.records(B, "SRN")
    assert (answer["site_id"], answer["status"], answer["reference"]) == (site, "0000", "a,b")


@pytest.mark.parametrize(
    ("form", "serial", "entered", "kind", "refusals"),
    [
        ("de-enrolment", 2, {"de_enrol_reason": "drop", "requested_date": "2025-06-20"}, "DSR", []),
        ("disconnect", 3, {"disconnect_reason": "vacant", "message": "Dog,\r\nin yard"}, "DER", []),
        ("energize", 4, {}, "ENR", ["already_energized"]),
        ("off-cycle-read", 4, {"contact": "Pat"}, "ROR", []),
        ("usage", 4, {"consent": "C-1"}, "RFU", []),
    ],
)
def test_each_form_meets_the_rules_of_its_transaction(served, form, serial, entered, kind, refusals):
    market, ann, _ = served
    reply = press(ann, f"/portal/send/{form}", "Send", site_id=market.sites[serial], **entered)
    entry, found = outcome(market, reply)
    assert (entry.kind, entry.records, found) == (kind, 1, refusals)


def test_a_refused_form_keeps_what_was_typed_and_text_arrives_as_typed(served):
    market, ann, ben = served
    good, before = CUSTOMER | {"site_id": market.sites[5]}, last_arrival(market)
    for name, wrong, said in (
        ("site_id", f"{market.sites[5]},x", "is not 13 digits"),
        ("site_id", market.site(999), "catalogue"),
        ("site_phone", "", "required"),
        ("postal_code", "x" * 21, "at most 20 characters"),
    ):
        page = press(ann, "/portal/send/customer", "Send", **good | {name: wrong})
        assert marked(page)[0] == name and said in marked(page)[1]
        assert typed(page, "Send").items() >= (good | {name: wrong}).items() and MARKUP not in page.text
    assert last_arrival(market) == before
    entry, refusals = outcome(market, press(ann, "/portal/send/customer", "Send", **good))
    assert not refusals and ',"=' not in content_of(market, entry) and ",+" not in content_of(market, entry)
    with market.instance.database.read() as db:
        assert customers.of_site(db, market.sites[5])[0].details.items() >= CUSTOMER.items()
    again, looks = (
        f"/portal/send/customer?site={market.sites[5]}",
        entries(market, "customer information viewed"),
    )
    assert typed(ann.get(again), "Send").items() >= good.items() and "Leduc" not in ben.get(again).text
    assert len(entries(market, "customer information viewed")) == len(looks) + 1


def test_pressing_send_many_times_makes_one_request_and_a_changed_form_makes_another(served):
    market, ann, _ = served
    address, values = ann.fill("/portal/send/off-cycle-read", "Send", site_id=market.sites[6])
    before = last_arrival(market)
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(lambda _: ann.post(address, **values), range(4)))
    assert {reply.location for reply in replies} == {f"/portal/files/{before + 1}"}
    assert not outcome(market, ann.post(address, **values | {"site_id": market.sites[7]}))[1]
    assert last_arrival(market) == before + 2


@pytest.mark.parametrize("lost", ["DELETE FROM forms_sent", "UPDATE forms_sent SET go_to = ''"])
def test_a_form_is_sent_once_although_only_the_write_that_sent_it_was_kept(served, lost):
    market, ann, _ = served
    address, values = ann.fill("/portal/send/usage", "Send", site_id=market.sites[6], consent="C-2")
    first = ann.post(address, **values)
    with market.instance.database.write() as db:
        db.exec_driver_sql(lost)
    assert ann.post(address, **values).location == first.location == f"/portal/files/{last_arrival(market)}"


def test_a_retailer_accepts_and_disputes_its_own_invoice_and_no_other(served):
    market, ann, ben = served
    assert "no invoices" in ben.get("/portal/send/dispute?invoice=1").words
    before = last_arrival(market)
    assert ben.post("/portal/send/dispute", invoice="1", bill_reason="Mine").status == 422
    assert last_arrival(market) == before
    assert not outcome(market, press(ann, "/portal/send/accept?invoice=1", "Accept"))[1]
    rejection = press(ann, "/portal/send/reject?invoice=1", "Reject", bill_reason="Torn")
    assert outcome(market, rejection)[1] == ["bill_file_answered"]
    page = press(ann, "/portal/send/dispute?invoice=1", "Send", bill_reason="x", record_id="1,2")
    assert marked(page)[0] == "record_id"
    assert not outcome(market, press(ann, "/portal/send/dispute?invoice=1", "Send", bill_reason="-5 kWh"))[1]
    with market.instance.database.read() as db:
        assert [(d.retailer_id, d.invoice_number, d.reason) for d in books.find_disputes(db)] == [
            (A, 1, "-5 kWh")
        ]


def test_a_refused_request_is_corrected_and_sent_again(served):
    market, ann, ben = served
    entered = {"site_id": market.sites[9], "de_enrol_reason": "revoke", "requested_date": "2025-06-20"}
    sent = press(ann, "/portal/send/de-enrolment", "Send", **entered)
    entry, refusals = outcome(market, sent)
    again = f"/portal/send/de-enrolment?again={entry.arrival}-1"
    pages = sent.location, f"/portal/requests/{entry.arrival}/1"
    assert refusals and all(f'href="{again}"' in ann.get(page).text for page in pages)
    assert entered.items() <= typed(ann.get(again), "Send").items()
    assert ben.get(again).status == ann.get(again.replace("de-enrolment", "energize")).status == 404
    sent = press(ann, again, "Send", de_enrol_reason="drop")
    assert not outcome(market, sent)[1] and "send again" not in ann.get(sent.location).words

    entry, refusals = outcome(
        market, press(ann, "/portal/send/dispute?invoice=1", "Send", bill_reason="x", record_id="5")
    )
    filled = typed(ann.get(f"/portal/send/dispute?again={entry.arrival}-1"), "Send")
    assert refusals and (filled["invoice"], filled["bill_reason"].strip()) == ("1", "x")


def test_nothing_leads_to_a_site_that_was_never_ours_or_to_settlement_that_is_not_done(served):
    market, _, ben = served
    site = market.sites[11]
    market.run("bill", "charge", "meter_test", "--retailer", B, "--site", site, "--amount", "100")
    invoices = market.run("bill", "--through", "2025-06-02", "--json").json["invoices"]
    [number] = [each["number"] for each in invoices if each["retailer_id"] == B]
    page = ben.get(f"/portal/invoices/{number}")
    assert site in page.words and f"/portal/sites/{site}" not in page.text
    assert "/portal/settlement" not in page.text


def test_an_upload_shows_its_faults_and_is_taken_only_when_confirmed(served):
    market, ann, ben = served
    content = market.srr(B, market.sites[8]) + market.srr(B, MARKUP) + market.srr(A, market.sites[9])
    before = last_arrival(market)
    page = check(ben, content)
    assert "2 of 3 records would be refused" in page.words and "is not 13 digits" in page.words
    assert MARKUP not in page.text and entries(market, "upload's faults viewed")
    address, values = ben.fill(page, "Send it as it is")
    assert (ann.get(address).status, ann.post(address).status) == (404, 404)
    ann.post(f"{address}/discard")
    assert last_arrival(market) == before
    entry, refusals = outcome(market, ben.post(address, **values))
    assert (entry.accepted, refusals) == (1, ["field_invalid", "wrong_retailer"])
    assert content_of(market, entry) == content and entry.name.startswith(f"SRR_{B}_0990_")
    assert ben.post(address).location == ben.get(address).location == f"/portal/files/{before + 1}"
    assert "already been sent" in ben.post(f"{address}/discard").words


def test_a_file_that_cannot_be_sent_is_refused_at_once(served):
    market, ann, _ = served
    line = market.srr(A, market.sites[9])
    for content, name, said in (
        ("", "a.csv", "something in it"),
        ("Dear sirs", "a.csv", "known transaction type"),
        (line, market.name("SRR", B), f"named as from {B}"),
        (line, market.name("SRN", A), "the distributor sends"),
        ("x" * 20_001, "a.csv", "limit of 20,000 bytes"),
    ):
        field, fault = marked(check(ann, content, name))
        assert field == "file" and said in fault
    reply = check(ann, "x" * 200_000)
    assert reply.status == 413 and "too large" in reply.words


def test_the_check_of_a_file_that_is_wrong_throughout_stops(served):
    ann = served[1]
    page = check(ann, "SRR,1\r\n" * 1500)
    assert "stopped at 1,000 faulty records" in page.words and "Send it" not in page.words
    press(ann, page, "Discard")


def test_a_certification_file_goes_to_the_test_area(served):
    market, _, ben = served
    page = check(ben, market.srr(B, market.sites[9]), test="on")
    assert outcome(market, press(ben, page, "Send the file"))[0].area == "test"
    assert (
        outcome(market, press(ben, check(ben, "?", "START.txt", test="on"), "Send the file"))[0].name
        == "START.txt"
    )


def test_the_limits_and_bars_of_the_other_transports_hold(served):
    market, _, ben = served
    gus = PortalClient(ben.daemon, "gus")
    gus.post("/portal/retailers", retailer=B)
    market.run("retailer", "discontinue", B, "--reason", "Unpaid")
    entry, refusals = outcome(market, press(gus, "/portal/send/enrolment", "Send", site_id=market.sites[10]))
    assert (entry.retailer_id, entry.via) == (B, "portal user gus agent backoffice")
    assert refusals == ["retailer_discontinued"]
    market.run("retailer", "transport", B, "--files-per-minute", "1", "--file-bytes", "10")
    assert "1 files a minute" in press(ben, "/portal/send/enrolment", "Send", site_id=market.sites[10]).words
    assert "limit of 10 bytes" in marked(check(ben, market.srr(B, market.sites[10])))[1]


def test_an_upload_that_is_discarded_or_forgotten_leaves_nothing(served):
    market, ann, _ = served
    first, _ = (check(ann, market.srr(A, market.sites[11])) for _ in range(2))
    with market.instance.database.read() as db:
        held = portal_sends.unconfirmed(db, A)
    assert "Nothing was sent" in ann.follow(press(ann, first, "Discard")).words
    forget_old_sends(market.instance)
    assert ann.get("/portal/send").text.count("/portal/send/file/") == 1
    market.clock("2025-06-03T10:00")
    forget_old_sends(market.instance)
    with market.instance.database.read() as db:
        assert len(held) == 2 and not any(list(blobs.chunks(db, each.blob_id)) for each in held)
