"""Scales a solar forecast to what the roof has really given."""

from collections.abc import Sequence

import numpy as np

from ems.control.observe.market import SOLAR, Market
from ems.control.observe.usual_load import NET, USE
from ems.learning.arrays import Floats
from ems.learning.forecast import SLOT
from ems.model.series import Interval
from ems.model.time import DAY, HOUR

MODEL = "solar/model"  # the forecast as it came

_LOOKS_BACK = 14 * DAY
_LEAST, _MOST = 0.1, 2.0  # factors


def take_forecast(market: Market, now: float, rows: Sequence[Interval], *, measured: bool) -> bool:
    """Record a forecast, and say whether it is news. `measured` says that `[solar]` is set."""
    market.record(MODEL, tuple(rows))
    factors = _factors(market, now).tolist() if measured else [1.0] * 24
    known = market.feed(SOLAR).series
    scaled = (
        row._replace(value=round(row.value * factors[int(row.start % DAY // HOUR)], 3))
        for row in rows
        if row.end > now or known.at(row.start) is None  # what was once expected stays on record
    )
    return market.record(SOLAR, tuple(scaled))


def _factors(market: Market, now: float) -> Floats:
    """For each hour of the day in UTC, since a tree's shadow keeps to the sun's time.

    An hour with little evidence leans on the whole day's factor, and that leans on 1:

        factor = (real + doubt × the factor that it leans on) / (expected + doubt)
    """
    edges = np.arange((now - _LOOKS_BACK) // SLOT, now // SLOT + 1) * SLOT
    model = market.feed(MODEL).means(edges)
    given = market.feed(USE).means(edges) - market.feed(NET).means(edges)
    curtailed = market.prices.means(edges) < 0  # many inverters are turned down then
    known = (model > 0) & ~np.isnan(given) & ~curtailed
    if not known.any():
        return np.ones(24)
    hours = (edges[:-1][known] % DAY // HOUR).astype(int)
    expected, real = (np.bincount(hours, values[known], 24) for values in (model, given))
    doubt = 4 * float(np.nanmax(model))  # an hour of full sun
    overall = (real.sum() + doubt) / (expected.sum() + doubt)
    factors: Floats = np.clip((real + overall * doubt) / (expected + doubt), _LEAST, _MOST)
    return factors
