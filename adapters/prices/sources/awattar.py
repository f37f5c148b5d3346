"""aWATTar: hourly prices for Germany and Austria."""

from typing import Any

from adapters.prices.fetcher import Fetcher
from adapters.prices.options import DIVISORS, Options
from adapters.prices.replies import amount
from adapters.prices.sources import EUROPE, PriceQuery
from adapters.prices.spans import series
from ems.model.errors import InputError, quoted
from ems.model.series import Interval
from ems.model.settings.prices import Unit

UNIT: Unit = "MWh"
AUCTION = EUROPE


async def fetch(fetcher: Fetcher, ask: PriceQuery) -> list[Interval]:
    url = ask.url(f"https://api.awattar.{'at' if ask.area == 'AT' else 'de'}")
    query = {"start": int(ask.start * 1000), "end": int(ask.end * 1000)}
    return await fetcher.prices(parse, f"{url}/v1/marketdata", query)


def parse(reply: Any, options: Options) -> list[Interval]:
    options.check_currency("EUR")
    rows = reply["data"]
    if other := {str(row.get("unit", "eur/mwh")).lower() for row in rows} - {"eur/mwh"}:
        raise InputError(f"its unit is {quoted(min(other))}, not Eur/MWh")
    spans = (
        (row["start_timestamp"] / 1000, row["end_timestamp"] / 1000, amount(row["marketprice"]))
        for row in rows
    )
    return series(spans, DIVISORS[UNIT])
