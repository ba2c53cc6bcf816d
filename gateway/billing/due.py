"""Decides which of a site's periods are billed now, which wait, and which lack a read."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.billing.basis import reads_in
from gateway.billing.periods import Cut, Site, cuts
from gateway.billing.terms import BillingTerms
from gateway.instance.market_time import DAY, MarketCalendar
from gateway.sites.timeline import Timeline
from gateway.store.sites import ALWAYS
from rating.periods import add_months, days_in_season
from rating.tariff import Tariff


class Due(NamedTuple):
    """The next run looks at the site from `resume`. `set_aside` says which days lack a read."""

    cuts: list[Cut]
    resume: date
    set_aside: str | None


def due_periods(calendar: MarketCalendar, tariff: Tariff, terms: BillingTerms, site: Site, end: date) -> Due:
    first_read = calendar.day_of(site.reads[0].start_at) if site.reads else date.max
    # Days before both a site's import and its first read were another system's to bill.
    ours_from = min(site.timeline.site.added_on, first_read)
    reached = _first_day(site, ours_from)
    due: list[Cut] = []
    waiting: list[Cut] = []
    unread: list[Cut] = []
    for cut in cuts(calendar, site, reached, _end(calendar, site, end)):
        reached = cut.end
        if cut.state.energized or _has_usage(calendar, site, cut):
            if cut.read or not tariff.rates[cut.state.rate].metered:
                due.append(cut)
            else:
                unread.append(cut)
        elif terms.idle_billed_on_reconnection and not _reconnected(site.timeline, cut):
            waiting.append(cut)
        elif (until := _idle_end(tariff, site.timeline, cut)) > cut.start:
            due.append(cut._replace(end=until))
    if unread and site.reads and unread[0].end <= first_read:
        unread = [cut for cut in unread if cut.end > ours_from]
    resume = min([cut.start for cut in waiting + unread], default=reached)
    # The parts of one read or month are looked at together until all of it is billed.
    resume = min([resume] + [cut.whole.start for cut in due if cut.whole.end > resume])
    return Due(due, resume, _why_unread(tariff, terms, unread, reached))


def _first_day(site: Site, ours_from: date) -> date:
    began = site.timeline.service[0].start
    if began == ALWAYS:
        began = max(ALWAYS, min(ours_from, site.billed[0].start) if site.billed else ours_from)
    return max(site.first, began)


def _end(calendar: MarketCalendar, site: Site, end: date) -> date:
    """Whatever was billed is checked to its end, or its new read's, even by a run that stops short."""
    if not site.billed:
        return end
    billed_to = site.billed[-1].end
    instant = calendar.start_of(billed_to)
    across = (calendar.day_of(read.end_at) for read in site.reads if read.start_at < instant < read.end_at)
    return max(end, billed_to, *across)


def _has_usage(calendar: MarketCalendar, site: Site, cut: Cut) -> bool:
    return cut.read and any(
        Decimal(read.usage) for read in reads_in(calendar, site.reads, cut.start, cut.end)
    )


def _reconnected(timeline: Timeline, cut: Cut) -> bool:
    return any(state.energized and state.start > cut.start for state in timeline.states)


def _idle_end(tariff: Tariff, timeline: Timeline, cut: Cut) -> date:
    """Until when a disconnected period is billed."""
    if tariff.idle_months is None:
        return cut.end
    on = (state.start for state in timeline.states if state.energized and state.start < cut.start)
    last_on = max(on, default=date.min)
    off_since = min(state.start for state in timeline.states if state.start > last_on)
    known_since = max(off_since, timeline.service[0].start)
    if known_since == ALWAYS:
        known_since = timeline.site.added_on
    return min(cut.end, add_months(known_since, tariff.idle_months))


def _why_unread(tariff: Tariff, terms: BillingTerms, unread: Sequence[Cut], reached: date) -> str | None:
    """The days since the last read are no fault until there are too many."""
    gaps = list(unread)
    while gaps and gaps[-1].end == reached:
        reached = gaps.pop().start
    if gaps:
        return _no_read(sum((cut.end - cut.start).days for cut in gaps), gaps)
    days = 0
    for cut in unread:
        season = tariff.rates[cut.state.rate].season
        days += days_in_season(cut.start, cut.end, season) if season else (cut.end - cut.start).days
    return _no_read(days, unread) if days and days >= terms.unread_days else None


def _no_read(days: int, unread: Sequence[Cut]) -> str:
    return f"no read or estimate for {days} days between {unread[0].start} and {unread[-1].end - DAY}"
