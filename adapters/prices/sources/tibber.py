"""Tibber: a customer's own price, with taxes."""

from typing import Any

from adapters.prices.fetcher import Fetcher
from adapters.prices.options import Options
from adapters.prices.replies import amount, moment
from adapters.prices.sources import EUROPE, PriceQuery
from adapters.prices.spans import series
from ems.model.errors import InputError, quoted
from ems.model.series import Interval
from ems.model.settings.prices import Unit
from ems.model.time import MINUTE

UNIT: Unit = "kWh"
AUCTION = EUROPE

_PRICE = "{startsAt total currency}"
_QUERY = (
    "{viewer{homes{id currentSubscription{priceInfo(resolution:QUARTER_HOURLY)"
    f"{{today{_PRICE} tomorrow{_PRICE}}}"
    "}}}}"
)


async def fetch(fetcher: Fetcher, ask: PriceQuery) -> list[Interval]:
    url = ask.url("https://api.tibber.com") + "/v1-beta/gql"
    reply = await fetcher.json(url, body={"query": _QUERY}, bearer=True, readable=400)
    return parse(reply, Options(area=ask.settings.site, currency=ask.currency))


def parse(reply: Any, options: Options) -> list[Interval]:
    for error in reply.get("errors") or []:
        if error.get("extensions", {}).get("code") == "UNAUTHENTICATED":
            raise InputError("the token was refused: check prices.token")
        raise InputError(f"Tibber answered {quoted(error.get('message'), 5000)}")
    viewer = reply.get("data", reply)["viewer"]
    homes = {
        str(home.get("id", number)): home["currentSubscription"]["priceInfo"]
        for number, home in enumerate(viewer.get("homes") or [viewer.get("home") or {}], 1)
        if home.get("currentSubscription")
    }
    if not homes:
        raise InputError("no home of this account has a running contract")
    named = len(homes) > 1 or len(min(homes)) > 1
    info = homes[options.pick_area(list(homes)) if named else min(homes)]
    rows = [*(info.get("today") or []), *(info.get("tomorrow") or [])]
    rows += (info.get("range") or {}).get("nodes", [])
    for row in rows:
        options.check_currency(row.get("currency"))
    return series(((moment(r["startsAt"]), None, amount(r["total"])) for r in rows), 1, 15 * MINUTE)
