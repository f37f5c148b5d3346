"""A plug's power over time: `seconds,watts`, or a history such as Home Assistant exports."""

import csv
import re
from datetime import UTC
from pathlib import Path

from adapters.files import dates
from adapters.files.clocks import moments, words
from adapters.files.numbers import read_numbers
from adapters.files.table import Table, read_table, reading
from ems.model.errors import InputError, quoted

_COLUMNS = ("seconds", "watts")
_POWER = re.compile(r"state|value|watts?|w|power(?: \W?w\W?)?", re.I)
_EXPECTED = "expected the columns seconds,watts, or Home Assistant's history of a power sensor"


def read_trace(
    path: Path, *, decimal: str | None = None, entity: str | None = None
) -> list[tuple[float, float]]:
    """The readings in time order. A row with no watts is a reading that was missed."""
    with reading(path) as text:
        lines = text.split("\n")
        if not (found := _find_header(lines)):
            return _history(text, decimal, entity)
        header, separator, places = found
        numbers, rows = [], []
        for number, line in enumerate(lines[header + 1 :], header + 2):
            cells = [
                cell.strip() for cell in next(csv.reader([line[:1000]], delimiter=separator), [])
            ]
            if any(cells[1:]) and not line.startswith("#"):
                if len(cells) <= max(places) or any(cells[len(lines[header].split(separator)) :]):
                    raise InputError(f"line {number} does not have a cell for each heading")
                numbers.append(number)
                rows.append([cells[place] for place in places])
        usual = "," if separator == ";" else "."
        columns = (
            read_numbers(column, numbers, decimal=decimal, usual=usual)
            for column in zip(*rows, strict=True)
        )
        pairs = [pair for pair in zip(*columns, strict=True) if None not in pair]
        if not pairs:
            raise InputError("there are no readings under the headings")
        return sorted(pairs, key=lambda pair: pair[0])


def _find_header(lines: list[str]) -> tuple[int, str, list[int]] | None:
    for number, line in enumerate(lines[:100]):
        if separator := re.search(r"[,;\t|]", line):
            names = [name.strip(" \xa0\"'").lower() for name in line.split(separator[0])]
            if all(name in names for name in _COLUMNS):
                return number, separator[0], [names.index(name) for name in _COLUMNS]
    return None


def _history(text: str, decimal: str | None, entity: str | None) -> list[tuple[float, float]]:
    """Dated readings, in seconds from the first."""
    try:
        table = read_table(text)
    except InputError as error:
        raise InputError(f"found no heading row: {_EXPECTED} ({error})") from None
    columns = range(len(table.header))
    time = next((n for n in columns if table.mostly(n, dates.is_dated)), None)
    power = next((n for n in columns if _POWER.fullmatch(words(table.header[n]))), None)
    if time is None or power is None:
        raise InputError(f"found no heading row: {_EXPECTED}")
    sensor, name = _sensor(table, time, entity)
    lines, cells = table.columns([time, power], lambda row: not name or row[sensor] == name)
    watts = read_numbers(cells[power], lines, decimal=decimal, usual=table.decimal)
    stamps, _ = dates.read_stamps(cells[time], lines, None, unbroken=True)
    times = moments(stamps, UTC, lines, watts)  # only the time between the readings counts
    first = min((at for at in times if at is not None), default=0.0)
    pairs = [(at - first, w) for at, w in zip(times, watts, strict=True) if at and w is not None]
    if not pairs:
        raise InputError("there are no readings under the headings")
    return sorted(pairs, key=lambda pair: pair[0])


def _sensor(table: Table, time: int, entity: str | None) -> tuple[int, str]:
    """The column that names each row's sensor, and the one that is meant. Or no name."""
    headings = [words(name).lower() for name in table.header]
    if "entity id" not in headings:
        return 0, ""
    column = headings.index("entity id")
    names = sorted(set(table.columns([time, column])[1][column]))
    wanted_name = (entity or "").lower()
    fitting = [n for n in names if n.lower() == wanted_name] or [
        n for n in names if wanted_name in n.lower()
    ]
    if len(fitting) != 1:
        raise InputError(f"choose the power sensor with --entity, from {quoted(names, 400)}")
    return column, fitting[0]
