"""Octopus Energy's unit rates, with VAT: Agile and its other half-hourly tariffs."""

from datetime import time
from typing import Any

from adapters.prices.fetcher import Fetcher
from adapters.prices.options import DIVISORS, Options
from adapters.prices.replies import amount, moment
from adapters.prices.sources import Auction, PriceQuery
from adapters.prices.spans import iso, series
from ems.model.series import FOREVER, Interval
from ems.model.settings.prices import Unit

UNIT: Unit = "c/kWh"
AUCTION = Auction(published=time(17))  # 16:00 in London, and its day ends at 23:00 there


async def fetch(fetcher: Fetcher, ask: PriceQuery) -> list[Interval]:
    product = ask.settings.product
    url = (
        f"{ask.url('https://api.octopus.energy')}/v1/products/{product}"
        f"/electricity-tariffs/E-1R-{product}-{ask.area}/standard-unit-rates/"
    )
    query = {"period_from": iso(ask.start), "period_to": iso(ask.end), "page_size": 1500}
    rows = [row async for page in fetcher.pages(url, query) for row in page["results"]]
    # A fixed tariff's rate may span months, or have no end yet.
    return [
        price._replace(start=max(price.start, ask.start), end=min(price.end, ask.end))
        for price in parse({"results": rows}, ask.options)
        if price.end > ask.start and price.start < ask.end
    ]


def parse(reply: Any, options: Options) -> list[Interval]:
    options.check_currency("GBP")
    spans = (
        (
            moment(row["valid_from"]),
            moment(row["valid_to"]) if row["valid_to"] else FOREVER,
            amount(row["value_inc_vat"]),
        )
        for row in reply["results"]
        if row.get("payment_method") != "NON_DIRECT_DEBIT"
    )
    return series(spans, DIVISORS[UNIT])
