"""Prices from Home Assistant: an entity's attributes, or an integration's action."""

import asyncio
from contextlib import suppress
from typing import Any

from adapters.hass.client import Client
from adapters.hass.price_lists import read_entity, read_rows
from adapters.hass.session import Refused
from adapters.hass.states import Json
from adapters.prices.feeds import AHEAD, as_keys, options_of
from adapters.prices.fetcher import FetchError
from adapters.prices.replies import well_formed
from adapters.prices.sources import EUROPE, Auction, utc
from ems.model.errors import InputError
from ems.model.series import Interval, Series
from ems.model.settings.home import Home
from ems.model.settings.prices import INTEGRATIONS, PriceSource
from ems.model.time import DAY, HOUR

_ISO = "%Y-%m-%dT%H:%M:%S+00:00"


class HassPrices:
    version: str | None = None
    pause = 0.0

    def __init__(self, settings: PriceSource, home: Home, client: Client) -> None:
        self.settings, self._client, self._options = settings, client, options_of(settings, home)
        # An action may go out to the price service, so it is called only for what is missing.
        self.auction = EUROPE if settings.integration not in (None, "amber") else None
        self.days = self.auction or Auction(home.timezone.key)
        self._last: list[Interval] = []

    async def fetch(self, now: float, start: float) -> list[Interval]:
        start = self.days.midnight(max(start, now - DAY))
        try:
            await self._until_connected()
            with well_formed():
                prices = await self._ask(now, start)
        except InputError as error:
            raise FetchError(as_keys(error)) from None
        except OSError as error:
            # While it restarts, what it said before still holds and nobody need be warned.
            if self.auction or not any(price.start <= now < price.end for price in self._last):
                raise FetchError(str(error)) from None
            return self._last
        self._last = [p for p in _from_now(prices, now) if p.end > start and p.start < now + AHEAD]
        return self._last

    async def _until_connected(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(self.settings.timeout):
                while not self._client.connected:  # noqa: ASYNC110
                    await asyncio.sleep(0.1)

    async def _ask(self, now: float, start: float) -> list[Interval]:
        end = self.days.horizon(now)
        match self.settings.integration:
            case "nordpool":
                return await self._nordpool(now, start, end)
            case "tibber":
                answer = await self._call("get_prices", start=utc(start, _ISO), end=utc(end, _ISO))
                return read_rows(self._pick(answer["prices"]), 1)
            case "energyzero":
                period = {"start": utc(start, _ISO), "end": utc(end - 1, _ISO)}
                ask = {"config_entry": await self._entry(), "incl_vat": False} | period
                return read_rows((await self._call("get_energy_prices", **ask))["prices"], 1)
            case "amber":
                ask = {"config_entry_id": await self._entry(), "channel_type": "general"}
                answer = await self._call("get_forecasts", **ask)
                return read_rows(answer["forecasts"], 1, estimated=True)
        return await self._entities()

    async def _entities(self) -> list[Interval]:
        states, prices = await self._client.read(self.settings.entity), Series()
        present = {name: state for name, state in states.items() if state.available}
        if not present:
            raise ConnectionError(f"{self.settings.entity[0]} is unavailable, or does not exist")
        for name, state in present.items():
            try:
                prices.merge(read_entity(state, self._options, self.settings.attribute))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return prices.intervals

    async def _nordpool(self, now: float, start: float, end: float) -> list[Interval]:
        """Per MWh, though its sensors are per kWh."""
        ask = {"config_entry": await self._entry(), "currency": self._options.currency}
        prices: list[Interval] = []
        while start < end:
            try:
                areas = await self._call("get_prices_for_date", date=str(EUROPE.day(start)), **ask)
            except Refused:  # as older cores answer for a day that is not published yet
                if start <= now:
                    raise
                break
            prices += read_rows(self._pick(areas), 1000)
            start = EUROPE.midnight(start, 1)
        return prices

    def _pick(self, lists: dict[str, list[Json]]) -> list[Json]:
        """Of Nord Pool's areas, or of Tibber's homes."""
        if not lists:
            return []
        area = self.settings.area
        return lists[area if area and area in lists else self._options.pick_area(list(lists))]

    @property
    def _domain(self) -> str:
        return INTEGRATIONS[str(self.settings.integration)].domain

    async def _entry(self) -> str:
        entries = await self._client.send("config_entries/get", domain=self._domain)
        ids = [str(entry["entry_id"]) for entry in entries if not entry.get("disabled_by")]
        if not ids:
            raise InputError(f"Home Assistant has no integration {self._domain}: add it there")
        if self.settings.site in ids or (len(ids) == 1 and not self.settings.site):
            return self.settings.site or ids[0]
        raise InputError(f"set prices.site to one of that integration's entries: {', '.join(ids)}")

    async def _call(self, action: str, **data: Any) -> Any:
        try:
            return await self._client.call(f"{self._domain}.{action}", data=data, response=True)
        except Refused as error:
            if error.code != "not_found":
                raise
            raise InputError(
                f"Home Assistant has no action {self._domain}.{action}: check that integration, "
                "or name an entity with a list of prices in prices.entity"
            ) from None


def _from_now(prices: list[Interval], now: float) -> list[Interval]:
    """A forecast begins with the next interval, which is also the best guess for this one."""
    if prices and prices[0].estimated and 0 < prices[0].start - now <= HOUR:
        first = prices[0]
        return [first._replace(start=min(now, 2 * first.start - first.end)), *prices[1:]]
    return prices
