"""Tries settings before they are saved: a connection, today's prices, a notification."""

import asyncio
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from adapters.prices.feeds import feed_for, in_home_currency
from adapters.prices.fetcher import FetchError
from adapters.setup.refusal import Refusal
from ems.learning.forecast import SLOT
from ems.model.errors import without_advice
from ems.model.reasons import Reason
from ems.model.series import Interval, Series
from ems.model.settings import Settings
from ems.model.settings.prices import PriceSource
from ems.model.settings.reading import Tables
from ems.model.time import MINUTE, local, on_day
from ems.words import Words

_FRESH = 10 * MINUTE


async def connect(settings: Settings, patch: Tables) -> None:
    """A slip in an address or a login must not cut a running home off from its plugs."""
    try:
        if patch.get("mqtt"):
            from adapters.mqtt.client import open_bus

            async with open_bus(settings.mqtt):
                pass
        if patch.get("homeassistant") and settings.homeassistant.url:
            from adapters.hass.client import open_client

            async with open_client(settings.homeassistant):
                pass
    except OSError as error:
        raise Refusal(no_connection(error)) from None


def no_connection(error: OSError) -> Reason:
    if isinstance(reason := getattr(error, "reason", None), Reason):
        return reason
    from adapters.hass.session import LoginRefused

    if isinstance(error, LoginRefused):
        return Reason("setup.refused.token")
    return Reason("setup.refused.connection", cause=without_advice(error))


async def notify(settings: Settings) -> None:
    from adapters.notify.channels import Notification, Ntfy, Webhook
    from adapters.notify.transport import DeliveryError

    if not settings.notify:
        return
    channel = (Ntfy if settings.notify.kind == "ntfy" else Webhook)(settings.notify)
    text = Words.for_household(settings).say(Reason("setup.notify.test_message"))
    try:
        await channel.send(Notification(type="warning", title="ems", message=text))
    except DeliveryError as error:
        raise Refusal(Reason("notify.undelivered", cause=error.cause)) from None


async def _fetch(settings: Settings, source: PriceSource, now: float) -> list[Interval]:
    if source.source != "homeassistant":
        return await feed_for(source, settings.home).fetch(now, now)
    from adapters.hass.client import open_client

    async with open_client(settings.homeassistant) as client:
        return await feed_for(source, settings.home, client).fetch(now, now)


class TodaysPrices:
    """Today's market prices. The last answer is kept, so typing a tariff asks no service again."""

    def __init__(self) -> None:
        self._asked: object = None
        self._answer: list[Interval] | Reason = []
        self._turn = asyncio.Lock()  # a key may be typed while the first answer is on its way

    async def prices(self, settings: Settings, now: float) -> list[Interval]:
        async with self._turn:
            return await self._kept_or_fetched(settings, now)

    async def _kept_or_fetched(self, settings: Settings, now: float) -> list[Interval]:
        source, home = settings.prices, settings.home
        assert source
        failed = isinstance(self._answer, Reason)
        if (question := (source, home, now // _FRESH)) != self._asked or failed:
            try:
                self._answer = in_home_currency(await _fetch(settings, source, now), source)
            except FetchError as error:
                why = Reason("setup.refused.prices", cause=str(error))
                self._answer = in_home_currency(error.prices, source) or why
            except OSError as error:
                self._answer = no_connection(error)
            self._asked = question
        if isinstance(self._answer, Reason):
            raise Refusal(self._answer)
        return self._answer


@dataclass(frozen=True, slots=True)
class Slot:
    start: datetime
    price: float
    parts: dict[str, float]
    now: bool


def today(settings: Settings, market: list[Interval], now: float) -> list[Slot]:
    """What the household would pay in each quarter of an hour that has a price."""
    zone, tariff, known = settings.home.timezone, settings.tariff, Series(market)
    day, billed, slots = local(now, zone).date(), tariff.billing or SLOT, []
    first, last = (int(on_day(day + timedelta(days=n), time(), zone)) for n in (0, 1))
    for start in range(first, last, int(SLOT)):
        since, at = start - start % billed, local(start, zone)
        if (price := known.mean(since, since + billed)) is not None:
            parts = tariff.breakdown(price, at)
            slots.append(Slot(at, sum(parts.values()), parts, start <= now < start + SLOT))
    return slots
