"""One small module for each web service. Only the one in use is ever imported."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol, cast
from zoneinfo import ZoneInfo

from adapters.prices.options import Options
from ems.model.series import Interval
from ems.model.settings.prices import PriceSource, Unit
from ems.model.time import local, on_day

if TYPE_CHECKING:
    from adapters.prices.fetcher import Fetcher


@dataclass(frozen=True, slots=True)
class Auction:
    """A day's prices are published the day before, at `published` in the market's zone."""

    zone: str = "Europe/Berlin"
    published: time = time(13)

    def day(self, at: float) -> date:
        return local(at, ZoneInfo(self.zone)).date()

    def midnight(self, at: float, days: int = 0) -> float:
        return on_day(self.day(at) + timedelta(days=days), time(), ZoneInfo(self.zone))

    def release(self, at: float) -> float:
        """When tomorrow's prices are due, on the day of `at`."""
        return on_day(self.day(at), self.published, ZoneInfo(self.zone))

    def horizon(self, at: float) -> float:
        """The end of what should be published by now."""
        return self.midnight(at, 2 if at >= self.release(at) else 1)


EUROPE = Auction()


@dataclass(frozen=True, slots=True)
class PriceQuery:
    """The prices that are wanted. A service may give more."""

    settings: PriceSource
    currency: str
    now: float
    start: float
    end: float

    @property
    def area(self) -> str:
        return self.settings.area or ""

    @property
    def token(self) -> str:
        return self.settings.token.get_secret_value() if self.settings.token else ""

    @property
    def options(self) -> Options:
        return Options(area=self.settings.area, currency=self.currency)

    def url(self, default: str) -> str:
        return self.settings.url or default


class Service(Protocol):
    UNIT: Unit
    AUCTION: Auction | None  # None where prices come as the day goes on

    async def fetch(self, fetcher: "Fetcher", ask: PriceQuery) -> list[Interval]: ...

    def parse(self, reply: Any, options: Options) -> list[Interval]: ...


def load(name: str) -> Service:
    return cast(Service, import_module(f"{__name__}.{name.replace('-', '_')}"))


def utc(at: float, spelling: str) -> str:
    return format(datetime.fromtimestamp(at, ZoneInfo("UTC")), spelling)
