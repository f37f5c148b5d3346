"""Energinet's Energi Data Service: Denmark."""

import json
from typing import Any

from adapters.prices.fetcher import Fetcher
from adapters.prices.options import DIVISORS, CurrencyError, Options
from adapters.prices.replies import amount, moment
from adapters.prices.sources import EUROPE, PriceQuery
from adapters.prices.spans import series
from ems.model.series import Interval
from ems.model.settings.prices import Unit
from ems.model.time import HOUR, MINUTE

UNIT: Unit = "MWh"
AUCTION = EUROPE
KRONER_PER_EURO = 7.46038  # the central rate, to which the krone is pegged


async def fetch(fetcher: Fetcher, ask: PriceQuery) -> list[Interval]:
    query = {
        "start": str(EUROPE.day(ask.start)),  # Danish dates, and the end is not included
        "end": str(EUROPE.day(ask.end + HOUR)),
        "filter": json.dumps({"PriceArea": [ask.area]}),
        "sort": "TimeUTC asc",
        "limit": 0,
    }
    url = ask.url("https://api.energidataservice.dk") + "/dataset/DayAheadPrices"
    return await fetcher.prices(parse, url, query)


def parse(reply: Any, options: Options) -> list[Interval]:
    if not (rows := reply["records"]):
        return []
    area = options.pick_area(sorted({row["PriceArea"] for row in rows}))
    old = "HourUTC" in rows[0]  # the hourly data set, which ended in September 2025
    time, price = ("HourUTC", "SpotPrice") if old else ("TimeUTC", "DayAheadPrice")
    offered = [code for code in ("DKK", "EUR") if price + code in rows[0]]
    if (currency := options.currency or "".join(offered)) not in offered:
        raise CurrencyError(f"its prices are in {' and '.join(offered)}: choose with --currency")
    spans = (
        (moment(row[time]), None, _price(row, price, currency))
        for row in rows
        if row["PriceArea"] == area
    )
    return series(spans, DIVISORS[UNIT], HOUR if old else 15 * MINUTE)


def _price(row: Any, field: str, currency: str) -> float | None:
    """Kroner are filled in on banking days only, while the euros are always there."""
    price = amount(row[field + currency])
    if (
        price is None
        and currency == "DKK"
        and (euros := amount(row.get(field + "EUR"))) is not None
    ):
        return euros * KRONER_PER_EURO
    return price
