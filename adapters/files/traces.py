"""A plug's power over time: `seconds,watts`."""

from pathlib import Path

from adapters.files.numbers import read_numbers
from adapters.files.table import read_table, reading
from ems.model.errors import InputError, quoted


def read_trace(path: Path, *, decimal: str | None = None) -> list[tuple[float, float]]:
    """The readings in time order. A row with no watts is a reading that was missed."""
    with reading(path) as text:
        table = read_table(text)
        headings = [heading.strip().lower() for heading in table.header]
        if not {"seconds", "watts"} <= set(headings):
            raise InputError(f"expected the columns seconds,watts, not {quoted(table.header, 200)}")
        lines, cells = table.columns([headings.index("seconds"), headings.index("watts")])
        seconds, watts = (
            read_numbers(column, lines, decimal=decimal, usual=table.decimal)
            for column in (cells[headings.index(name)] for name in ("seconds", "watts"))
        )
        rows = [
            (at, w)
            for at, w in zip(seconds, watts, strict=True)
            if at is not None and w is not None
        ]
        return sorted(rows, key=lambda row: row[0])
