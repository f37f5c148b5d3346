"""Amber: an Australian customer's own price, with GST, and Amber's forecast of it."""

from typing import Any
from urllib.parse import quote

from adapters.prices.fetcher import Fetcher
from adapters.prices.options import DIVISORS, Options
from adapters.prices.replies import amount, moment
from adapters.prices.sources import PriceQuery
from adapters.prices.spans import series
from ems.model.errors import InputError
from ems.model.series import Interval
from ems.model.settings.prices import Unit
from ems.model.time import MINUTE

UNIT: Unit = "c/kWh"
AUCTION = None


async def fetch(fetcher: Fetcher, ask: PriceQuery) -> list[Interval]:
    url = ask.url("https://api.amber.com.au") + "/v1/sites"
    site = ask.settings.site or fetcher.notes.get("site") or await _only_site(fetcher, url)
    fetcher.notes["site"] = site
    url += f"/{quote(site, safe='')}/prices/current"
    return await fetcher.prices(parse, url, {"previous": 48, "next": 288}, bearer=True)


async def _only_site(fetcher: Fetcher, url: str) -> str:
    sites = await fetcher.json(url, bearer=True)
    active = [str(site["id"]) for site in sites if site.get("status", "active") == "active"]
    if len(active) != 1:
        choices = ", ".join(active) or "there is none"
        raise InputError(f"set prices.site to one of the account's active sites: {choices}")
    return active[0]


def parse(reply: Any, options: Options) -> list[Interval]:
    options.check_currency("AUD")
    spans, unsettled = [], set()
    for row in reply:
        if row["channelType"] != "general":
            continue
        end = moment(row["endTime"])  # its `startTime` is a second late
        price = row["perKwh"]
        if row["type"] == "ForecastInterval":
            price = (row.get("advancedPrice") or {}).get("predicted", price)
        if row["type"] == "ForecastInterval" or row.get("estimate"):
            unsettled.add(end)
        spans.append((end - row["duration"] * MINUTE, end, amount(price)))
    return [p._replace(estimated=p.end in unsettled) for p in series(spans, DIVISORS[UNIT])]
