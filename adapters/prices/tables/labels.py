"""Columns of words: they say whose price a row holds, and in what unit."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from adapters.files.clocks import words
from adapters.files.dates import is_dated
from adapters.files.numbers import is_missing, is_number
from adapters.files.table import Table, is_aside
from adapters.prices.areas import is_area
from adapters.prices.options import Options
from ems.model.errors import InputError

MAX_LABELS = 20_000  # different words in one column

_AREA = re.compile(
    r"\b(?:area|zone?|region|country|bzn|hub|location|gebiet|land|elområde|geoname|map code"
    r"|(?:settlement ?point|p?node)(?: ?name)?$|^name$|^entity id$|point of connection)"
    r"(?! type)|pricearea",
    re.I,
)
_UNIT = re.compile(r"unit|einheit|eenheid|currency|währung|valuta", re.I)


@dataclass(frozen=True, slots=True)
class Rows:
    keep: Callable[[list[str]], bool] | None
    by_area: bool  # the area is chosen by row, so the price's heading need not name it
    units: str  # what the rows say of their unit and currency


def choose_rows(table: Table, times: Collection[int], options: Options) -> Rows:
    labels = _labels(table, times)
    heading = {column: words(table.header[column]) for column in labels}
    wanted: dict[int, Collection[str]] = {}
    if (area := _area_column(labels, heading, options)) is not None:
        wanted[area] = [options.pick_area(labels[area])]
    units = []
    for column, names in labels.items():
        if heading[column].lower() == "sequence":  # of two auctions, the first sets the price
            ranks = {name: re.sub(r"\D", "", name) for name in ["", *names]}
            first = min(filter(None, ranks.values()), default="")
            wanted[column] = {name for name, rank in ranks.items() if rank in ("", first)}
        elif _UNIT.search(heading[column]):
            units.append(_one_unit(table.name(column), names, options))
            wanted[column] = ["", units[-1]]

    lowered = {column: {name.lower() for name in names} for column, names in wanted.items()}

    def keep(cells: list[str]) -> bool:
        return all(cells[column].lower() in names for column, names in lowered.items())

    return Rows(keep if wanted else None, area is not None, " ".join(units))


def _labels(table: Table, times: Collection[int]) -> dict[int, list[str]]:
    """The different words of each column that holds words, in the whole table."""
    labels: dict[int, dict[str, None]] = {
        column: {}
        for column, heading in enumerate(table.header)
        if column not in times
        and (
            heading.lower() == "sequence"
            or table.mostly(column, lambda cell: not (is_number(cell) or is_missing(cell)))
        )
    }
    for _, cells in table.rows() if labels else ():
        for column, names in labels.items():
            name = cells[column]
            if name and name not in names and len(names) < MAX_LABELS and not is_aside(cells):
                names[name] = None
    spellings = {n: {name.lower(): name for name in names} for n, names in labels.items() if names}
    return {column: list(names.values()) for column, names in spellings.items()}


def _area_column(
    labels: dict[int, list[str]], heading: dict[int, str], options: Options
) -> int | None:
    if area := options.area:
        for column, names in labels.items():
            if any(is_area(name, area) for name in names):
                return column
    named = [
        column
        for column, names in labels.items()
        if _AREA.search(heading[column])
        and "time" not in heading[column].lower()
        and not is_dated(names[0])
    ]
    return max(named, key=lambda column: len(labels[column]), default=None)


def _one_unit(heading: str, names: list[str], options: Options) -> str:
    for wanted_name in (options.currency, options.unit):
        names = [
            name for name in names if wanted_name and wanted_name.lower() in name.lower()
        ] or names
    if len(names) > 1:
        raise InputError(
            f"the column {heading!r} holds both {names[0][:20]!r} and {names[1][:20]!r}: "
            "choose with --currency or --unit"
        )
    return names[0]
