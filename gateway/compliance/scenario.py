"""The made-up facts of one attempt. They are stored, so any node can build the same market from them."""

import random
from collections.abc import Callable, Iterator
from datetime import datetime

from gateway.compliance.plan import BILL_FILE, ECHO, Group, Plan, Test
from gateway.instance.configuration import Model
from transactions.ids import make_site_id
from transactions.profile import Profile

SITES_A_BILL = 3
_SKIPPED = (1, 3)
_random = random.SystemRandom()


class Case(Model):
    """A site, or for a test of bills a bill file, that the retailer must act on or leave."""

    group: int
    site_ids: tuple[str, ...]
    # For a bill file: its number and length, its header's ID, and the ID of a charge that is wrong.
    number: int = 0
    records: int = 0
    bill_file_id: str = ""
    record_id: str = ""

    @property
    def key(self) -> str:
        return self.bill_file_id or self.site_ids[0]


class Scenario(Model):
    """It keeps the test as it was, so that an edit of the plan cannot fail an attempt already open."""

    test: Test
    clock: datetime
    cases: tuple[Case, ...] = ()
    echo: str = ""

    @property
    def key_field(self) -> str:
        return "bill_file_id" if self.test.given == BILL_FILE else "site_id"

    def group_of(self, case: Case) -> Group:
        return self.test.groups[case.group]


def invent(
    profile: Profile,
    distributor_id: str,
    plan: Plan,
    test: Test,
    records: int,
    is_live: Callable[[str], bool],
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
    fresh, each = _site_ids(profile, distributor_id, is_live), SITES_A_BILL if test.given == BILL_FILE else 1
    numbers = _random.sample(range(9_000_000, 10_000_000), len(groups))
    cases = (
        Case(group=index, site_ids=tuple(next(fresh) for _ in range(each)), number=number)
        for index, number in zip(groups, numbers, strict=True)
    )
    return Scenario(test=test, clock=clock, cases=tuple(cases))


def _site_ids(profile: Profile, distributor_id: str, is_live: Callable[[str], bool]) -> Iterator[str]:
    """From the top tenth of the serial numbers, and never one in the live catalogue."""
    end, used = 10 ** (profile.fields["site_id"].size - len(distributor_id) - 1), set()
    while True:
        site_id = make_site_id(profile, distributor_id, _random.randrange(end - end // 10, end))
        if site_id not in used and not is_live(site_id):
            used.add(site_id)
            yield site_id
