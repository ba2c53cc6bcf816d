"""Decides which of a site's periods are billed now, which wait, and which lack a read."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from gateway.billing.basis import usage_in
from gateway.billing.doubts import Doubt
from gateway.billing.periods import Cut, Days, Site, cuts
from gateway.billing.terms import BillingTerms
from gateway.instance.market_time import DAY
from gateway.sites.timeline import Timeline
from gateway.store.sites import ALWAYS
from rating.periods import add_months, days_in_season
from rating.tariff import Tariff

_BEFORE_READS = "days before the first read"


class Due(NamedTuple):
    """The next run looks at the site from `resume`. `faults` say which days cannot be billed.

    `doubt` is of unread days that another system may have billed.
    """

    cuts: list[Cut]
    resume: date
    faults: list[str]
    doubt: Doubt | None


def due_periods(tariff: Tariff, terms: BillingTerms, site: Site, end: date) -> Due:
    first_read = site.periods[0].parts[0].days.start if site.periods else date.max
    known_from = min(site.timeline.site.added_on, first_read)
    reached = _first_day(site, known_from)
    due: list[Cut] = []
    waiting: list[Cut] = []
    unread: list[Cut] = []
    faults = []
    for cut in cuts(site, reached, _end(site, end)):
        reached = cut.end
        rate = tariff.rates.get(cut.state.rate)
        if cut.state.retired:
            if _has_usage(site, cut):
                waiting.append(cut)
                faults.append(_used_when_retired(cut))
        elif cut.state.energized or _has_usage(site, cut):
            if cut.part or not rate or not rate.metered:
                due.append(cut)
            elif (ours := _ours(terms, site, cut, rate.begins if cut.end <= known_from else None)) < cut.end:
                unread.append(cut._replace(start=ours))
        elif terms.idle_billed_on_reconnection and not _reconnected(site.timeline, cut):
            waiting.append(cut)
        elif (until := _idle_end(tariff, site.timeline, cut)) > cut.start:
            due.append(cut._replace(end=until))
    resume = min([cut.start for cut in waiting + unread], default=reached)
    # The parts of one period are looked at together until all of it is billed.
    resume = min([resume] + [cut.whole.start for cut in due if cut.whole.end > resume])
    doubt = None
    if missing := unread and _overdue(tariff, terms, unread, reached):
        if site.periods and missing[0].start < known_from:
            doubt = _before_reads([cut for cut in missing if cut.start < first_read])
            missing = [cut for cut in missing if cut.start >= first_read]
        if missing:
            faults.append(_no_read(missing))
    return Due(due, resume, faults, doubt)


def _first_day(site: Site, known_from: date) -> date:
    """With no date of its own, a site's service counts from its import or its first read."""
    began = site.timeline.service[0].start
    if began == ALWAYS:
        began = max(ALWAYS, min(known_from, site.billed[0].start) if site.billed else known_from)
    return max(site.first, began)


def _end(site: Site, end: date) -> date:
    """Whatever was billed is checked to its end, or its new read's, even by a run that stops short."""
    if not site.billed:
        return end
    billed_to = site.billed[-1].end
    parts = (part for period in site.periods for part in period.parts if not part.of_intervals)
    return max(end, billed_to, *(part.days.end for part in parts if part.days.start < billed_to))


def _ours(terms: BillingTerms, site: Site, cut: Cut, tariff_begins: date | None) -> date:
    """From when unread days are owed. Earlier ones were another system's to bill."""
    start = max(cut.start, terms.reads_from or date.min, tariff_begins or date.min)
    released = (each.end for each in site.rulings if each.subject == _BEFORE_READS and each.start <= start)
    return max([start, *released])


def _has_usage(site: Site, cut: Cut) -> bool:
    return bool(cut.part and usage_in(site.shares, site.reads, cut.days))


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


def _overdue(tariff: Tariff, terms: BillingTerms, unread: Sequence[Cut], reached: date) -> list[Cut]:
    """The days since the last read are no fault until there are too many in season."""
    gaps = list(unread)
    days = 0
    while gaps and gaps[-1].end == reached:
        cut = gaps.pop()
        reached = cut.start
        season = tariff.rates[cut.state.rate].season
        days += days_in_season(cut.start, cut.end, season) if season else cut.days.length
    return list(unread) if days and days >= terms.unread_days else gaps


def _no_read(unread: Sequence[Cut]) -> str:
    days = sum(cut.days.length for cut in unread)
    return f"no read or estimate for {days} days between {unread[0].start} and {unread[-1].end - DAY}"


def _before_reads(unread: Sequence[Cut]) -> Doubt:
    remedy = "import the reads if no other system billed those days"
    return Doubt(_BEFORE_READS, Days(unread[0].start, unread[-1].end), _no_read(unread), remedy)


def _used_when_retired(cut: Cut) -> str:
    return (
        f"usage is read {cut.days}, after the site was permanently disconnected; "
        "correct the read, or the site with `gateway site amend`"
    )
