"""A spreadsheet's sheets as text, so that they are read like any other table."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, timedelta

from ems.model.errors import InputError

MAX_CELLS = 10_000_000  # the empty ones between count too, as the library holds them all

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "this is an archive or a damaged workbook: unpack it, or save the sheet as CSV"


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def sheets(raw: bytes, limit: int) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and its cells with tabs between them."""
    if raw.startswith(_ZIP):
        _check_size(raw, limit)
    try:
        from python_calamine import CalamineError, CalamineWorkbook
    except ImportError:
        raise InputError(
            "this is an Excel workbook: install home-ems[excel], or save the sheet as CSV"
        ) from None
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for name in book.sheet_names:
            text = io.StringIO()
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            writer.writerows(map(_written, row) for row in rows)
            yield name, text.getvalue()
    except CalamineError:
        raise InputError(_DAMAGED) from None


def _check_size(raw: bytes, limit: int) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(part.file_size for part in archive.infolist()) > limit:
                raise InputError(f"unpacked, it is over the {limit >> 20} MiB limit: split it")
            names = [name for name in archive.namelist() if "worksheets/" in name]
            if any(_extent(archive.read(name)) > MAX_CELLS for name in names):
                raise InputError(f"a sheet spans over {MAX_CELLS:,} cells, which is the limit")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(_DAMAGED) from None


def _extent(sheet: bytes) -> int:
    """The cells from A1 to the last row and column that hold something."""
    rows, last = 0, b"A"
    for found in re.finditer(rb'\br="([A-Z]{1,3})(\d{1,9})"[^<>]{0,200}(?<!/)>', sheet):
        rows = max(rows, int(found[2]))
        last = max(last, found[1], key=lambda letters: (len(letters), letters))
    return rows * sum((letter - 64) * 26**n for n, letter in enumerate(reversed(last)))


def _written(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime):  # a fraction of a day is seldom a whole second
        return f"{cell + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return str(cell)
