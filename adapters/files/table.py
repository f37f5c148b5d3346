"""Finds the table in a text file: its separator, its title, its headings and its rows."""

import csv
import logging
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, zip_longest
from pathlib import Path

from adapters.files.dates import is_dated, is_serial
from adapters.files.numbers import is_number
from adapters.files.workbooks import is_workbook, sheets
from ems.model.errors import InputError, quoted
from ems.model.text import decode

log = logging.getLogger(__name__)

MIB = 1024 * 1024
MAX_BYTES = 128 * MIB
MAX_COLUMNS = 500
MAX_LINE = 64 * 1024
HEAD_ROWS = 200  # the headings and the first row lie within these

_SEPARATORS = ("\t", ";", "|", ",")
_SUMMARY = re.compile(
    r"(?:grand )?(?:total|sum|gesamt|average|avg|mean|median|mittel|durchschnitt|gemiddeld|min|max"
    r"|peak|off.?peak|base|rows|count)\w{0,6}\b.{0,30}",
    re.I,
)
_AMOUNT = re.compile(r"\D{0,5}\d[\d.,' ]{0,40}(?:e[-+]?\d+|\D{0,12})", re.I)
_UNIT = re.compile(r"|[\[(].*[\])]|\S{0,6} ?/ ?[kM]Wh|[kM]?Wh?|UTC|CES?T|min|EUR|€", re.I)

Row = tuple[int, list[str]]  # a line's number and its cells


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: Callable[[], Iterator[Row]] = field(repr=False)  # each as wide as the header
    title: str = ""  # what stands above the headings
    decimal: str | None = "."  # the mark that usually goes with its separator

    @cached_property
    def sample(self) -> list[list[str]]:
        """The filled cells of each column, in the first rows."""
        rows = [cells for _, cells in islice(self.rows(), HEAD_ROWS) if not is_aside(cells)]
        return [[row[n] for row in rows if row[n]] for n in range(len(self.header))]

    def mostly(self, column: int, holds: Callable[[str], object]) -> bool:
        cells = self.sample[column]
        return 2 * sum(bool(holds(cell)) for cell in cells) > len(cells)

    def name(self, column: int) -> str:
        return self.header[column][:80] or f"column {column + 1}"

    def columns(
        self, wanted: Sequence[int], keep: Callable[[list[str]], bool] | None = None
    ) -> tuple[Sequence[int], dict[int, list[str]]]:
        """The line numbers, and the cells of some columns. The first wanted holds the dates."""
        lines, columns = array("L"), {column: list[str]() for column in wanted}
        for line, cells in self.rows():
            date = cells[wanted[0]]
            if not date[:1].isdigit() and not is_dated(date) and is_aside(cells):
                continue
            if keep is None or keep(cells):
                lines.append(line)
                for column, kept in columns.items():
                    kept.append(cells[column])
        return lines, columns


def _is_amount(cell: str) -> bool:
    """Whether it is a number, perhaps with a unit."""
    return bool(_AMOUNT.fullmatch(cell)) and not (cell.count(".") > 1 and is_dated(cell))


def is_aside(cells: list[str]) -> bool:
    """Whether a row is a remark, a sum or the headings once more."""
    filled = [cell for cell in cells if cell]
    if not filled or any(map(is_dated, filled)):
        return not filled or not (is_dated(filled[0]) or any(map(_is_amount, filled)))
    return bool(_SUMMARY.fullmatch(filled[0])) or not any(map(is_number, filled))


@contextmanager
def reading(path: Path, limit: int = MAX_BYTES) -> Iterator[str]:
    """The file's text. Errors raised while it is in use are given its name."""
    try:
        yield _text(_bytes(path, limit), limit)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def _text(raw: bytes, limit: int) -> str:
    """Of a workbook, the first sheet that holds a table."""
    if not is_workbook(raw):
        return decode(raw)
    filled = {name: text for name, text in sheets(raw, limit) if text.strip()}
    tables = [name for name, text in filled.items() if _records(text[:MAX_LINE], "\t")]
    first, *others = tables or list(filled) or [""]
    if others:
        log.warning("only the sheet %s is read, and not %s", quoted(first), quoted(others, 200))
    return filled.get(first, "")


def _bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            if path.stat().st_size <= limit and len(raw := file.read(limit + 1)) <= limit:
                return raw
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    raise InputError(f"the file is over the {limit // MIB} MiB limit: split it by year or area")


