"""The house's own load on past days, and what they and the solar forecast promise."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ems.control.observe.market import SOLAR, Market
from ems.learning.arrays import Flags, Floats
from ems.learning.forecast import STATES
from ems.model.time import DAY, HOUR

# Quarter-hour means in kW. No `signal/` topic can have such names.
NET = "house/net"  # at the meter, without the managed devices; negative is surplus
USE = "house/use"  # the same without the sun
MANAGED = "house/managed"

SCENARIOS = LOW, LIKELY, HIGH = range(3)  # of the net load
_STATES = [STATES // 2 - 1, STATES // 2, STATES // 2 + 1]  # the forecast's, for each scenario
_SUN = np.array([[1.15], [1.0], [0.7]])  # the share of the solar forecast that comes, in each


def usual_load(market: Market, now: float, edges: Floats) -> Floats:
    """The net kW as `[scenario, slot]`."""
    net, forecast = np.zeros((len(SCENARIOS), len(edges) - 1)), market.feeds.get(SOLAR)
    sun = None
    if forecast and forecast.series.between(now, now + DAY):  # or else past days serve
        sun = forecast.expect(now, edges)
    learned = market.feed(NET if sun is None else USE).expect(now, edges)
    if learned and learned.levels.shape[1] == STATES:
        net += learned.levels[:, _STATES].T
        # A peak may as well come a slot sooner or later.
        net[HIGH] = sliding_window_view(np.pad(net[HIGH], 1, "edge"), 3).max(-1)
    elif learned:
        net += learned.mean
    if sun:
        net -= np.maximum(sun.mean, 0) * _SUN
    elif net.min() < 0:  # a morning of sun says nothing about the night
        net = np.where(_hours_seen(market, now, edges), net, np.maximum(net, 0))
    return net


def _hours_seen(market: Market, now: float, edges: Floats) -> Flags:
    """For each slot, whether its hour of the day was measured lately."""
    rows = market.feed(NET).series.between(now - 3 * DAY, now)
    seen = np.zeros(24, dtype=bool)
    seen[[int(row.start % DAY // HOUR) for row in rows]] = True
    by_slot: Flags = seen[(edges[:-1] % DAY // HOUR).astype(int)]
    return by_slot
