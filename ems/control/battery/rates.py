"""What a kWh costs and earns at present, as long as that is really known."""

from math import isnan
from typing import NamedTuple

import numpy as np

from ems.control.moment import Moment
from ems.control.observe.market import Market
from ems.learning.forecast import SLOT
from ems.model.time import DAY, HOUR, MINUTE

_PRICE_LASTS = 30 * MINUTE  # a real-time price may come only once its minutes are over


class Rates(NamedTuple):
    buy: float
    sell: float


class PresentRates:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._known_for: object = None
        self._rates: Rates | None = None

    def at(self, moment: Moment) -> Rates | None:
        step = min(moment.home.tick, SLOT)
        start = moment.now // step * step
        if (key := (start, self._market.prices.version)) != self._known_for:
            self._known_for, self._rates = key, self._look_up(moment.now, start, start + step)
        return self._rates

    def _look_up(self, now: float, start: float, end: float) -> Rates | None:
        market = self._market
        before, ahead = market.prices.means(np.array([start - _PRICE_LASTS, now, end])).tolist()
        if isnan(price := before if isnan(ahead) else ahead) or self._has_stopped(now):
            return None
        spot, times = np.array([price]), np.array([now])
        return Rates(market.paid(spot, times).item(), market.earned(spot, times).item())

    def _has_stopped(self, now: float) -> bool:
        """A price "from now on" is stale once it has stood twice as long as any before it."""
        prices = self._market.prices
        if not prices.standing or (since := prices.series.intervals[-1].start) > now:
            return False
        earlier = prices.series.between(since - 2 * DAY, since)
        longest = max((row.end - row.start for row in earlier if row.start < since), default=DAY)
        return now - since > min(max(2 * longest, HOUR), DAY)
