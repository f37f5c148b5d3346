"""The sources that are asked for prices: a web service, a schedule or a file."""

import asyncio
import re
import zlib
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from itertools import groupby
from math import gcd
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from adapters.prices import sources
from adapters.prices.fetcher import Fetcher, FetchError
from adapters.prices.options import Options
from adapters.prices.reader import read_apart
from adapters.prices.replies import well_formed
from adapters.prices.sources import Auction, PriceQuery
from ems.model.errors import InputError
from ems.model.series import Interval
from ems.model.settings.home import Home
from ems.model.settings.prices import PriceSource
from ems.model.settings.tariff import price_at
from ems.model.time import DAY, HOUR, MINUTE, local

if TYPE_CHECKING:
    from adapters.hass.client import Client

AHEAD = 4 * DAY  # of a schedule or a file
HISTORY = 7 * DAY  # asked for at the first start, so that there is a forecast from the first day


class Source(Protocol):
    settings: PriceSource
    days: Auction
    version: str | None  # changes when the user edits the prices; a web service has none

    async def fetch(self, now: float, start: float) -> list[Interval]:
        """Prices from `start` on, in the source's currency. Raises `InputError` or `FetchError`."""


@runtime_checkable
class RemoteSource(Protocol):
    """A source that is asked over the network, and so no more often than need be."""

    auction: Auction | None  # None where prices come as the day goes on

    @property
    def pause(self) -> float: ...


def options_of(settings: PriceSource, home: Home) -> Options:
    return Options(
        area=settings.area,
        currency=settings.currency_for(home),
        unit=settings.unit,
        timezone=settings.timezone or home.timezone,
        column=settings.column,
        date_order=settings.date_order,
        decimal=settings.decimal,
        stamps=settings.stamps,
    )


def as_keys(problem: object, area: str = "area") -> str:
    """A message that names flags, for someone who has the same choices as keys."""

    def key(flag: re.Match[str]) -> str:
        return "prices." + (area if flag[1] == "area" else flag[1].replace("-", "_"))

    return re.sub(r"(?<!\S)--([a-z][a-z-]+)", key, str(problem))


class WebSource:
    version: str | None = None

    def __init__(self, settings: PriceSource, home: Home) -> None:
        self.settings, self._currency = settings, settings.currency_for(home)
        self._service = sources.load(settings.source)
        self.auction = self._service.AUCTION
        self.days = self.auction or Auction(home.timezone.key)
        ask = PriceQuery(settings, self._currency, 0, 0, 0)
        self._fetcher = Fetcher(ask.options, settings.timeout, ask.token)

    @property
    def pause(self) -> float:
        """How long the service asked to be left alone, in its last answer."""
        return self._fetcher.pause

    async def fetch(self, now: float, start: float) -> list[Interval]:
        start = self.days.midnight(start)
        prices = await self._ask(now, start, self.days.horizon(now))
        return sorted(p for p in set(prices) if p.end > start and p.start < now + AHEAD)

    async def between(self, start: float, end: float) -> list[Interval]:
        """The prices of a period in the past."""
        return sorted({p for p in await self._ask(end, start, end) if start <= p.start < end})

    async def _ask(self, now: float, start: float, end: float) -> list[Interval]:
        self._fetcher.pause = 0.0
        try:
            with well_formed():
                ask = PriceQuery(self.settings, self._currency, now, start, end)
                return await self._service.fetch(self._fetcher, ask)
        except InputError as error:
            problem = as_keys(error, "site" if "site" in self.settings.kind.takes else "area")
            raise FetchError(self._fetcher.scrub(problem)) from None
        except FetchError as error:
            self._fetcher.pause = max(self._fetcher.pause, error.retry_after)
            raise


class ScheduleSource:
    def __init__(self, settings: PriceSource, home: Home) -> None:
        self.settings, self._zone = settings, home.timezone
        self.days = Auction(home.timezone.key)
        hours = [period.hours for period in settings.periods if period.hours]
        minutes = [edge.minute for span in hours for edge in (span.start, span.end)]
        self._step = gcd(15, *minutes) * MINUTE
        self.version: str | None = _digest(settings.price, settings.periods, home.timezone.key)

    async def fetch(self, now: float, start: float) -> list[Interval]:
        first, last = self.days.midnight(start), self.days.midnight(now + AHEAD)
        slots = range(int(first), int(last), int(self._step))
        prices = []
        for (_, price), group in groupby(slots, self._hour_and_price):
            run = list(group)
            prices.append(Interval(run[0], run[-1] + self._step, price))
        return prices

    def _hour_and_price(self, at: float) -> tuple[float, float]:
        periods, otherwise = self.settings.periods, self.settings.price
        return at // HOUR, price_at(local(at, self._zone), periods, otherwise)


class FileSource:
    def __init__(self, settings: PriceSource, home: Home) -> None:
        self.settings, self._options = settings, options_of(settings, home)
        self.days = Auction(home.timezone.key)
        self.version: str | None = None
        self._prices, self._problem = array("d"), ""

    async def fetch(self, now: float, start: float) -> list[Interval]:
        await self._refresh()
        if self._problem:
            raise FetchError(self._problem)
        starts, ends, values = (self._prices[n::3] for n in range(3))
        first = bisect_right(ends, self.days.midnight(start))
        last = bisect_left(starts, self.days.midnight(now + AHEAD))
        return [Interval(starts[n], ends[n], values[n]) for n in range(first, last)]

    async def _refresh(self) -> None:
        assert self.settings.path
        try:
            status = await asyncio.to_thread(self.settings.path.stat)
            version = _digest(status.st_mtime_ns, status.st_size, status.st_ino, self._options)
            if self.version != version:
                self.version = version
                self._prices = await read_apart(self.settings.path, self._options)
                self._problem = ""
        except InputError as error:
            self._problem = as_keys(error)
        except OSError as error:
            self.version, self._problem = None, f"{self.settings.path}: {error.strerror}"


def _digest(*parts: object) -> str:
    return str(zlib.crc32(ascii(parts).encode()))


def feed_for(settings: PriceSource, home: Home, client: "Client | None" = None) -> Source:
    if settings.source == "homeassistant":
        from adapters.hass.prices import HassPrices

        assert client
        return HassPrices(settings, home, client)
    kinds: dict[str, Callable[[PriceSource, Home], Source]] = {
        "schedule": ScheduleSource,
        "file": FileSource,
    }
    return kinds.get(settings.source, WebSource)(settings, home)


def in_home_currency(prices: list[Interval], settings: PriceSource) -> list[Interval]:
    rate = settings.exchange_rate
    return [price._replace(value=price.value * rate) for price in prices] if rate else prices
