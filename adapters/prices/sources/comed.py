"""ComEd's hourly pricing: each hour's mean of five-minute prices, and a day-ahead estimate."""

import logging
import re
from datetime import datetime, timedelta
from itertools import groupby
from statistics import fmean
from typing import Any
from zoneinfo import ZoneInfo

from adapters.prices.fetcher import Fetcher, FetchError
from adapters.prices.options import DIVISORS, Options
from adapters.prices.replies import amount
from adapters.prices.sources import PriceQuery
from adapters.prices.spans import series
from ems.model.errors import InputError
from ems.model.series import Interval, Series
from ems.model.settings.prices import Unit
from ems.model.time import HOUR, MINUTE

log = logging.getLogger(__name__)

UNIT: Unit = "c/kWh"
AUCTION = None

_CHICAGO = ZoneInfo("America/Chicago")
_STEP = 5 * MINUTE
_AHEAD = re.compile(r"Date\.UTC\((\d+),(\d+),(\d+),(\d+),\d+,\d+\),(-?[\d.]+)")


async def fetch(fetcher: Fetcher, ask: PriceQuery) -> list[Interval]:
    url = ask.url("https://hourlypricing.comed.com")
    recent = await fetcher.prices(parse, f"{url}/api", {"type": "5minutefeed"})
    if not recent or recent[-1].end < ask.now - 30 * MINUTE:
        raise FetchError("its five-minute prices have stopped").after(_hourly(recent))
    prices = Series(await _day_ahead(fetcher, url, ask))
    prices.merge(_hourly(recent))
    return prices.intervals


def parse(reply: Any, options: Options) -> list[Interval]:
    options.check_currency("USD")
    ends = ((int(row["millisUTC"]) / 1000, row["price"]) for row in reply)
    spans = ((end - _STEP, end, amount(None if cents == "n/a" else cents)) for end, cents in ends)
    return series(spans, DIVISORS[UNIT])


def _hourly(prices: list[Interval]) -> list[Interval]:
    """The bill follows each hour's mean, which is an estimate until all twelve prices are in."""
    hours = []
    for hour, group in groupby(prices, lambda price: price.start // HOUR * HOUR):
        values = [price.value for price in group]
        hours.append(Interval(hour, hour + HOUR, fmean(values), len(values) < HOUR / _STEP))
    return hours


async def _day_ahead(fetcher: Fetcher, url: str, ask: PriceQuery) -> list[Interval]:
    """Asked for once an hour. The feed is undocumented, so prices go on without it."""
    if fetcher.notes.get("ahead") == (hour := str(ask.now // HOUR)):
        return []
    fetcher.notes["ahead"] = hour
    today = datetime.fromtimestamp(ask.now, _CHICAGO)
    prices = Series()
    for day in (today, today + timedelta(days=1)):
        query = {"type": "daynexttoday", "date": f"{day:%Y%m%d}"}
        try:
            prices.merge(await fetcher.prices(_ahead, f"{url}/rrtp/ServletFeed", query, load=str))
        except (FetchError, InputError) as error:
            log.info("no day-ahead estimate from ComEd: %s", error)
    return [price for price in prices.intervals if price.end > ask.now]


def _ahead(reply: str, options: Options) -> list[Interval]:
    """Despite `Date.UTC`, each label is the end of an hour in Chicago. Its months count from 0."""
    prices: dict[float, str] = {}
    for year, month, day, hour, cents in _AHEAD.findall(reply.replace(" ", "")):
        midnight = datetime(int(year), int(month) + 1, int(day), tzinfo=_CHICAGO)
        end = midnight + timedelta(hours=int(hour))
        prices[end.replace(fold=end.timestamp() in prices).timestamp()] = cents
    spans = ((end - HOUR, end, amount(cents)) for end, cents in prices.items())
    return [price._replace(estimated=True) for price in series(spans, DIVISORS[UNIT])]
