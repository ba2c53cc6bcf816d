"""Each rule of escalation, from facts alone."""

from decimal import Decimal

import pytest

from gateway.prudential import rules
from gateway.prudential import steps as s
from gateway.prudential.steps import Close, Open
from rating.security import Average
from tests.prudential.facts import APEX, EQUS, NOW, TODAY, assessed, day, debt, holding, missed, step

LATE = "2025-03-05"
OVERDUE_SINCE = "overdue since 2025-01-08"
UNMET = missed(s.CALL, "initial", amount=4500, target=4500)
UNMET_REASON = "The call for $4,500.00 (step 1) was not met in time"
UNPAID = missed(s.ARREARS, LATE)
UNREPLACED = missed(s.REPLACEMENT, "instrument 1", target=6500)
ENDING = holding(6500, kind="bond", non_renewal_on=day(-1))


def case(found, *steps, **facts):
    plain = dict.fromkeys(("daily", "restricts", "discontinued", "has_left"), False)
    unknown = dict.fromkeys(("credit_was", "cover_was", "downgraded_on", "average"))
    return rules.Case(found=found, steps=steps, now=NOW, **(plain | unknown | facts))


def moves(rule, found, *steps, **facts):
    return list(rule(case(found, *steps, **facts)))


def ending(found, *steps, **facts):
    """How the last step ends, or None if it stands."""
    return dict(moves(rules._cures, found, *steps, **facts)).get(steps[-1])


def call(terms, cause, reason, amount, target):
    return Open(s.CALL, cause, reason, terms.deadlines.call.section, amount, target, terms.deadlines.call)


def average(exposure, exceeded=True):
    return Average(Decimal(exposure), Decimal(4500), exceeded)


def test_a_cure_comes_before_any_other_move_and_a_sound_retailer_has_none():
    found = assessed(4500, overdue=[debt(1)])
    assert rules.next_move(case(found, UNMET, daily=True)) == Close(UNMET, s.MET)
    assert rules.next_move(case(found, daily=True)).kind == s.ARREARS
    assert rules.next_move(case(assessed(4500), step(s.CALL, outcome=s.MET), daily=True)) is None


@pytest.mark.parametrize(
    ("cause", "found", "facts", "outcome"),
    [
        ("initial", assessed(4499), {}, None),
        ("initial", assessed(4500), {}, s.MET),
        ("initial", assessed(held=[ENDING]), {}, s.MET),
        ("initial", assessed(4500), {"average": average(5000)}, s.MET),
        ("initial", assessed(6000, daily=200), {}, s.MET),
        ("initial", assessed(4500, errors=["no price"]), {}, None),
        ("operator", assessed(5999), {}, None),
        ("average", assessed(5999), {}, None),
        ("average", assessed(4999), {"average": average(5000)}, None),
        ("average", assessed(5000), {"average": average(5000)}, s.MET),
        ("average", assessed(5000, rating="sp:BBB"), {"average": average(10_005_000)}, s.MET),
        ("initial", assessed(10, daily=0), {"discontinued": True}, s.LAPSED),
        ("initial", assessed(6000, daily=0), {"discontinued": True}, s.MET),
    ],
)
def test_a_call_is_met_at_its_target_or_at_a_need_known_to_be_lower(cause, found, facts, outcome):
    assert ending(found, step(s.CALL, cause, target=6000), **facts) == outcome


IN_DEFAULT = step(s.IN_DEFAULT, "step 1", 2, due_at=None)
OWING = assessed(4500, overdue=[debt(70)])


