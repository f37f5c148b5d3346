"""`[tariff]`: from the market's price to what the household pays."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, field_validator, model_validator

from ems.model.errors import InputError, quoted
from ems.model.settings.base import EVERY_DAY, Duration, Hours, Section, Weekdays, not_a_share
from ems.model.time import HOUR, MINUTE

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def _month(name: str) -> int:
    word = name.strip().lower()
    if word[:3] in _MONTHS:
        return _MONTHS.index(word[:3]) + 1
    if re.fullmatch("0?[1-9]|1[0-2]", word):
        return int(word)
    raise InputError(f'{quoted(name)} is not a month: write it like "jan", "oct-mar" or [1, 2]')


def _months(names: object) -> frozenset[int]:
    months: set[int] = set()
    for name in names if isinstance(names, list) else [names]:
        ends = [_month(end) for end in re.split("[-–]", str(name), maxsplit=1)]
        first, count = ends[0], (ends[-1] - ends[0]) % 12 + 1  # it may run over the new year
        months.update((first - 1 + n) % 12 + 1 for n in range(count))
    return frozenset(months)


def _date(day: object) -> str:
    """As "2026-04-03", or as "12-25" for every year."""
    text = str(day).strip()
    try:
        if re.fullmatch(r"(?:\d{4}-)?\d\d-\d\d", text):
            date.fromisoformat(text if text.count("-") == 2 else f"2024-{text}")  # a leap year
            return text
    except ValueError:
        pass
    raise InputError(
        f'{quoted(text)} is not a date: write it like "2026-04-03", or "12-25" for every year'
    )


def _dates(days: object) -> tuple[str, ...]:
    return tuple(map(_date, days if isinstance(days, list) else [days]))


def _divides_the_hour(length: float) -> float:
    if length < MINUTE or HOUR % length:
        raise InputError('it must divide an hour evenly, as "15m", "30m" and "1h" do')
    return length


PerKwh = Annotated[float, Field(ge=-1e6, le=1e6, strict=True)]
Monthly = Annotated[float, Field(ge=0, le=1e6, strict=True)]
Kilowatts = Annotated[float, Field(ge=0, le=1000, strict=True)]
Months = Annotated[frozenset[int], PlainValidator(_months)]
PartOfAnHour = Annotated[Duration, AfterValidator(_divides_the_hour)]


class Times(Section):
    """Certain hours, on certain days, in certain months."""

    hours: Hours | None = None
    days: Weekdays = EVERY_DAY
    months: Months = frozenset(range(1, 13))

    def holds(self, at: datetime) -> bool:
        in_hours = self.hours is None or at.time() in self.hours
        return in_hours and at.weekday() in self.days and at.month in self.months


class Period(Times):
    """A price that holds at such times."""

    price: PerKwh
    dates: Annotated[tuple[str, ...] | None, PlainValidator(_dates)] = None  # such as holidays

    def holds(self, at: datetime) -> bool:
        if self.dates is not None and not f"{at:%Y-%m-%d}".endswith(self.dates):
            return False
        return super().holds(at)


def price_at(at: datetime, periods: Sequence[Period], otherwise: float) -> float:
    """The price of the first period that holds at local `at`."""
    return next((period.price for period in periods if period.holds(at)), otherwise)


class Export(Section):
    """What an exported kWh earns: a share of the market price, plus a fixed `price`."""

    price: PerKwh = 0.0
    market_percent: float = Field(default=0.0, ge=0, le=1000)
    periods: tuple[Period, ...] = ()  # each replaces `price` while it holds


class Step(Section):
    from_kw: Kilowatts
    price: Monthly


class Season(Section):
    months: Months
    price_per_kw: Monthly


class Peak(Times):
    """A monthly charge for the highest mean power over fixed periods, at the times that count."""

    period: PartOfAnHour = HOUR
    price_per_kw: Monthly | None = None
    seasons: tuple[Season, ...] = ()  # each replaces `price_per_kw` in its months
    steps: tuple[Step, ...] = Field(default=(), max_length=50)
    highest: int = Field(default=1, ge=1, le=28)  # the mean of so many days' highest periods
    floor_kw: Kilowatts = 0.0  # so much is billed anyway
    expected_kw: Kilowatts = 0.0  # so much the month is taken to reach anyway

    def charge(self, kw: float, month: int) -> float:
        """What a month with this peak costs, as the prices were given."""
        kw = max(kw, self.floor_kw)
        if self.price_per_kw is None:
            return max((step.price for step in self.steps if step.from_kw <= kw), default=0.0)
        seasonal = (season.price_per_kw for season in self.seasons if month in season.months)
        return kw * next(seasonal, self.price_per_kw)

    @field_validator("steps", mode="before")
    @classmethod
    def _steps_may_be_pairs(cls, steps: Any) -> Any:
        if not isinstance(steps, list):
            return steps
        return [
            {"from_kw": step[0], "price": step[1]}
            if isinstance(step, list) and len(step) == 2
            else step
            for step in steps
        ]

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if (self.price_per_kw is None) == (not self.steps):
            raise InputError(
                "give either price_per_kw = 4.5, for a month, or "
                "steps = [{ from_kw = 0, price = 120 }, { from_kw = 2, price = 200 }]"
            )
        if self.steps and self.seasons:
            raise InputError("seasons go with price_per_kw, and not with steps")
        if any(a.from_kw >= b.from_kw or a.price > b.price for a, b in pairwise(self.steps)):
            raise InputError("steps must rise, in from_kw and in price: list the lowest first")
        return self


class Tariff(Section):
    markup: PerKwh = 0.0
    markup_percent: float = Field(default=0.0, gt=-100, le=1000)  # of the market price
    markup_absolute_percent: float = Field(default=0.0, ge=0, le=100)  # of it without its sign
    tax: PerKwh = 0.0
    grid_fee: PerKwh = 0.0
    grid_periods: tuple[Period, ...] = ()  # each replaces `grid_fee` while it holds
    vat_percent: Annotated[float, Field(ge=0, le=100), AfterValidator(not_a_share)] = 0.0
    fees_include_vat: bool = False  # `markup`, `tax` and grid fees, as most bills print them
    billing: PartOfAnHour | None = None  # market prices are averaged over periods of this length
    export: Export = Field(default_factory=Export)
    peak: Peak | None = None

    @property
    def varies(self) -> bool:
        """Whether `terms` or `export_terms` depend on the time."""
        return bool(self.grid_periods or self.export.periods)

    @property
    def absolute_factor(self) -> float:
        """What is paid beyond `terms`, for each unit that the market price is away from zero."""
        return self.markup_absolute_percent / 100 * (1 + self.vat_percent / 100)

    @property
    def vat_on_fees(self) -> float:
        """The factor from a fee as it was given to what is paid."""
        return 1.0 if self.fees_include_vat else 1 + self.vat_percent / 100

    def terms(self, at: datetime) -> tuple[float, float]:
        """The factor and the offset that turn a market price into the price paid at local `at`."""
        fees = self.markup + self.tax + price_at(at, self.grid_periods, self.grid_fee)
        vat = 1 + self.vat_percent / 100
        return (1 + self.markup_percent / 100) * vat, fees * self.vat_on_fees

    def export_terms(self, at: datetime) -> tuple[float, float]:
        """The same for what an exported kWh earns."""
        export = self.export
        return export.market_percent / 100, price_at(at, export.periods, export.price)

    def breakdown(self, market: float, at: datetime) -> dict[str, float]:
        """The named parts of the price paid, which add up to it."""
        net = 1 / (1 + self.vat_percent / 100) if self.fees_include_vat else 1.0
        parts = {
            "market": market,
            "markup": self.markup * net
            + (market * self.markup_percent + abs(market) * self.markup_absolute_percent) / 100,
            "tax": self.tax * net,
            "grid fee": price_at(at, self.grid_periods, self.grid_fee) * net,
        }
        parts["VAT"] = sum(parts.values()) * self.vat_percent / 100
        return {name: part for name, part in parts.items() if part or name == "market"}

    @model_validator(mode="before")
    @classmethod
    def _export_may_be_a_number(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and isinstance(keys.get("export"), int | float | str):
            return keys | {"export": {"price": keys["export"]}}
        return keys
