"""One look at the configured source, for a check."""

import time
from contextlib import AsyncExitStack

from adapters.prices.feeds import feed_for
from adapters.prices.poller import Poller
from ems.model.errors import InputError
from ems.model.reasons import Reason
from ems.model.series import Series
from ems.model.settings import Settings
from ems.model.settings.prices import PriceSource
from ems.words import Words


class UnreachableError(ConnectionError):
    def __init__(self, text: str, why: Reason) -> None:
        super().__init__(text)
        self.reason = why


async def probe(settings: Settings, now: float | None = None) -> Reason:
    """Fetch once from the source and its fallback. Raises `InputError` or `OSError`."""
    if not settings.prices:
        return Reason("check.no_source", topic=f"{settings.mqtt.prefix}/price")
    now = time.time() if now is None else now
    found, *fallbacks = [await _try(each, settings, now) for each in settings.prices.chain]
    for fallback in fallbacks:
        found = Reason("check.fallback", first=found, fallback=fallback)
    return found


async def _try(source: PriceSource, settings: Settings, now: float) -> Reason:
    if source.topic:
        return Reason("check.prices_on_topic", topic=source.topic)
    async with AsyncExitStack() as cleanup:
        client = None
        if source.source == "homeassistant":
            from adapters.hass.client import open_client

            client = await cleanup.enter_async_context(open_client(settings.homeassistant))
        poller = Poller(feed_for(source, settings.home, client))
        prices = [price for price in await poller.poll(now, Series()) if price.end > now]
    if poller.problem:
        why = Reason("check.source_fails", source=source.source, cause=poller.problem)
        failure = UnreachableError if poller.remote else InputError
        raise failure(Words.of(settings).say(why, now), why)
    if not prices:
        return Reason("check.no_price_yet", source=source.source)
    values = [price.value for price in prices]
    return Reason(
        "check.prices_until",
        source=source.source,
        until=prices[-1].end,
        low=min(values),
        high=max(values),
    )