@pytest.mark.parametrize(
    ("found", "steps", "facts", "outcome"),
    [
        (assessed(terms=APEX, held=[ENDING]), [UNREPLACED], {}, None),
        (assessed(6500, terms=APEX, held=[ENDING]), [UNREPLACED], {}, s.MET),
        (OWING, [UNPAID], {}, None),
        (assessed(overdue=[debt(70, 4)]), [UNPAID], {"discontinued": True}, s.MET),
        (assessed(), [UNMET, step(s.DEFAULT_NOTICE, "step 1", 2)], {}, None),
        (assessed(), [UNMET, step(s.DEFAULT_NOTICE, "step 7", 2)], {}, s.MET),
        (assessed(), [step(s.DEFAULT_NOTICE, "step 7")], {"discontinued": True}, s.LAPSED),
        (assessed(5001), [step(s.RELEASE, target=5000)], {}, None),
        (assessed(5001, errors=["no price"]), [step(s.RELEASE, target=5000)], {}, None),
        (assessed(5000), [step(s.RELEASE, target=5000)], {}, s.MET),
        (assessed(4500), [step(s.RELEASE, target=4000)], {}, s.MET),
        (assessed(), [UNMET, step(s.RESTRICTED, number=2)], {"restricts": True}, None),
        (assessed(), [UNMET, step(s.RESTRICTED, number=2)], {}, s.ENDED),
        (assessed(), [step(s.RESTRICTED)], {"restricts": True}, s.ENDED),
        (assessed(), [UNMET, step(s.SUSPENDED, "step 1", 2)], {}, None),
        (OWING, [step(s.SUSPENDED, "step 7")], {}, s.ENDED),
        (OWING, [step(s.SUSPENDED, OVERDUE_SINCE)], {}, None),
        (assessed(), [step(s.SUSPENDED, OVERDUE_SINCE)], {}, s.ENDED),
        (assessed(), [missed(s.DEFAULT_NOTICE), IN_DEFAULT], {}, None),
        (assessed(), [UNREPLACED, IN_DEFAULT], {}, None),
        (assessed(), [UNMET, IN_DEFAULT], {}, s.ENDED),
        (assessed(), [IN_DEFAULT], {"discontinued": True}, s.LAPSED),
        (OWING, [UNPAID, step(s.DRAW, "step 1", 2, amount=70)], {}, None),
        (OWING, [UNPAID, step(s.DRAW, "step 1", 2, amount=71)], {}, s.LAPSED),
        (OWING, [step(s.DRAW, "step 7", amount=70)], {}, s.LAPSED),
        (assessed(), [UNMET, step(s.SUSPENSION, "step 1", 2)], {}, None),
        (assessed(), [UNMET, step(s.SUSPENSION, "step 7", 2)], {}, s.LAPSED),
        (assessed(terms=APEX, overdue=[debt(1, 61)]), [step(s.SUSPENSION, OVERDUE_SINCE)], {}, None),
        (assessed(terms=APEX, overdue=[debt(1, 60)]), [step(s.SUSPENSION, OVERDUE_SINCE)], {}, s.LAPSED),
        (assessed(), [IN_DEFAULT, step(s.DISCONTINUANCE, "step 2")], {}, None),
        (assessed(), [IN_DEFAULT, step(s.DISCONTINUANCE, "step 2")], {"discontinued": True}, s.LAPSED),
        (assessed(), [step(s.DISCONTINUANCE)], {}, s.LAPSED),
        (assessed(), [IN_DEFAULT, step(s.DISCONTINUANCE, "step 9")], {}, s.LAPSED),
        (assessed(4499, ahead=0), [step(s.SHORTFALL)], {}, None),
        (assessed(4500, ahead=101), [step(s.SHORTFALL)], {}, None),
        (assessed(4500, errors=["no price"]), [step(s.SHORTFALL)], {}, None),
        (assessed(4500), [step(s.SHORTFALL)], {}, s.ENDED),
        (assessed(held=[holding(1, last_day=TODAY)]), [step(s.EXPIRY, "instrument 1 2025-03-10")], {}, None),
        (
            assessed(held=[holding(1, last_day=day(1))]),
            [step(s.EXPIRY, "instrument 1 2025-03-10")],
            {},
            s.ENDED,
        ),
    ],
)
def test_a_step_stands_while_its_cause_does(found, steps, facts, outcome):
    assert ending(found, *steps, **facts) == outcome


def test_security_that_is_ending_must_be_replaced_once_if_the_rest_falls_short():
    failed = holding(100, 2, "bond", failed_on=TODAY, counts=Decimal(0))
    found, within = assessed(6499, terms=APEX, held=[ENDING, failed]), APEX.deadlines.replacement
    assert moves(rules._replacements, found) == [
        Open(s.REPLACEMENT, "instrument 1", "Bond R1 will not be renewed", "11.2(7)", 1, 6500, within),
        Open(s.REPLACEMENT, "instrument 2", "The issuer of bond R2 has failed", "11.2(7)", 1, 6500, within),
    ]
    for outcome, left in (("", 1), (s.MET, 1), (s.WITHDRAWN, 1), (s.LAPSED, 2)):
        assert (
            len(moves(rules._replacements, found, step(s.REPLACEMENT, "instrument 1", outcome=outcome)))
            == left
        )
    assert not moves(rules._replacements, assessed(6500, terms=APEX, held=[ENDING]))
    assert not moves(rules._replacements, assessed(held=[ENDING]))


def test_the_first_call_waits_for_a_daily_review():
    reason = "Security is $4,000.00, and the requirement is $4,500.00"
    assert moves(rules._calls, assessed(4000), daily=True) == [call(EQUS, "initial", reason, 500, 4500)]
    assert moves(rules._calls, assessed(), daily=True, cover_was=0)[0].cause == "initial"
    assert not moves(rules._calls, assessed(4000))
    assert not moves(rules._calls, assessed(4000), daily=True, cover_was=4000, credit_was=0)
    assert not moves(rules._calls, assessed(), daily=True, discontinued=True)
    assert not moves(rules._calls, assessed(), UNMET, daily=True)


