"""Runs of days. A period includes its start and excludes its end."""

import calendar
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache

from rating.tariff import Proration, Season

DAY = timedelta(1)


def next_month(day: date) -> date:
    return date(day.year + day.month // 12, day.month % 12 + 1, 1)


@lru_cache(maxsize=4096)
def add_months(day: date, months: int) -> date:
    """The same day of another month, or that month's last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def months_in(start: date, end: date) -> Decimal:
    """Each day counts as its share of its own calendar month."""
    months = Decimal(0)
    while start < end:
        stop = min(next_month(start), end)
        months += Decimal((stop - start).days) / calendar.monthrange(start.year, start.month)[1]
        start = stop
    return months


@lru_cache(maxsize=4096)
def days_in_season(start: date, end: date, season: Season) -> int:
    marks = ((start + DAY * n).strftime("%m-%d") for n in range((end - start).days))
    if season.start <= season.end:
        return sum(season.start <= mark <= season.end for mark in marks)
    return sum(mark >= season.start or mark <= season.end for mark in marks)


def prorated_months(start: date, end: date, rule: Proration) -> Decimal:
    days = (end - start).days
    if rule.least <= days <= rule.most or add_months(start, 1) == end:
        return Decimal(1)
    return Decimal(days) / rule.days
