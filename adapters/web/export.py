"""The history as CSV that a spreadsheet can open without running any of it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from datetime import datetime

from ems.model.views import JobView

COLUMNS = (
    "id",
    "device",
    "origin",
    "status",
    "priority",
    "requested_at",
    "target",
    "due",
    "started_at",
    "ended_at",
    "delay_hours",
    "energy_kwh",
    "cost",
    "saving",
    "rating",
    "reason",
    "currency",
)

# Where a formula could begin. Spreadsheets in much of Europe split at ";", whatever the quotes.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@\uff1d\uff0b\uff0d\uff20])""")


def history_csv(jobs: Iterable[JobView]) -> Iterator[str]:
    """The header, then a line for each job, with their line ends."""
    yield _line(COLUMNS)
    for job in jobs:
        yield _line(_cell(getattr(job, column)) for column in COLUMNS)


def _cell(value: object) -> object:
    match value:
        case str():
            return _FORMULA.sub(r"\1'", value)
        case datetime():
            return value.isoformat(timespec="seconds")
        case float():
            return f"{value:z.6f}".rstrip("0").removesuffix(".")
    return value


def _line(cells: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue()
