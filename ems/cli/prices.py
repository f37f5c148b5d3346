"""`ems prices` and `ems tariff`."""

import asyncio
import sys
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import typer

from adapters.prices.feeds import feed_for, in_home_currency
from adapters.prices.files import read_prices
from adapters.prices.spans import iso
from ems.cli import times
from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings
from ems.model.errors import InputError, quoted
from ems.model.fields import MAX_NUMBER
from ems.model.series import PRICE, Interval, Series
from ems.model.settings import Settings
from ems.model.time import local


def _flag(name: str, value: str, text: str) -> object:
    return typer.Option(name, metavar=value, help=text, rich_help_panel="Reading the file")


AreaOption = Annotated[str | None, _flag("--area", "AREA", "Such as DE-LU, if it holds several.")]
CurrencyOption = Annotated[
    str | None, _flag("--currency", "CODE", "Such as DKK, if it holds several. Converts nothing.")
]
UnitOption = Annotated[
    str | None, _flag("--unit", "kWh|MWh|c/kWh", "The prices' unit, if it states none.")
]
TimezoneOption = Annotated[
    str | None, _flag("--timezone", "ZONE", "Such as Europe/London, for times that state none.")
]
ColumnOption = Annotated[
    str | None, _flag("--column", "NAME", "The prices' heading, a part of it, or its number.")
]
DateOrderOption = Annotated[
    str | None, _flag("--date-order", "dmy|mdy|ymd", "What a date such as 01/02/2026 means.")
]
DecimalOption = Annotated[
    str | None, _flag("--decimal", "point|comma", "What a number such as 1.234 means.")
]
StampsOption = Annotated[
    str | None, _flag("--stamps", "start|end", "Whether a row's one time is its start or its end.")
]


def prices(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV, JSON, XML or Excel download.")
    ],
    area: AreaOption = None,
    currency: CurrencyOption = None,
    unit: UnitOption = None,
    timezone: TimezoneOption = None,
    column: ColumnOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    stamps: StampsOption = None,
) -> None:
    """Print any price download as CSV: start,end,price in UTC, per kWh, in time order."""
    rows = read_prices(
        file,
        area=area,
        currency=currency,
        unit=unit,
        timezone=timezone,
        column=column,
        date_order=date_order,
        decimal=decimal,
        stamps=stamps,
    )
    print("start,end,price")
    sys.stdout.writelines(f"{iso(row.start)},{iso(row.end)},{_plain(row.value)}\n" for row in rows)
    if gaps := [(a.end, b.start) for a, b in pairwise(rows) if a.end < b.start]:
        more = f", and {len(gaps) - 1} more gaps" * (len(gaps) > 1)
        print(f"no price from {iso(gaps[0][0])} to {iso(gaps[0][1])}{more}", file=sys.stderr)


def _plain(price: float) -> str:
    """With no exponent, no rounding noise and no minus on a zero."""
    return f"{round(price, 10) + 0.0:.10f}".rstrip("0").rstrip(".")


def tariff(
    config: ConfigOption = DEFAULT_CONFIG,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Such as 17:00, 5pm or 2026-03-01T17:00. Default: now."),
    ] = None,
    price: Annotated[
        float | None, typer.Option(help="A market price per kWh. Default: the known one.")
    ] = None,
) -> None:
    """Show what a kWh costs at some time, part by part."""
    settings = load_settings(config)
    zone, now = settings.home.timezone, time.time()
    moment = now if at is None else times.moment("--at", at, now, zone, past=True)
    if price is not None and not abs(price) <= MAX_NUMBER:
        raise InputError(f"--price {quoted(price)} is not a price per kWh")
    market = _market(settings, moment) if price is None else Interval(moment, moment, price)
    when = local(moment, zone)
    parts = settings.tariff.breakdown(market.value, when)
    parts["you pay"] = sum(parts.values())
    factor, offset = settings.tariff.export_terms(when)
    if factor or offset:
        parts["export earns"] = factor * market.value + offset
    note = " (the market price is an estimate)" * market.estimated
    print(f"{when.isoformat(timespec='minutes')}, {settings.home.currency} per kWh{note}")
    for name, part in parts.items():
        print(f"{name:<12}{part:>10.4f}")


def _market(settings: Settings, moment: float) -> Interval:
    """The market price that is billed then."""
    length = settings.tariff.billing or 1.0
    start = moment - moment % length
    known = Series(_stored(settings, start, start + length) or _on_hand(settings, start))
    if (mean := known.mean(start, start + length)) is None:
        when = local(moment, settings.home.timezone).isoformat(timespec="minutes")
        raise InputError(f"no price is known for {when}: give one with --price")
    estimated = any(row.estimated for row in known.between(start, start + length))
    return Interval(start, start + length, mean, estimated)


def _stored(settings: Settings, start: float, end: float) -> list[Interval]:
    from ems.storage.store import Store

    if not settings.home.database.exists():
        return []
    with closing(Store.open_to_read(settings.home.database)) as store:
        return store.intervals(PRICE, start, end)


def _on_hand(settings: Settings, start: float) -> list[Interval]:
    """A schedule or a file has prices that the daemon has not stored yet."""
    source = settings.prices
    if not source or source.source not in ("schedule", "file"):
        return []
    found = asyncio.run(feed_for(source, settings.home).fetch(start, start))
    return in_home_currency(found, source)
