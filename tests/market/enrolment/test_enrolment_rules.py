import pytest

from gateway.exchange.handler import Verdict
from gateway.market.enrolment import de_enrolment, rules, switches
from gateway.store.de_enrolments import PENDING, DeEnrolment
from gateway.store.retailers import Retailer
from gateway.store.sites import Service
from tests.life import jan, served, timeline
from tests.support import ROOT
from transactions.ids import make_site_id
from transactions.profile import load_profile
from transactions.requests import EnrolmentRequest

PROFILE = load_profile(
    [*ROOT.glob("config/markets/common/*.toml"), *ROOT.glob("config/markets/electricity/*.toml")]
)
REQUEST = EnrolmentRequest("77", "site", "DE", "account")
ME = Retailer("ME", "Me", qualified=True, in_default=False, added_at=0)
SENDER = rules.Sender(
    ME,
    False,
    None,
    PROFILE,
    arrived=jan(15),
    earliest_switch=jan(16),
    default_supplier="DEFAULT",
    closed_rates=frozenset(),
)
ALREADY_ENROLLED = Verdict("already_enrolled", "site_id")
NOT_OF_RECORD = Verdict("not_retailer_of_record", "site_id")
DISCONTINUED = Verdict("retailer_discontinued", "retailer_id")


def fall(retailer, day):
    return DeEnrolment(1, "site", retailer, jan(day), "drop", 0, PENDING, None)


def decide(*service, sender=SENDER, leaving=None, request=REQUEST):
    """The refusal, or the day of the switch and whether it overtakes the de-enrolment."""
    application = rules.ask(sender, request, timeline(*service) if service else None, leaving)
    return rules.objection(application) or (
        rules.accept(application).start.day,
        application.overtakes is not None,
    )


def pending(text):
    return Verdict("enrolment_pending", "site_id", text)


def test_an_accepted_enrolment_is_the_service_that_was_asked_for():
    application = rules.ask(SENDER, REQUEST, timeline(served("A", 1)), None)
    assert rules.objection(application) is None
    assert rules.accept(application) == Service("site", jan(16), "ME", "account", "DE", "77")


@pytest.mark.parametrize(("today", "lead_days", "day"), [(15, 1, 16), (15, 3, 18), (16, 1, 16), (20, 1, 20)])
def test_the_earliest_switch_counts_from_arrival_and_is_never_past(today, lead_days, day):
    assert rules.earliest_switch(jan(15), jan(today), lead_days) == jan(day)


def test_an_unlisted_site_is_unknown_or_mistyped():
    site = make_site_id(PROFILE, "0990", 1)
    mistyped = site[:-1] + str((int(site[-1]) + 1) % 10)
    assert decide(request=REQUEST._replace(site_id=site)) == Verdict("site_unknown", "site_id", site)
    assert decide(request=REQUEST._replace(site_id=mistyped)).reason == "site_mistyped"


def test_the_retailers_standing_comes_before_anything_about_the_site():
    sender = SENDER._replace(discontinued=True)
    assert decide(sender=sender) == DISCONTINUED
    sender = sender._replace(retailer=ME._replace(in_default=True))
    assert decide(sender=sender) == Verdict("retailer_in_default", "retailer_id")
    assert decide(sender=sender._replace(barred=Verdict("service_suspended"))).reason == "service_suspended"


@pytest.mark.parametrize(
    ("latest", "outcome"),
    [
        (served("B", 16, "1"), pending("another retailer's arrived first, and takes effect on 2025-01-16")),
        (served("ME", 16, "1"), pending("your own arrived first, and takes effect on 2025-01-16")),
        (served("B", 15, "1"), (16, False)),
        (served("ME", 15, "1"), ALREADY_ENROLLED),
    ],
)
def test_first_come_first_served_until_the_switch_date(latest, outcome):
    assert decide(served("A", 1), served("C", 5, "9"), latest) == outcome


@pytest.mark.parametrize("leaver", ["A", "ME"])
@pytest.mark.parametrize("day", [16, 25])
def test_an_enrolment_in_time_overtakes_a_de_enrolment(leaver, day):
    service = served("C", 1), served(leaver, 5, "1"), served("DEFAULT", day)
    assert decide(*service, leaving=fall(leaver, day)) == (16, True)


def test_an_enrolment_too_late_to_overtake_leaves_default_supply_its_day():
    slow = SENDER._replace(earliest_switch=jan(17))
    assert decide(served("A", 1), served("DEFAULT", 16), sender=slow, leaving=fall("A", 16)) == (17, False)
    assert decide(served("A", 1), served("DEFAULT", 16)) == (17, False)


def test_a_de_enrolment_is_overtaken_once_and_only_if_nothing_follows_it():
    assert decide(served("A", 1), served("ME", 16, "1"), leaving=fall("A", 16)).reason == "enrolment_pending"
    service = served("A", 1), served("DEFAULT", 16), served("B", 17, "1"), served("DEFAULT", 20)
    assert decide(*service, leaving=fall("A", 16)) == (21, False)


@pytest.mark.parametrize(("energized", "word"), [(True, "yes"), (False, "no")])
def test_a_file_that_names_a_site_twice_wins_it_once(energized, word):
    old, leaving = served("A", 5, "1"), fall("A", 20)
    site = timeline(served("C", 1), served("B", 3, "2"), old, served("DEFAULT", 20), energized=energized)
    site = site._replace(site=site.site._replace(profile_class="P", loss_class="L"))
    requests = [REQUEST._replace(site_id="0990000000000"), REQUEST, REQUEST]
    [unlisted, first, second], won = switches.decide(SENDER, requests, {"site": site}, {"site": leaving}, {})
    assert unlisted.reason.startswith("site_")
    assert first == Verdict(values=(jan(16), "P", "L", word))
    assert second == pending("your own arrived first, and takes effect on 2025-01-16")
    assert won == [switches.Switch(old, Service("site", jan(16), "ME", "account", "DE", "77"), leaving)]


@pytest.mark.parametrize(
    ("retailer", "service", "verdict"),
    [
        ("A", [], None),
        ("B", [served("B", 15, "1")], None),
        ("A", [served("B", 15, "1")], NOT_OF_RECORD),
        ("B", [served("B", 16, "1")], NOT_OF_RECORD),
        ("DEFAULT", [served("DEFAULT", 10)], Verdict("on_default_supply", "site_id")),
        ("A", [served("B", 16, "1"), served("DEFAULT", 20)], pending("it takes effect on 2025-01-16")),
        (
            "A",
            [served("DEFAULT", 16), served("B", 20, "1")],
            Verdict("de_enrolment_pending", "site_id", "for 2025-01-16; revoke it to give another date"),
        ),
    ],
)
def test_objections_to_a_de_enrolment(retailer, service, verdict):
    assert de_enrolment.objection(timeline(served("A", 1), *service), retailer, jan(15), "DEFAULT") == verdict


def test_objections_to_revoking_one():
    def revoke(leaving, *later, retailer="A", discontinued=False):
        site = timeline(served("A", 1), served("DEFAULT", 16), *later)
        return de_enrolment.objection_to_revoking(site, retailer, jan(15), leaving, discontinued)

    assert revoke(fall("A", 16)) is None
    assert revoke(fall("A", 16), retailer="B") == NOT_OF_RECORD
    for other in (None, fall("B", 16), fall("A", 15)):
        assert revoke(other) == Verdict("nothing_to_revoke", "site_id")
    assert revoke(fall("A", 16), discontinued=True) == DISCONTINUED
    assert revoke(fall("A", 16), served("B", 17, "1")) == pending("it takes effect on 2025-01-17")
