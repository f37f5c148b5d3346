"""One look at the configured source, for `ems check` and `ems init`."""

import time

from adapters.prices.feeds import feed_for
from adapters.prices.poller import Poller
from ems.model.errors import InputError
from ems.model.series import Series
from ems.model.settings import Settings
from ems.model.settings.prices import PriceSource
from ems.model.time import local
from ems.words import Words


async def probe(settings: Settings, now: float | None = None) -> str:
    """Fetch once from the source and its fallback. Raises `InputError` or `OSError`."""
    if not settings.prices:
        return f"no source is set: prices are expected on {settings.mqtt.prefix}/price"
    now = time.time() if now is None else now
    return "; fallback ".join([await _try(each, settings, now) for each in settings.prices.chain])


async def _try(source: PriceSource, settings: Settings, now: float) -> str:
    if source.topic:
        return f"mqtt: prices are expected on {source.topic}"
    poller = Poller(feed_for(source, settings.home))
    prices = [price for price in await poller.poll(now, Series()) if price.end > now]
    if poller.problem:
        raise (ConnectionError if poller.remote else InputError)(
            f"{source.source}: {Words.of(settings).say(poller.problem, now)}"
        )
    if not prices:
        return f"{source.source} answers, and has no price for the present yet"
    values = [price.value for price in prices]
    until = local(prices[-1].end, settings.home.timezone)
    return (
        f"{source.source} has prices until {until:%a %H:%M}, "
        f"from {min(values):.4f} to {max(values):.4f} {settings.home.currency}/kWh"
    )
