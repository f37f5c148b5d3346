"""Months of past prices, asked for in pieces that each service allows."""

import asyncio
import logging
from collections.abc import Callable
from typing import NamedTuple

from adapters.prices.feeds import WebSource
from adapters.prices.fetcher import FetchError
from ems.model.series import Interval, Series
from ems.model.settings.home import Home
from ems.model.settings.prices import PriceSource
from ems.model.time import MINUTE

log = logging.getLogger(__name__)

TRIES = 3
LONGEST_WAIT = 2 * MINUTE  # somebody is watching


class Pace(NamedTuple):
    days: int  # in one request, so that the reply stays under the fetcher's limit
    pause: float  # seconds between requests


PACES = {
    "energy-charts": Pace(366, 31),  # two requests a minute
    "awattar": Pace(92, 1),  # a hundred a day
    "entsoe": Pace(31, 1),  # four hundred a minute
    "energi-data-service": Pace(92, 61),  # one a minute
    "octopus": Pace(31, 1),  # a hundred an hour, of 1,500 rows each
}


async def past_prices(
    source: PriceSource, home: Home, now: float, days: int, show: Callable[[float], None]
) -> list[Interval]:
    """The days before today, in the source's currency. `show` is told how many are done."""
    web, pace, prices = WebSource(source, home), PACES[source.source], Series()
    for done in range(0, days, pace.days):  # newest first, so that a failure leaves no hole
        if done:
            await asyncio.sleep(min(max(pace.pause, web.pause), LONGEST_WAIT))
        reach = min(days, done + pace.days)
        start, end = (web.days.midnight(now, -back) for back in (reach, done))
        try:
            prices.merge(await _patiently(web, pace, start, end))
        except FetchError as error:
            if not prices.intervals:
                raise FetchError(f"no prices from {source.source}: {error}") from None
            log.warning("%s gave only the last %d days: %s", source.source, done, error)
            break
        show(reach)
        if web.pause > LONGEST_WAIT:
            break
    return prices.intervals


async def _patiently(web: WebSource, pace: Pace, start: float, end: float) -> list[Interval]:
    for _ in range(TRIES - 1):
        try:
            return await web.between(start, end)
        except FetchError as error:
            if not 0 < error.retry_after <= LONGEST_WAIT:
                raise
            wait = max(error.retry_after, pace.pause)
            log.warning("%s asks us to wait: trying again in %.0f s", web.settings.source, wait)
            await asyncio.sleep(wait)
    return await web.between(start, end)
