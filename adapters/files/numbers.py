"""Numbers in any country's spelling."""

import math
import re
from collections.abc import Sequence

from ems.model.errors import InputError, quoted
from ems.model.fields import MAX_NUMBER

MARKS = {"point": ".", "comma": ","}

_NOTHING = {"", "-", "--", "---", "–", "—", ".", "..", "...", "?", "n/a", "#n/a", "#nv", "n/e"}
_NOTHING |= {"na", "n.a.", "nan", "null", "none", "inf", "-inf", "infinity", "-infinity"}
_NOTHING |= {"unknown", "unavailable"}
_MONEY = re.compile(r"[€£$]|\b(?:EUR|GBP|USD|AUD|CHF|SEK|NOK|DKK|PLN|CZK|HUF|kr)\b", re.I)
_TIDY = str.maketrans("−–", "--", " \u00a0\u202f\u2009'’")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return cell.lower() in _NOTHING


def is_number(cell: str) -> bool:
    return len(cell) < 60 and bool(_readings(_tidy(cell)))


def read_numbers(
    cells: Sequence[str], lines: Sequence[int], *, decimal: str | None, usual: str | None
) -> list[float | None]:
    """A column's numbers. Its own cells settle "1.234", and else the file's `usual` mark."""
    known: dict[str, float | None] = {}
    unsettled: dict[str, dict[str, float]] = {}
    marks: set[str] = set()

    def refuse(cell: str, problem: str) -> InputError:
        return InputError(f"line {lines[cells.index(cell)]}: {quoted(cell)} {problem}")

    for cell in dict.fromkeys(cells):
        readings = _readings(_tidy(cell)) if len(cell) < 60 else {}
        if decimal:
            readings = {mark: n for mark, n in readings.items() if mark == MARKS[decimal]}
        if len(set(readings.values())) > 1:
            unsettled[cell] = readings
        elif readings or is_missing(cell):
            known[cell] = next(iter(readings.values()), None)
            marks.update(readings if len(readings) == 1 else ())
        else:
            spelling = f" with a decimal {decimal}" if decimal else ""
            raise refuse(cell, f"is not a number{spelling}")
    for cell, readings in unsettled.items():
        if len(marks) > 1 or not (marks or (usual and usual in cell)):
            choices = " or ".join(f"{n:g}" for n in readings.values())
            raise refuse(cell, f"may be {choices}: give --decimal point or --decimal comma")
        known[cell] = readings[next(iter(marks), usual or ".")]
    for cell, number in known.items():
        if number is not None and not math.fabs(number) <= 1000 * MAX_NUMBER:
            raise refuse(cell, "is too large")
    return [known[cell] for cell in cells]


def _tidy(cell: str) -> str:
    if cell[:1] in "-0123456789" and cell[1:].replace(".", "").replace(",", "").isdecimal():
        return cell
    text = _MONEY.sub("", cell).translate(_TIDY)
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def _readings(text: str) -> dict[str, float]:
    """What the text means with each decimal mark that it allows."""
    return {
        mark: float(text.replace(group, "").replace(mark, "."))
        for mark, group in (".,", ",.")
        if _SPELLINGS[mark].fullmatch(text)
    }
