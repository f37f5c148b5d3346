"""Recorded appliance use: `device,start,minutes,kwh`, or `device,start,end,kwh` for a car."""

import logging
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

from adapters.files import dates
from adapters.files.clocks import occurrences, words, zone_named
from adapters.files.numbers import is_missing, read_numbers
from adapters.files.table import Table, read_table, reading
from ems.model.errors import InputError, quoted
from ems.model.settings.devices import Device
from ems.model.settings.presets import PRESETS
from ems.model.time import DAY, MINUTE
from ems.model.usage import Use

log = logging.getLogger(__name__)

MAX_MINUTES = 7 * DAY / MINUTE
MAX_KWH = 1000

_HEADINGS = {
    "device": "device|appliance|device name",
    "start": "start|start time|started|begin|plug ?in",
    "end": "end|end time|ended|plug ?out",
    "minutes": "minutes|mins?|duration min(?:ute)?s?",
    "kwh": "k ?wh|energy k ?wh",
}


def read_usage(
    path: Path,
    zone: ZoneInfo,
    devices: Mapping[str, Device] | None = None,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
) -> list[Use]:
    """The uses in a file, oldest first. A time that states no zone is in `zone`."""
    with reading(path) as text:
        table = read_table(text)
        place = _places(table)
        lines, cells = table.columns(list(place.values()))
        column = {
            key: cells[place[key]] if key in place else [""] * len(lines) for key in _HEADINGS
        }
        minutes, kwh = (
            read_numbers(column[key], lines, decimal=decimal, usual=table.decimal)
            for key in ("minutes", "kwh")
        )
        order = date_order or dates.date_order(
            column["start"] + column["end"], [*lines, *lines], unbroken=False
        )
        stated = zone_named(table.header[place["start"]]) or zone

        def times(cells: Sequence[str]) -> list[tuple[float, float] | None]:
            rows = [row for row, cell in enumerate(cells) if not is_missing(cell)]
            read, _ = dates.read_stamps([cells[r] for r in rows], [lines[r] for r in rows], order)
            found = {row: occurrences(time, stated) for row, time in zip(rows, read, strict=True)}
            return [found.get(row) for row in range(len(cells))]

        starts, ends = times(column["start"]), times(column["end"])
        rows = zip(
            lines,
            _spelt_one_way(column["device"], devices),
            starts,
            ends,
            minutes,
            kwh,
            strict=True,
        )
        uses = dict.fromkeys(_use(*row) for row in rows)  # a row that was pasted twice is one use
        return sorted(uses, key=lambda use: (use.start, use.device))


def _spelt_one_way(names: list[str], devices: Mapping[str, Device] | None) -> list[str]:
    """Each name as the settings spell it, or else as a preset or its first row does."""
    known = {_plain(name): name for name in (PRESETS if devices is None else ())}
    known |= {_plain(device.name): key for key, device in (devices or {}).items() if device.name}
    known |= {_plain(key): key for key in devices or ()}
    spelt = [
        name if name in (devices or ()) else known.setdefault(_plain(name), name) for name in names
    ]
    if devices is not None and (others := sorted(set(spelt) - devices.keys())):
        log.warning("the runs of %s are left out: the settings have no such device", quoted(others))
    return spelt


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name).casefold())


def _places(table: Table) -> dict[str, int]:
    """The column of each known heading, with the start first."""
    place: dict[str, int] = {}
    for column, heading in enumerate(table.header):
        plain = " ".join(re.findall(r"[^\W_]+", words(heading).lower())).removesuffix(" utc")
        for key, pattern in _HEADINGS.items():
            if re.fullmatch(pattern, plain) and place.setdefault(key, column) != column:
                raise InputError(f"two columns hold the {key}: remove or rename one")
    for needed in (["device"], ["start"], ["minutes", "end"], ["kwh"]):
        if not place.keys() & needed:
            raise InputError(
                f"no column is headed {' or '.join(needed)}, only {quoted(table.header, 200)}: "
                "expected device,start,minutes,kwh or, for a car, device,start,end,kwh"
            )
    if not any(map(dates.time_of_day, table.sample[place["start"]])):
        raise InputError("the column start has no time of day: write it like 2026-03-01 07:00")
    return {"start": place["start"]} | place


def _use(
    line: int,
    device: str,
    start: tuple[float, float] | None,
    end: tuple[float, float] | None,
    minutes: float | None,
    kwh: float | None,
) -> Use:
    if not 0 < len(device) <= 64 or re.search(r"[\x00-\x1f\x7f-\x9f]", device):
        raise InputError(f"line {line}: the device's name must be 1 to 64 printable characters")
    if start is None:
        raise InputError(f"line {line}: the start is missing")
    if kwh is None or not 0 <= kwh <= MAX_KWH:
        raise InputError(f"line {line}: kwh must be a number from 0 to {MAX_KWH}")
    if minutes is None and end is not None:
        if not (later := [moment for moment in end if moment > start[0]]):
            raise InputError(f"line {line}: the end is not after the start")
        return Use(device, start[0], kwh, leaves=later[0])
    if minutes is None or not 0 < minutes <= MAX_MINUTES:
        raise InputError(f"line {line}: give an end, or minutes above 0 and up to seven days")
    return Use(device, start[0], kwh, duration=minutes * MINUTE)
