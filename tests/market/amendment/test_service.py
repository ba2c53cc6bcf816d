import random
from datetime import date
from itertools import pairwise

from gateway.market.amendment.service import served_by
from tests.life import jan, served, timeline


def test_only_the_days_given_change_hands():
    chance = random.Random(13)
    for _ in range(300):
        switches = sorted(chance.sample(range(2, 28), 3))
        site = timeline(served("A", 1), *(served(chance.choice("ABC"), day, str(day)) for day in switches))
        right = {day: site.retailer_on(jan(day)) for day in range(1, 32)}
        for _ in range(3):
            first, end = sorted(chance.sample(range(1, 33), 2))
            retailer = chance.choice("ABC")
            site = served_by(site, retailer, jan(first), jan(end) if end < 32 else date.max)
            right |= dict.fromkeys(range(first, end), retailer)
            assert {day: site.retailer_on(jan(day)) for day in right} == right
            assert all(one.start < following.start for one, following in pairwise(site.service))
            requests = [service.request_id for service in site.service if service.request_id]
            assert len(set(requests)) == len(requests)
