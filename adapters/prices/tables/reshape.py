"""Turns tables of other shapes into one row a price, with its date in one cell."""

import re
from collections.abc import Iterator
from dataclasses import replace

from adapters.files.dates import is_dated, is_time_of_day, is_zone_name
from adapters.files.numbers import is_missing
from adapters.files.table import Row, Table, is_aside

_DATE_PARTS = ("year|jahr|jaar|año|ano|år", "month|monat|maand|mes|mês|måned", "day|tag|dag|d[ií]a")
_HOUR = re.compile(r"(?:hour|stunde|hora|uur|he|h)? ?(\d\d?)[ab]?(?: ?q([1-4]))?", re.I)
_HOUR_RANGE = re.compile(r"(\d\d?)(?::00)? ?h? ?[-–] ?\d\d?(?::00)? ?h?")


def reshape(table: Table) -> Table:
    return _number_hours(_unfold_hours(_join_zones(_join_date(table))))


def _join_date(table: Table) -> Table:
    """Year, month and day in three columns."""
    parts = [
        column
        for pattern in _DATE_PARTS
        for column, heading in enumerate(table.header)
        if re.fullmatch(pattern, heading, re.I) and table.mostly(column, str.isdecimal)
    ]
    if len(parts) != 3:
        return table
    others = [column for column in range(len(table.header)) if column not in parts]

    def rows() -> Iterator[Row]:
        for line, cells in table.rows():
            if not is_aside(cells):
                yield line, ["-".join(cells[n] for n in parts), *(cells[n] for n in others)]

    return replace(table, header=["date", *(table.header[n] for n in others)], rows=rows)


def _join_zones(table: Table) -> Table:
    """A column that names the zone of the time before it, or its half of the day."""
    zones = [
        column
        for column in range(1, len(table.header))
        if table.mostly(column, lambda cell: is_zone_name(cell) or cell.lower() in ("am", "pm"))
        and table.mostly(
            column - 1, lambda cell: ":" in cell and (is_dated(cell) or is_time_of_day(cell))
        )
    ]
    if not zones:
        return table

    def rows() -> Iterator[Row]:
        for line, cells in table.rows():
            for column in reversed(zones):
                cells[column - 1] = f"{cells[column - 1]} {cells.pop(column)}".strip()
            yield line, cells

    header = [name for column, name in enumerate(table.header) if column not in zones]
    return replace(table, header=header, rows=rows)


def _number_hours(table: Table) -> Table:
    """Hours that run on to "24-25" when the clocks go back are counted, not read off a clock."""
    ranges = (n for n in range(len(table.header)) if table.mostly(n, _HOUR_RANGE.fullmatch))
    if (column := next(ranges, None)) is None:
        return table

    def rows() -> Iterator[Row]:
        for line, cells in table.rows():
            found = _HOUR_RANGE.fullmatch(cells[column])
            yield (
                line,
                [*cells[:column], found[1] if found else cells[column], *cells[column + 1 :]],
            )

    if not any(cells[column] == "24" for _, cells in rows()):
        return table
    header = [f"{name} hour start" if n == column else name for n, name in enumerate(table.header)]
    return replace(table, header=header, rows=rows)


def _unfold_hours(table: Table) -> Table:
    """A row for each day, and a column for each of its hours."""
    hours = {
        column: [found[1], found[2] or ""] if (found := _HOUR.fullmatch(name)) else [name, ""]
        for column, name in enumerate(table.header)
        if _HOUR.fullmatch(name) or is_time_of_day(name)
    }
    if len(hours) < 23:
        return table
    others = range(min(hours))  # those that follow the hours are their sums and means

    def rows() -> Iterator[Row]:
        for line, cells in table.rows():
            for column, hour in hours.items():
                if not is_missing(cells[column]):
                    yield line, [*(cells[n] for n in others), *hour, cells[column]]

    header = [*(table.header[n] for n in others), "hour", "quarter", "price"]
    return replace(table, header=header, rows=rows)
