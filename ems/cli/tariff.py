"""`ems tariff`."""

import asyncio
import time
from contextlib import closing
from typing import Annotated

import typer

from adapters.prices.feeds import feed_for, in_home_currency
from ems.cli import times
from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings
from ems.model.errors import InputError, quoted
from ems.model.fields import MAX_NUMBER
from ems.model.series import PRICE, Interval, Series
from ems.model.settings import Settings
from ems.model.time import local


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
    note = " (the market price is an estimate)" if market.estimated else ""
    print(f"{when.isoformat(timespec='minutes')}, {settings.home.currency} per kWh{note}")
    for name, part in parts.items():
        print(f"{name:<12}{part:>10.4f}")


def _market(settings: Settings, moment: float) -> Interval:
    """The market price that is billed then."""
    length = settings.tariff.billing or 1.0
    start = moment - moment % length
    known = Series(
        _stored(settings, start, start + length) or _from_schedule_or_file(settings, start)
    )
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


def _from_schedule_or_file(settings: Settings, start: float) -> list[Interval]:
    """A schedule or a file has prices that the daemon has not stored yet."""
    source = settings.prices
    if not source or source.source not in ("schedule", "file"):
        return []
    found = asyncio.run(feed_for(source, settings.home).fetch(start, start))
    return in_home_currency(found, source)
