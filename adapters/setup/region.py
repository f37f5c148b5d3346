"""Where this home seems to be: only ever a default, which the user can overrule."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

from ems.model.errors import InputError
from ems.model.settings.base import parse_zone

_CURRENCIES = {
    "GBP": "Europe/London",
    "SEK": "Europe/Stockholm",
    "NOK": "Europe/Oslo",
    "DKK": "Europe/Copenhagen",
    "PLN": "Europe/Warsaw",
    "RON": "Europe/Bucharest",
    "CZK": "Europe/Prague",
    "HUF": "Europe/Budapest",
    "CHF": "Europe/Zurich",
    "NZD": "Pacific/Auckland",
    "AUD": "Australia/",
    "USD": "America/",
}
# Only countries with one price area: a guess among several would pass for a fact.
_AREAS = {
    "DE-LU": ("Berlin", "Luxembourg"),
    "AT": ("Vienna",),
    "BE": ("Brussels",),
    "CH": ("Zurich",),
    "CZ": ("Prague",),
    "EE": ("Tallinn",),
    "ES": ("Madrid",),
    "FI": ("Helsinki",),
    "FR": ("Paris",),
    "LT": ("Vilnius",),
    "LV": ("Riga",),
    "NL": ("Amsterdam",),
    "PL": ("Warsaw",),
    "PT": ("Lisbon",),
}
_SOURCES = {"GBP": "octopus", "SEK": "nordpool", "NOK": "nordpool", "DKK": "nordpool"}
# Percent on a household's electricity, where that has been steady for years
_VAT = {"Berlin": 19, "Vienna": 20, "Amsterdam": 21, "Stockholm": 25, "Copenhagen": 25}


def system_zone(etc: Path = Path("/etc")) -> str | None:
    for name in _zone_names(etc):
        with suppress(InputError):
            return parse_zone(name.strip().removeprefix(":").rpartition("zoneinfo/")[2]).key
    return None


def _zone_names(etc: Path) -> Iterator[str]:
    yield os.environ.get("TZ", "")
    with suppress(OSError):
        yield str((etc / "localtime").readlink())
    with suppress(OSError, ValueError):
        yield (etc / "timezone").read_text()


def currency(zone: ZoneInfo) -> str:
    return next((code for code, stem in _CURRENCIES.items() if zone.key.startswith(stem)), "EUR")


def area(zone: ZoneInfo) -> str | None:
    city = zone.key.removeprefix("Europe/")
    return next((area for area, cities in _AREAS.items() if city in cities), None)


def price_source(zone: ZoneInfo) -> str | None:
    european = "energy-charts" if zone.key.startswith("Europe/") else None
    return _SOURCES.get(currency(zone), european)


def usual_settings(zone: ZoneInfo) -> dict[str, object]:
    """What a form for this zone begins with."""
    return {
        "currency": currency(zone),
        "source": price_source(zone),
        "area": area(zone),
        "vat_percent": _VAT.get(zone.key.removeprefix("Europe/")),
    }
