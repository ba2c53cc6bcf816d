"""The made-up facts of one attempt. They are stored, so any node can build the same market from them."""

import random
from collections.abc import Callable, Iterator
from datetime import date, datetime

from gateway.compliance.plan import BILL_FILE, ECHO, NOMINATION, SETTLED_HOURS, Group, Plan, Test
from gateway.gas.balancing.terms import nomination_terms
from gateway.instance.configuration import Model
from gateway.instance.home import Instance
from gateway.instance.market_time import DAY
from transactions.ids import make_site_id
from transactions.profile import Profile

SITES_A_BILL = 3
_SITES_A_CASE = {BILL_FILE: SITES_A_BILL, SETTLED_HOURS: 3}
_SKIPPED = (1, 3)
_random = random.SystemRandom()


class Case(Model):
    """A site, bill file or gas day that the retailer must act on or leave."""

    group: int
    site_ids: tuple[str, ...]
    # For a bill file: its number and length, its header's ID, and the ID of a charge that is wrong.
    number: int = 0
    records: int = 0
    bill_file_id: str = ""
    record_id: str = ""
    gas_day: date | None = None

    @property
    def key(self) -> str:
        return self.bill_file_id or str(self.gas_day or self.site_ids[0])


class Scenario(Model):
    """It keeps the test as it was, so that an edit of the plan cannot fail an attempt already open."""

    test: Test
    clock: datetime
    cases: tuple[Case, ...] = ()
    echo: str = ""

    @property
    def key_field(self) -> str:
        if self.test.send == NOMINATION:
            return "gas_day"
        return "bill_file_id" if self.test.given == BILL_FILE else "site_id"

    def group_of(self, case: Case) -> Group:
        return self.test.groups[case.group]


def invent(
    instance: Instance, plan: Plan, test: Test, records: int, is_live: Callable[[str], bool]
) -> Scenario:
    clock = test.clock or plan.clock
    if test.send == ECHO:
        lines = (f"{n},{_random.getrandbits(96):024x},Café\r\n" for n in range(1, records + 1))
        return Scenario(test=test, clock=clock, echo="".join(lines))
    groups = [
        index
        for index, group in enumerate(test.groups)
        for _ in range(group.count or (_random.randint(*_SKIPPED) + 1 if group.skip else records))
    ]
    _random.shuffle(groups)
    fresh = _site_ids(instance.profile, instance.id, is_live)
    each = _SITES_A_CASE.get(test.given, 1)
    numbers = _random.sample(range(9_000_000, 10_000_000), len(groups))
    cases = [
        Case(group=index, site_ids=tuple(next(fresh) for _ in range(each)), number=number)
        for index, number in zip(groups, numbers, strict=True)
    ]
    if test.send == NOMINATION:
        cases = _with_gas_days(instance, test, clock, cases)
    return Scenario(test=test, clock=clock, cases=tuple(cases))


def _with_gas_days(instance: Instance, test: Test, clock: datetime, cases: list[Case]) -> list[Case]:
    """Those to be nominated get open days. The others get past ones only if the open ones run out."""
    today = instance.calendar.day_of(instance.calendar.instant(clock))
    ahead = list(range(nomination_terms(instance).days_ahead + 1))
    _random.shuffle(ahead)
    offsets = [*ahead, *range(-1, -len(cases), -1)]
    wanted_first = sorted(cases, key=lambda case: bool(test.groups[case.group].skip))
    days = {case.number: today + DAY * offset for case, offset in zip(wanted_first, offsets, strict=False)}
    return [case.model_copy(update={"gas_day": days[case.number]}) for case in cases]


def _site_ids(profile: Profile, distributor_id: str, is_live: Callable[[str], bool]) -> Iterator[str]:
    """From the top tenth of the serial numbers, and never one in the live catalogue."""
    end, used = 10 ** (profile.fields["site_id"].size - len(distributor_id) - 1), set()
    while True:
        site_id = make_site_id(profile, distributor_id, _random.randrange(end - end // 10, end))
        if site_id not in used and not is_live(site_id):
            used.add(site_id)
            yield site_id
