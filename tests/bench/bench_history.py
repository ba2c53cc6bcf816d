"""A bill run should take no longer for all the months that were billed before it."""

from datetime import date

from gateway.billing.run import bill
from gateway.instance.home import Instance
from rating.periods import DAY, add_months


def bill_through(home, day):
    return bill(Instance.open(home), day, "bench").bills


def last_month(bench, count, months):
    """The time to bill one month, after this many were read and billed."""
    first = add_months(date(2027, 1, 1), -months)
    market = bench.market(f"history{months}", time="2027-02-01T09:00")
    sites = market.add_sites(count, since=first)
    for n in range(months + 1):
        start, end = add_months(first, n), add_months(first, n + 1) - DAY
        lines = (f"{site},{start},{end},{400 + (n + k) % 900}.{k % 9 + 1}\n" for k, site in enumerate(sites))
        market.load("reads", "site_id,start,end,usage\n" + "".join(lines))
        if n < months:
            market.run("bill", "--through", end)
    timing = bench.timed(bill_through, market.home, end, repeats=3)
    assert timing.result == count
    return timing.seconds


def run(bench):
    count = bench.sites // 5
    ratio = last_month(bench, count, 24) / last_month(bench, count, 1)
    bench.report(
        f"Bill run after 24 months against 1, {count:,} sites",
        f"{ratio:.2f} times",
        "1.5 or less",
        ratio <= 1.5,
    )
