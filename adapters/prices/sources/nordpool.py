"""Nord Pool's data portal: one request for each day."""

from typing import Any

from adapters.prices.fetcher import Fetcher, FetchError
from adapters.prices.options import DIVISORS, Options
from adapters.prices.replies import amount, moment
from adapters.prices.sources import EUROPE, PriceQuery
from adapters.prices.spans import series
from ems.model.series import Interval
from ems.model.settings.prices import Unit
from ems.model.time import DAY

UNIT: Unit = "MWh"
AUCTION = EUROPE

_OWN_NAMES = {"DE-LU": "GER", "RO": "TEL"}


async def fetch(fetcher: Fetcher, ask: PriceQuery) -> list[Interval]:
    url = ask.url("https://dataportal-api.nordpoolgroup.com") + "/api/DayAheadPrices"
    area = _OWN_NAMES.get(ask.area, ask.area)
    query = {"market": "DayAhead", "deliveryArea": area, "currency": ask.currency}
    prices, day = [], EUROPE.midnight(max(ask.start, ask.now - 2 * DAY))
    while day < ask.end:
        try:
            prices += await fetcher.prices(parse, url, query | {"date": str(EUROPE.day(day))})
        except FetchError as error:
            raise error.after(prices) from None
        day = EUROPE.midnight(day, 1)
    return prices


def parse(reply: Any, options: Options) -> list[Interval]:
    options.check_currency(reply.get("currency"))
    rows = reply.get("multiAreaEntries") or reply.get("multiIndexEntries") or []
    if not (areas := sorted({area for row in rows for area in row["entryPerArea"]})):
        return []
    area = options.pick_area(areas)
    spans = (
        (moment(r["deliveryStart"]), moment(r["deliveryEnd"]), amount(r["entryPerArea"].get(area)))
        for r in rows
    )
    states = [each["state"] for each in reply.get("areaStates", []) if area in each["areas"]]
    preliminary = any(state != "Final" for state in states)
    return [price._replace(estimated=preliminary) for price in series(spans, DIVISORS[UNIT])]