def test_a_lapse_is_called_at_once_for_what_is_not_already_asked():
    reason = "Security has fallen to $1,000.00, and the requirement is $4,500.00"
    found = moves(rules._calls, assessed(1000), step(s.REPLENISHMENT, target=3000), cover_was=1001)
    assert found == [call(EQUS, "lapse", reason, 1500, 4500)]


def test_a_downgrade_is_called_at_once_and_at_apex_counts_from_its_own_day():
    facts = {"credit_was": 1, "downgraded_on": day(-2)}
    reason = "The rating is now withdrawn, and the requirement is $4,500.00"
    assert moves(rules._calls, assessed(500), **facts) == [call(EQUS, "downgrade", reason, 4000, 4500)]
    reason, within = (
        "The rating is now S&P BB, and the requirement is $6,500.00",
        APEX.deadlines.downgrade_call,
    )
    assert moves(rules._calls, assessed(terms=APEX, rating="sp:BB"), **facts) == [
        Open(s.CALL, "downgrade", reason, "11.2(2)", 6500, 6500, within, day(-2))
    ]


def test_apex_calls_when_the_need_is_a_tenth_above_the_cover():
    facts = {"daily": True, "cover_was": 0}
    reason = "On reassessment the requirement is $6,500.00, and $7,700.00 is outstanding"
    found = assessed(7000, terms=APEX, unpaid=7700)
    assert moves(rules._calls, found, **facts) == [call(APEX, "reassessment", reason, 700, 7700)]
    assert not moves(rules._calls, found)
    assert not moves(rules._calls, assessed(7000, terms=APEX, unpaid=7699), **facts)


def test_equs_calls_on_the_average_and_never_for_less_than_the_requirement():
    def called(found, *more):
        return moves(rules._calls, found, daily=True, cover_was=0, average=average(*more))

    reason = "Over 90 days, obligations averaged $4,950.00 against security and credit of $4,500.00"
    assert called(assessed(4500), 4950) == [call(EQUS, "average", reason, 450, 4950)]
    assert called(assessed(4500, daily=200), 4950)[0].target == 9000
    assert called(assessed(rating="sp:BBB"), 11_000_000)[0].target == 1_000_000
    assert not called(assessed(rating="sp:BBB"), 10_999_999)
    assert not called(assessed(4500), 4950, False)


def test_an_arrears_notice_names_every_debt_and_is_repeated_only_for_a_newer_one():
    found, within = assessed(overdue=[debt(10, 9), debt(20, 7), debt(40)]), EQUS.deadlines.arrears
    notice = Open(s.ARREARS, LATE, "Payment is overdue, the oldest since 2025-03-01", "7.3", 70, 0, within)
    assert moves(rules._arrears, found, daily=True) == [notice]
    assert moves(rules._arrears, found, step(s.ARREARS, "2025-03-04"), daily=True) == [notice]
    assert not moves(rules._arrears, found, step(s.ARREARS, LATE), daily=True)
    assert not moves(rules._arrears, found)


def test_a_draw_is_for_the_debts_named_up_to_the_cover_or_for_the_instrument_not_replaced():
    debts, reason = [debt(70), debt(5, 4)], "The arrears notice (step 1) was not met in time"
    found = assessed(100, overdue=debts)
    assert moves(rules._draws, found, UNPAID) == [Open(s.DRAW, "step 1", reason, "9.9", 70)]
    assert moves(rules._draws, assessed(60, overdue=debts), UNPAID)[0].amount == 60
    assert moves(rules._draws, assessed(100, held=[ENDING]), UNREPLACED)[0].amount == 6500
    assert not moves(rules._draws, assessed(overdue=debts), UNPAID)
    assert not moves(rules._draws, found, step(s.ARREARS, LATE))
    assert not moves(rules._draws, found, UNPAID, step(s.DRAW, "step 1", 2, outcome=s.DECLINED))


def test_a_missed_call_restricts_or_else_proposes_a_suspension():
    found, rest = assessed(terms=APEX), ("step 1", UNMET_REASON, "11.2(5)")
    assert moves(rules._sanctions, found, UNMET, restricts=True) == [Open(s.RESTRICTED, *rest)]
    assert moves(rules._sanctions, found, UNMET) == [Open(s.SUSPENSION, *rest)]
    assert not moves(rules._sanctions, found, UNMET, step(s.RESTRICTED), restricts=True)
    assert not moves(rules._sanctions, found, UNMET, discontinued=True)
    assert not moves(rules._sanctions, found, UNPAID)
    for other in (step(s.SUSPENSION), step(s.SUSPENDED), step(s.SUSPENSION, "step 1", outcome=s.DECLINED)):
        assert not moves(rules._sanctions, found, UNMET, other)


