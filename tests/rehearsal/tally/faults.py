"""Saying which sites or site-days are wrong."""

import numpy as np

from tests.rehearsal.scenario import date_of


def site_days(sites, is_wrong, what):
    """`is_wrong` is by day and site."""
    if is_wrong.any():
        day, place = np.unravel_index(is_wrong.argmax(), is_wrong.shape)
        yield f"{is_wrong.sum():,} site-days {what}, such as {sites.ids[place]} on {date_of(day)}"


def whole_sites(sites, is_wrong, what):
    if is_wrong.any():
        yield f"{is_wrong.sum():,} sites {what}, such as {sites.ids[is_wrong.argmax()]}"
