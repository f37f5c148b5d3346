"""The solar forecast that Home Assistant's Energy dashboard shows."""

import math
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from adapters.forecast.adapter import Forecasts
from adapters.hass.client import Client
from ems.daemon.ports import Hub
from ems.model.series import Interval
from ems.model.time import DAY, HOUR, MINUTE

_SLOT = 15 * MINUTE
_REACH = 8 * DAY  # before and after now


class EnergyForecast(Forecasts):
    name = "Home Assistant"

    def __init__(self, hub: Hub, client: Client) -> None:
        super().__init__(hub)
        self._client = client

    def is_ready(self) -> bool:
        return self._client.connected or self._client.failure is not None

    async def fetch(self, now: float) -> list[Interval]:
        try:
            reply = await self._client.send("energy/solar_forecast")
        except OSError as error:
            raise ConnectionError(str(error)) from None
        if not reply:
            raise ConnectionError("link a forecast to the solar panels in its Energy dashboard")
        try:
            return quarter_hours([periods(roof["wh_hours"], now) for roof in reply.values()])
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            raise ConnectionError("its reply is not a forecast") from None


def periods(wh_hours: dict[str, Any], now: float) -> list[Interval]:
    """Each period's Wh. A time marks its start, or in older versions its end.

    A forecast that marks ends gives itself away at sunrise: that odd time has nothing yet.
    """
    points = sorted((datetime.fromisoformat(at).timestamp(), wh) for at, wh in wh_hours.items())
    points = [(at, float(wh)) for at, wh in points if wh is not None and abs(at - now) < _REACH]
    points = [(at, max(wh, 0.0)) for at, wh in points if math.isfinite(wh)]
    if not points:
        return []
    times = [at for at, _ in points]
    if times[0] % _SLOT and points[0][1] == 0:
        return [Interval(max(a, b - HOUR), b, wh) for (a, _), (b, wh) in pairwise(points)]
    ends = [*times[1:], math.inf]
    return [Interval(a, min(b, a + HOUR), wh) for (a, wh), b in zip(points, ends, strict=True)]


def quarter_hours(roofs: list[list[Interval]]) -> list[Interval]:
    """The mean kW of all the roofs together. A night that is left out gives nothing."""
    if not (roofs := [roof for roof in roofs if roof]):
        return []
    first, last = min(roof[0].start for roof in roofs), max(roof[-1].end for roof in roofs)
    edges = np.arange(first // _SLOT, -(-last // _SLOT) + 1) * _SLOT
    wh = np.zeros(len(edges) - 1)
    for period in (period for roof in roofs for period in roof if period.end > period.start):
        share = np.diff(np.clip(edges, period.start, period.end)) / (period.end - period.start)
        wh += period.value * share
    rows = zip(edges.tolist(), (wh / 1000 * HOUR / _SLOT).round(3).tolist(), strict=False)
    return [Interval(start, start + _SLOT, kw) for start, kw in rows]
