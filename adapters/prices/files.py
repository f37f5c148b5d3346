"""Prices from a download: a service's own reply, other JSON, or any table."""

import re
from pathlib import Path
from zoneinfo import ZoneInfo

from adapters.files.table import MAX_BYTES, read_table, reading
from adapters.prices import sources
from adapters.prices.options import Options
from adapters.prices.records import json_table
from adapters.prices.replies import load_json, well_formed
from adapters.prices.tables import prices_in
from adapters.prices.tables.omie import daily_report, is_daily_report
from ems.model.errors import InputError, quoted
from ems.model.series import Interval
from ems.model.settings.base import parse_zone
from ems.model.settings.prices import parse_unit

# The keys that mark each service's reply. Its own parser reads it, whether fetched or downloaded.
_SIGNATURES = (
    ("awattar", "data", "marketprice"),
    ("energy-charts", "unix_seconds"),
    ("nordpool", "entryPerArea"),
    ("energi-data-service", "records", "PriceArea"),
    ("octopus", "results", "valid_from"),
    ("tibber", "viewer", "priceInfo"),
    ("amber", "channelType", "perKwh"),
    ("comed", "millisUTC"),
)


def read_prices(
    path: Path,
    *,
    area: str | None = None,
    currency: str | None = None,
    unit: str | None = None,
    timezone: str | ZoneInfo | None = None,
    column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    stamps: str | None = None,
) -> list[Interval]:
    """Prices per kWh, in order, without overlaps, and with gaps left as gaps."""
    options = Options(
        area=area,
        currency=currency.strip().upper() if currency else None,
        unit=parse_unit(unit) if unit else None,
        timezone=parse_zone(timezone) if timezone else None,
        column=column,
        date_order=_one_of(date_order, "--date-order", "dmy", "mdy", "ymd"),
        decimal=_one_of(decimal, "--decimal", "point", "comma"),
        stamps=_one_of(stamps, "--stamps", "start", "end"),
    )
    return read_file(path, options)


def read_file(path: Path, options: Options, limit: int = MAX_BYTES) -> list[Interval]:
    with reading(path, limit) as text:
        if not (prices := parse_prices(text, options)):
            raise InputError("it holds no prices")
        return prices


def parse_prices(text: str, options: Options) -> list[Interval]:
    head = text[:4000].lstrip()
    if not head:
        raise InputError("it is empty")
    if re.match(r"<(?:!doctype html|html)", head, re.I):
        raise InputError("this is a web page: download the data as CSV, JSON or XML")
    if head.startswith("<"):
        return _parsed("entsoe", text, options)
    if is_daily_report(head):
        return prices_in(daily_report(text), options)
    if not re.match(r"\{|\[\s*[\[{\]]", head):
        return prices_in(read_table(text), options)
    document = load_json(text)
    for name, *keys in _SIGNATURES:
        if all(f'"{key}"' in text for key in keys):
            return _parsed(name, document, options)
    return prices_in(*json_table(document, options))


def _parsed(name: str, document: object, options: Options) -> list[Interval]:
    source = sources.load(name)
    options.check_unit(source.UNIT)
    with well_formed():
        return source.parse(document, options)


def _one_of(word: str | None, flag: str, *choices: str) -> str | None:
    if word and word.lower() not in choices:
        raise InputError(f"{flag} {quoted(word)} is not known: choose from {', '.join(choices)}")
    return word.lower() if word else None
