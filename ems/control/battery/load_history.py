"""The house's net load on past days, and from them the load that a battery is to expect."""

from dataclasses import replace

import numpy as np

from ems.control.observe.market import SOLAR, Market
from ems.control.observe.usual_load import NET
from ems.learning.battery.load import (
    PAST_DAYS,
    PER_DAY,
    TYPICAL_KW,
    LoadOutlook,
    expect_load,
    fill_gaps,
    recent_load,
)
from ems.learning.forecast import SLOT
from ems.model.time import DAY, HOUR

SERVED = "house/served"  # without a meter: the load that the battery was seen to follow
_RECENT = 8 * HOUR


class LoadHistory:
    """With a solar forecast, past days give only the load and that forecast's errors."""

    def __init__(self, market: Market, *, metered: bool) -> None:
        self._market, self._name = market, NET if metered else SERVED
        self._with_forecast = False

    def is_young(self, now: float) -> bool:
        rows = self._market.feed(self._name).series.intervals
        return not rows or now - rows[0].start < 3 * DAY

    def expect(self, start: float, slots: int, live_kw: float | None) -> LoadOutlook:
        edges = start + SLOT * np.arange(-PAST_DAYS * PER_DAY, slots + 1.0)
        past = self._market.feed(self._name).means(edges[:-slots])
        otherwise = live_kw if live_kw is not None and live_kw > 0 else TYPICAL_KW
        forecast = self._market.feeds.get(SOLAR)
        self._with_forecast = bool(
            forecast
            and not forecast.standing
            and forecast.series.between(start + 6 * HOUR, start + 2 * DAY)
        )
        if not (forecast and self._with_forecast):
            return expect_load(fill_gaps(past, otherwise), slots)
        sun = forecast.means(edges)
        days = sun[:-slots].reshape(-1, PER_DAY)
        days = np.where(np.isnan(days).all(1, keepdims=True), days, np.nan_to_num(days))
        load = expect_load(fill_gaps(past + days.ravel(), otherwise), slots)
        # Some forecasts leave the nights out. Past their end, the last day comes again.
        sun = np.nan_to_num(sun)
        for slot in np.flatnonzero(edges[:-1] >= forecast.series.intervals[-1].end):
            sun[slot] = sun[slot - PER_DAY]
        return replace(load, kw=load.kw - sun[-slots:, None, None])

    def recent(self, start: float, live_kw: float | None) -> float | None:
        """The `recent_load` in the slot that begins at `start`, as the last `expect` counts it."""
        rows = self._market.feed(self._name).series.between(start - _RECENT, start)
        loads = [(row.start, row.value) for row in rows]
        if live_kw is not None:
            loads.append((start, live_kw))
        recent = None
        for at, kw in loads:
            sun_kw = (
                self._market.feeds[SOLAR].series.at(at + SLOT / 2) if self._with_forecast else 0
            )
            recent = recent_load(recent, kw + (sun_kw or 0.0))
        return recent