def test_apex_proposes_a_suspension_for_a_debt_over_60_days_late():
    found = assessed(terms=APEX, overdue=[debt(10, 61), debt(5)])
    reason = "Payment due on 2025-01-08 is more than 60 days late"
    assert moves(rules._sanctions, found) == [Open(s.SUSPENSION, OVERDUE_SINCE, reason, "7.7", 15)]
    assert not moves(rules._sanctions, found, step(s.SUSPENSION, OVERDUE_SINCE, outcome=s.DECLINED))
    assert not moves(rules._sanctions, assessed(overdue=[debt(10, 61)]))


def test_a_missed_demand_brings_one_notice_of_default_unless_a_draw_can_pay_it():
    notice = Open(s.DEFAULT_NOTICE, "step 1", UNMET_REASON, "14.1(d)", within=EQUS.deadlines.default)
    assert moves(rules._defaults, assessed(1), UNMET) == [notice]
    assert moves(rules._defaults, assessed(), missed(s.REPLENISHMENT))[0].kind == s.DEFAULT_NOTICE
    assert moves(rules._defaults, assessed(), UNPAID)[0].kind == s.DEFAULT_NOTICE
    assert not moves(rules._defaults, assessed(1), UNPAID)
    assert not moves(rules._defaults, assessed(), UNMET, step(s.DEFAULT_NOTICE, "step 1", 2))


@pytest.mark.parametrize("kind", [s.DEFAULT_NOTICE, s.REPLACEMENT])
def test_a_default_follows_and_then_one_proposal_to_discontinue(kind):
    found, reason = assessed(), f"The {kind} (step 1) was not met in time"
    assert moves(rules._defaults, found, missed(kind)) == [Open(s.IN_DEFAULT, "step 1", reason, "9.9")]
    proposal = Open(s.DISCONTINUANCE, "step 2", "The retailer is in default under section 9.9", "14.2")
    assert moves(rules._defaults, found, missed(kind), IN_DEFAULT) == [proposal]
    assert not moves(rules._defaults, found, IN_DEFAULT, discontinued=True)
    for outcome in (s.DECLINED, s.CONFIRMED):
        assert not moves(
            rules._defaults, found, IN_DEFAULT, step(s.DISCONTINUANCE, "step 2", outcome=outcome)
        )


def test_what_is_spare_is_released_after_an_upgrade_or_on_leaving():
    found = assessed(3000, terms=APEX, rating="sp:A")
    rest = "11.2(3)", 1000, 2000, APEX.deadlines.release
    assert moves(rules._release, found, credit_was=0, has_left=True) == [
        Open(s.RELEASE, "upgrade", "The rating is now S&P A", *rest),
        Open(s.RELEASE, "left", "No site is served, and nothing is owed", *rest),
    ]
    assert not moves(rules._release, found)
    assert not moves(rules._release, found, credit_was=found.credit)
    assert not moves(rules._release, assessed(4500), has_left=True)
    for kind in (s.RELEASE, s.ARREARS):
        assert not moves(rules._release, found, step(kind), has_left=True)


def test_an_expiry_is_warned_of_once_from_30_days_before():
    held = [holding(5, last_day=day(30)), holding(5, 2, last_day=day(31))]
    found = assessed(4500, held=[*held, holding(5, 3, last_day=day(-1), counts=Decimal(0))])
    cause, reason = "instrument 1 2025-04-09", "Cash R1, for $5.00, expires after 2025-04-09"
    assert moves(rules._warnings, found, credit_was=0) == [Open(s.EXPIRY, cause, reason, "Appendix B")]
    assert not moves(rules._warnings, found, step(s.EXPIRY, cause), daily=True)
    assert not moves(rules._warnings, found)


def test_a_shortfall_now_or_ahead_is_warned_of_unless_it_has_been_called():
    now = Open(s.SHORTFALL, "", "Security of $4,400.00 is $100.00 less than is needed", "Appendix B", 100)
    ahead = Open(
        s.SHORTFALL, "", "Security is expected to fall short from about 2025-03-21", "Appendix B", 45
    )
    assert moves(rules._warnings, assessed(4400), daily=True) == [now]
    assert moves(rules._warnings, assessed(4950, ahead=130), daily=True) == [ahead]
    assert not moves(rules._warnings, assessed(), daily=True, discontinued=True)
    for kind in (s.SHORTFALL, s.CALL):
        assert not moves(rules._warnings, assessed(), step(kind), daily=True)
