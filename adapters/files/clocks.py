"""From the times on a wall clock to moments, across both clock changes."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

from adapters.files.dates import parse_zone_name
from ems.model.errors import InputError
from ems.model.time import HOUR

log = logging.getLogger(__name__)

_HEADINGS = {
    r"CES?T|MES?Z": "Europe/Berlin",
    r"EES?T": "Europe/Helsinki",
    r"WES?T ?/ ?WES?T|\(WET\)": "Europe/Lisbon",
    r"BST|UK time": "Europe/London",
    r"EPT": "America/New_York",
    r"CPT": "America/Chicago",
    r"PPT": "America/Los_Angeles",
    r"AE[SD]T ?/ ?AE[SD]T": "Australia/Sydney",
    r"AEST": "Etc/GMT-10",
}


def words(heading: str) -> str:
    """A heading with "HourUTC" and "start_time" taken apart."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=GMT|UTC)(?=[A-Z][a-z])|_", " ", heading)


def zone_named(heading: str) -> tzinfo | None:
    """The zone that a heading or title states."""
    if found := re.search(r"\b[A-Z][a-z]+/[A-Z][A-Za-z_]+", heading):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(found[0])
    for pattern, name in _HEADINGS.items():
        if re.search(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", words(heading), re.I):
            return ZoneInfo(name)
    offset = r"[-+](?:1[0-4]|0?\d)(?::?[0-5]\d)?"
    found = re.search(rf"(?:\b|hour|time|date)(?:UTC|GMT) ?({offset})?\b", words(heading), re.I)
    return parse_zone_name(found[1] or "UTC") if found else None


def without_summer_time(stated: tzinfo, given: tzinfo | None) -> bool:
    """Whether `given` is the stated zone's winter time all year, which "CET" can mean too."""
    if given is None or not re.match("Etc/GMT[-+][1-9]", str(given)):
        return False
    days = (datetime(2025, month, 1, tzinfo=stated) for month in (1, 7))
    return given.utcoffset(None) == min(day.utcoffset() or timedelta() for day in days)


def occurrences(time: datetime, zone: tzinfo | None) -> tuple[float, float]:
    """The first and the last moment of a time. They come out reversed if the clocks skip it."""
    if time.tzinfo:
        return time.timestamp(), time.timestamp()
    first = datetime.combine(time, time.time(), zone)
    return first.timestamp(), first.replace(fold=1).timestamp()


def moments(
    times: Sequence[datetime], zone: tzinfo | None, lines: Sequence[int], used: Sequence[object]
) -> list[float | None]:
    """Unix times; a repeated hour is told apart by the rows' order. Unused rows are None."""
    found: list[float | None] = []
    repeated: dict[datetime, list[int]] = defaultdict(list)
    for row, time in enumerate(times):
        if time.tzinfo:
            found.append(time.timestamp())
            continue
        if zone is None:
            raise InputError(
                f"line {lines[row]}: the time {time:%Y-%m-%d %H:%M} has no time zone: give "
                "--timezone, such as Europe/Berlin or UTC"
            )
        first, last = occurrences(time, zone)
        if first < last:
            repeated[time].append(row)
        elif first > last and used[row] is not None:
            raise InputError(
                f"line {lines[row]}: the clocks of {zone} skip {time:%Y-%m-%d %H:%M}: remove the "
                "row, or give the file's real zone with --timezone, such as UTC or Etc/GMT-1"
            )
        found.append(first if first <= last else None)
    if repeated and zone:
        _place_repeats(found, repeated, zone)
    return found


def _place_repeats(
    found: list[float | None], repeated: dict[datetime, list[int]], zone: tzinfo
) -> None:
    known = [moment for moment in found if moment is not None]
    newest_first = sum((b < a) - (b > a) for a, b in pairwise(known)) > 0
    begins = min(known)
    lone = [time for time, rows in repeated.items() if len(rows) == 1]
    for time, rows in repeated.items():
        first, last = occurrences(time, zone)
        in_order = rows[::-1] if newest_first else rows
        if len(rows) > 1 or first - begins < HOUR < max(known) - first:  # or it began in between
            for row in in_order[len(rows) // 2 :]:
                found[row] = last
    if lone:
        log.warning("the clocks show %s twice, but only one row does", f"{min(lone):%F %H:%M}")


def end_moment(start: float, begins: datetime, ends: datetime, zone: tzinfo | None) -> float | None:
    """When a row ends. None where a clock change has garbled it, as publishers let happen."""
    if ends.tzinfo is None:
        zone = zone or begins.tzinfo
    choices = [*occurrences(ends, zone)]
    if not (begins.tzinfo or ends.tzinfo) and ends - begins <= timedelta(hours=1):
        choices.append(start + (ends - begins).total_seconds())
    if later := [end for end in choices if end > start]:
        return min(later)
    near = (datetime.fromtimestamp(start + hours * HOUR, zone).utcoffset() for hours in (-2, 2))
    return None if zone and len(set(near)) > 1 else choices[0]
