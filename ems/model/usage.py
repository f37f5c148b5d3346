"""Recorded appliance use, for replays."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Use:
    """One run of an appliance (with `duration`), or one stay of a car at its plug (`leaves`)."""

    device: str
    start: float
    kwh: float
    duration: float | None = None
    leaves: float | None = None
