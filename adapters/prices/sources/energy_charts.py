"""Fraunhofer ISE's Energy-Charts: most of Europe, with no account."""

import logging
from typing import Any

from adapters.prices.fetcher import Fetcher
from adapters.prices.options import DIVISORS, Options
from adapters.prices.replies import amount
from adapters.prices.sources import EUROPE, PriceQuery
from adapters.prices.spans import series
from ems.model.errors import InputError, quoted
from ems.model.series import Interval
from ems.model.settings.prices import Unit
from ems.model.time import HOUR, MINUTE

log = logging.getLogger(__name__)

UNIT: Unit = "MWh"
AUCTION = EUROPE


async def fetch(fetcher: Fetcher, ask: PriceQuery) -> list[Interval]:
    # Its dates are the zone's own, which may lie an hour either side of the market's.
    first, last = EUROPE.day(ask.start - HOUR), EUROPE.day(ask.end)
    url = ask.url("https://api.energy-charts.info")
    query = {"bzn": ask.area, "start": str(first), "end": str(last)}
    return await fetcher.prices(parse, f"{url}/price", query, nothing=404)


def parse(reply: Any, options: Options) -> list[Interval]:
    options.check_currency("EUR")
    starts, prices = reply["unix_seconds"], reply["price"]
    if len(starts) != len(prices):
        raise InputError(f"it has {len(starts)} times for {len(prices)} prices")
    if licence := reply.get("license_info"):
        log.info("Energy-Charts' terms: %s", quoted(licence, 400))
    spans = ((float(at), None, amount(price)) for at, price in zip(starts, prices, strict=True))
    return series(spans, DIVISORS[UNIT], 15 * MINUTE)
