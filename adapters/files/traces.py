"""A plug's power over time: `seconds,watts`."""

import csv
import re
from pathlib import Path

from adapters.files.numbers import read_numbers
from adapters.files.table import reading
from ems.model.errors import InputError

_COLUMNS = ("seconds", "watts")


def read_trace(path: Path, *, decimal: str | None = None) -> list[tuple[float, float]]:
    """The readings in time order. A row with no watts is a reading that was missed."""
    with reading(path) as text:
        lines = text.split("\n")
        header, separator, places = _find_header(lines)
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


def _find_header(lines: list[str]) -> tuple[int, str, list[int]]:
    for number, line in enumerate(lines[:100]):
        if separator := re.search(r"[,;\t|]", line):
            names = [name.strip(" \xa0\"'").lower() for name in line.split(separator[0])]
            if all(name in names for name in _COLUMNS):
                return number, separator[0], [names.index(name) for name in _COLUMNS]
    raise InputError("found no heading row: expected the columns seconds,watts")
