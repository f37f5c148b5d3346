"""Which column holds the price, and in what unit."""

import re
from collections.abc import Callable, Collection

from adapters.files.clocks import words
from adapters.files.numbers import is_missing, is_number
from adapters.files.table import Table
from adapters.prices.areas import EIC, is_area, mentions, zones_in
from adapters.prices.options import Options
from adapters.prices.tables.labels import Rows
from adapters.prices.tables.layouts import Layout, letters
from adapters.prices.tables.meters import names_a_price, names_energy
from adapters.prices.tables.units import (
    currencies_in,
    in_cents,
    in_whole_money,
    says_cents,
    units_in,
)
from ems.model.errors import InputError, quoted
from ems.model.settings.prices import Unit

_QUANTITIES = r"volume|demand|\bload|consum|verbrauch|verbruik|usage|generation"
_OTHER_THING = re.compile(
    rf"{_QUANTITIES}|percent|\b[kmg]w\b|\b(?:geo|pt)?id\b|^index$"
    r"|^\W*[kmg]wh\W*$|[(\[][kmg]wh[)\]]|exchange|\bexr\b|temperature|co2",
    re.I,
)
_OTHER_PRICE = re.compile(r"export|feed.?in|intraday|einspeis|teruglever|\bsell|\bgas\b", re.I)
_SUFFIX = re.compile(r"(?<=\d) ?(?:[^\d\s/]{0,5} ?/ ?[km]wh|ct?|p|¢|[öø]re|cents?)$", re.I)
_QUANTITY = re.compile(rf"(?:{_QUANTITIES})\w*\W+(?:in )?[km]wh", re.I)


def find_price(
    table: Table, times: Collection[int], rows: Rows, layout: Layout, options: Options
) -> tuple[int, str]:
    """The column, and the unit that its cells end in, if they do."""
    priced = [names_a_price(words(heading)) for heading in table.header]
    columns = [
        column
        for column, cells in enumerate(table.sample)
        if column not in times
        and (not cells or table.mostly(column, _is_amount) or priced[column])
        and (not cells or any(map(_is_amount, cells)))
        and (cells or priced[column])
    ]
    if options.column:
        columns = _named(table, columns, options.column)
    else:
        columns = _likely(table, columns, rows, layout, options)
    if len(columns) > 1:
        names = ", ".join(quoted(table.name(column)) for column in columns[:30])
        raise InputError(
            f"several columns may hold the price: choose with {_settling(table, columns)}"
            f"--column from {names}"
        )
    suffixes = (_SUFFIX.search(cell) for cell in table.sample[columns[0]])
    return columns[0], next((found[0] for found in suffixes if found), "")


def _is_amount(cell: str) -> bool:
    return is_missing(cell) or is_number(_SUFFIX.sub("", cell[:80]))


def _named(table: Table, columns: list[int], name: str) -> list[int]:
    wanted_name = name.strip().lower()
    found = [n for n in columns if wanted_name == table.name(n).lower()]
    found = found or [n for n in columns if wanted_name == str(n + 1)]
    found = found or [n for n in columns if wanted_name in table.header[n].lower()]
    if not found:
        names = ", ".join(quoted(table.name(column)) for column in columns[:30])
        raise InputError(f"no column of numbers is {quoted(name)}: give --column one of {names}")
    return found


def _likely(
    table: Table, columns: list[int], rows: Rows, layout: Layout, options: Options
) -> list[int]:
    heading = {column: words(table.header[column]) for column in columns}

    def prefer(holds: Callable[[int], object]) -> None:
        columns[:] = [column for column in columns if holds(column)] or columns

    columns = [
        n
        for n in columns
        if names_a_price(heading[n])
        or not (_OTHER_THING.search(heading[n]) or names_energy(heading[n]))
    ]
    if not columns:
        raise InputError(
            f"no column holds prices, of {quoted(table.header, 200)}: if one does, give --column"
        )
    prefer(lambda n: layout.column and re.fullmatch(layout.column, letters(heading[n])))
    prefer(lambda n: not _OTHER_PRICE.search(heading[n]))
    if (area := options.area) and not rows.by_area:
        named = [n for n in columns if mentions(f"{heading[n]}, {table.header[n]}", area)]
        if not named:
            _refuse_another_area(table, area)
        prefer(lambda n: n in named)
    prefer(lambda n: names_a_price(heading[n]))
    prefer(lambda n: options.currency in currencies_in(heading[n]))
    prefer(lambda n: options.unit in units_in(heading[n]))
    # pandas numbers its rows in a nameless first column.
    prefer(lambda n: heading[n] or n > 0 or not any(table.header))
    prefer(lambda n: not all(map(is_missing, table.sample[n])))
    return columns


def _refuse_another_area(table: Table, area: str) -> None:
    zones = {zone for heading in table.header for zone in zones_in(heading)}
    if zones and not any(is_area(zone, area) for zone in zones):
        names = ", ".join(sorted(zones))
        raise InputError(f"it has no area {quoted(area)}: give --area with one of {names}")


def _settling(table: Table, columns: list[int]) -> str:
    """The other option that may tell these columns apart."""
    if len({frozenset(currencies_in(words(table.header[n]))) for n in columns}) > 1:
        return "--currency or "
    if len({frozenset(units_in(words(table.header[n]))) for n in columns}) > 1:
        return "--unit or "
    areas = any(mentions(table.header[n], zone) for n in columns[:30] for zone in EIC)
    return "--area or " if areas else ""


def unit_of(
    table: Table, column: int, suffix: str, rows: Rows, layout: Layout, options: Options
) -> Unit:
    """The unit that is stated nearest to the numbers, or else the user's."""
    near = f"{suffix} {words(table.header[column])}"
    title = _QUANTITY.sub("", words(table.title))
    places = (near, f"{near} {rows.units}", f"{near} {title}")
    signs = " ".join(table.sample[column][:1])
    money = next(filter(None, map(currencies_in, (signs, *places))), {layout.currency or ""})
    if options.currency not in money:
        options.check_currency(min(money))
    stated = next(filter(None, map(units_in, places)), set())
    if stated == {"kWh"} and not any(map(in_whole_money, places)) and not currencies_in(near):
        # "Price per kWh" names no money, so the rest of the file or the user may say it is cents.
        cents = in_cents(rows.units) or says_cents(title) or options.unit == "c/kWh"
        stated = {"c/kWh" if cents else "kWh"}
    if len(stated) == 1 or (layout.unit and not stated):
        unit = next(iter(stated), layout.unit or "kWh")
        options.check_unit(unit)
        return unit
    name = quoted(table.name(column))
    if stated == {"kWh", "c/kWh"} and options.unit not in stated:
        raise InputError(
            f"it is unclear whether {name} is in whole money or in hundredths: "
            "give --unit kWh or, for cents and pence, --unit c/kWh"
        )
    if options.unit:
        return "c/kWh" if options.unit == "kWh" and not stated and in_cents(near) else options.unit
    raise InputError(
        f"the unit of {name} is not stated: give --unit kWh, --unit MWh or, for cents and pence, "
        "--unit c/kWh. It must hold prices, and not a meter's readings"
    )
