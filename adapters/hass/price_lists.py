"""Lists of prices, as integrations put them into attributes and into answers."""

import re
from contextlib import suppress
from typing import Any

from adapters.hass.states import Json, State
from adapters.prices.options import DIVISORS, Options
from adapters.prices.replies import amount, moment, well_formed
from adapters.prices.spans import series
from ems.model.errors import InputError, quoted
from ems.model.series import Interval
from ems.model.settings.prices import Unit, parse_unit
from ems.model.time import MINUTE

MAX_ROWS = 5000

# The first of these that an entity has. ENTSO-E repeats `prices` in `prices_today`.
_LISTS = (("raw_today", "raw_tomorrow"), ("data",), ("prices",), ("rates",), ("forecasts",))
_STARTS = ("start", "start_time", "time", "timestamp")
_ENDS = ("end", "end_time")
_PRICES = ("price_per_kwh", "per_kwh", "value_inc_vat", "price", "value")
_PER_KWH = _PRICES[:3]  # whatever the entity's own state is in
_SYMBOLS = {"€": "EUR", "£": "GBP"}


def has_prices(state: State) -> bool:
    """Other things come in dated lists too, so the key or the unit must be that of a price."""
    with suppress(InputError), well_formed():
        if rows := _rows(state, None):
            named = any(key in rows[0] for key in _PER_KWH) or (state.unit or "").endswith(
                ("/kWh", "/MWh")
            )
            return named and bool(read_rows(rows[:2], 1))
    return False


def read_entity(state: State, options: Options, attribute: str | None = None) -> list[Interval]:
    """Raises `InputError`. An entity may have none for a while, as tomorrow's has."""
    with well_formed():
        if not (rows := _rows(state, attribute)):
            return []
        money = (state.unit or "").partition("/")[0].strip()
        code = money if re.fullmatch("[A-Z]{3}", money) else _SYMBOLS.get(money)
        options.check_currency(state.attributes.get("currency") or code)
        unit = options.unit or _unit(state, rows[0])
        guessed = (attribute or _lists(state)[0]) == "forecasts"
        return read_rows(rows, DIVISORS[unit], estimated=guessed)


def read_rows(rows: list[Json], divisor: float, *, estimated: bool = False) -> list[Interval]:
    if len(rows) > MAX_ROWS:
        raise InputError(f"it lists over {MAX_ROWS} prices")
    spans = [(_time(_field(row, _STARTS)), _end(row), amount(_field(row, _PRICES))) for row in rows]
    return [price._replace(estimated=estimated) for price in series(spans, divisor)]


def _lists(state: State) -> tuple[str, ...]:
    return next((names for names in _LISTS if names[0] in state.attributes), ())


def _rows(state: State, attribute: str | None) -> list[Json]:
    attributes = state.attributes
    names = (attribute,) if attribute else _lists(state)
    if not names or names[0] not in attributes:
        what = f"attribute {quoted(attribute)}" if attribute else "list of prices that ems knows"
        raise InputError(f"it has no {what}: name the list in prices.attribute")
    if attributes.get("tomorrow_valid") is False:  # it is filled with placeholders until then
        names = names[:1]
    return [row for name in names for row in attributes.get(name) or ()]


def _unit(state: State, row: Json) -> Unit:
    if any(key in row for key in _PER_KWH):
        return "kWh"
    stated = state.unit or state.attributes.get("unit")
    try:
        unit = parse_unit(str(stated).replace("kr/", "/"))
    except InputError:
        what = f"its unit is {quoted(stated)}" if stated else "it names no unit"
        raise InputError(f'{what}: set prices.unit to "kWh", "MWh" or "c/kWh"') from None
    if state.attributes.get("price_in_cents") and unit == "MWh":
        raise InputError("it counts in cents per MWh: set that integration to kWh")
    return "c/kWh" if state.attributes.get("price_in_cents") else unit


def _field(row: Json, keys: tuple[str, ...]) -> Any:
    for key in keys:
        if key in row:
            return row[key]
    raise InputError(f"its rows have none of the keys {', '.join(keys)}")


def _end(row: Json) -> float | None:
    return next((_time(row[key]) for key in _ENDS if row.get(key)), None)


def _time(text: str) -> float:
    """Amber's intervals begin a second late."""
    return round(moment(text) / MINUTE) * MINUTE