def read_table(text: str) -> Table:
    head = "\n".join(text[:MIB].split("\n", HEAD_ROWS)[:HEAD_ROWS])
    separator = max(_SEPARATORS, key=lambda separator: _records(head, separator))
    if not _records(head, separator):
        separator = " "  # the last resort, as dates hold spaces too
    if not _records(head, separator):
        if re.search(r'^".*[;,\t].*"$', head[:2000], re.M):  # all in a spreadsheet's column A
            lines = [cells for _, cells in _split(text, "\t")]
            if all(len(cells) == 1 and '"' not in cells[0][:1] for cells in lines):
                return read_table("\n".join(cells[0] for cells in lines))
        raise InputError("found no table: expected rows that each hold a time and a number")
    rows = list(_split(head, separator, whole=False))
    first = _first_record([cells for _, cells in rows])
    title, header = _headings([cells for _, cells in rows[:first]], rows[first][1])
    if len(header) > MAX_COLUMNS:
        raise InputError(f"the table has {len(header)} columns, over the limit of {MAX_COLUMNS}")
    remarks = re.findall(r"^(?:#|//).*", head, re.M)
    return Table(
        header,
        lambda: _fitted(islice(_split(text, separator), first, None), len(header)),
        " ".join([*remarks, title])[:2000],
        "," if separator == ";" else ".",
    )


def _lines(text: str) -> Iterator[str]:
    """Line by line, without a second copy of a large text."""
    start = 0
    while start <= len(text):
        end = text.find("\n", start + MAX_LINE)
        end = len(text) if end < 0 else end
        for line in text[start:end].split("\n"):
            if len(line) > MAX_LINE:
                raise csv.Error("the line is over the 64 KiB limit")
            yield "\n" if line.startswith(("#", "//")) and line[1:2] not in ",;\t" else line + "\n"
        start = end + 1
    yield "\n"  # so that a quote left open on the last line shows


def _split(text: str, separator: str, *, whole: bool = True) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            if whole and reader.line_num > line + 1 and _swallowed_rows(cells):
                raise csv.Error("a quote is not closed")
            if any(cells := [cell.strip() for cell in cells]):
                yield line + 1, cells
            line = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {line + 1}: {error}") from None


def _swallowed_rows(cells: list[str]) -> bool:
    return any(re.search(r"\n\n$|\n[^\n]{0,80}\d:\d\d|\n\d{4}", cell) for cell in cells)


def _records(head: str, separator: str) -> int:
    count = 0
    with suppress(InputError):
        for _, cells in _split(head, separator, whole=False):
            count += _is_record(cells[:40])
    return count


def _is_record(cells: list[str]) -> bool:
    dated = [is_dated(cell) or is_serial(cell) for cell in cells]
    if any(dated):
        others = cells[: dated.index(True)] + cells[dated.index(True) + 1 :]
        return any(map(_is_amount, others))
    parts = sorted(int(cell) for cell in cells[:3] if len(cell) < 5 and cell.isdecimal())
    return len(cells) > 4 and len(parts) == 3 and parts[0] <= 12 and 2000 <= parts[2] < 2100


def _first_record(rows: list[list[str]]) -> int:
    """Where the data begin: perhaps with rows that lack their number or have a garbled time."""
    records = [n for n, cells in enumerate(rows) if _is_record(cells[:40])]
    model = rows[records[len(records) // 2]]
    dates = [n for n, cell in enumerate(model) if is_dated(cell)][:1]

    def dated(cells: list[str]) -> bool:
        return all(n < len(cells) and is_dated(cells[n]) for n in dates)

    def garbled(cells: list[str]) -> bool:
        return len(cells) < 20 and list(map(is_number, cells)) == list(map(is_number, model))

    first = next(n for n in records if dated(rows[n]))
    while first and dates and (dated(rows[first - 1]) or (first > 1 and garbled(rows[first - 1]))):
        first -= 1
    return first


def _headings(above: list[list[str]], record: list[str]) -> tuple[str, list[str]]:
    """The title and the headings. A row of units under the headings becomes part of them."""
    remarks = [cells[0] for cells in above if not any(cells[1:])]
    above = [cells for cells in above if any(cells[1:]) and "".join(cells).strip("-=:")]
    header = above.pop() if above else []
    units = above and (not header[0] or all(map(_UNIT.fullmatch, header)))
    if units and sum(map(bool, above[-1])) >= sum(map(bool, header)):
        header = [" ".join(pair) for pair in zip_longest(above.pop(), header, fillvalue="")]
    title = " ".join([*remarks, *(cell for cells in above for cell in cells if cell)])
    return title, [" ".join(name.split())[:300] for name in header] or [""] * len(record)


def _fitted(rows: Iterator[Row], width: int) -> Iterator[Row]:
    for line, cells in rows:
        if len(cells) == width:
            yield line, cells
        elif not any(cells[width:]):
            yield line, (cells + [""] * width)[:width]
        elif not is_aside(cells):
            raise InputError(
                f"line {line} has {len(cells)} cells under {width} headings: "
                "put numbers with a decimal comma in quotes, or separate the cells with ;"
            )
