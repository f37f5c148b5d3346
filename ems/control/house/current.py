"""Sets a wallbox's current by the live meter: down at once for the cap, and otherwise calmly."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from ems.control.moment import Moment
from ems.control.observe.grid import GridReading
from ems.model.capabilities import PowerRange
from ems.model.time import MINUTE

CHANGES_EVERY = 2 * MINUTE  # at most, except to keep under the cap; boxes write limits to flash
_DEADBAND = 0.75  # steps by which the surplus must differ from the current
_HEADROOM = 0.25  # steps that must be left under the cap after a rise


class Wallbox(NamedTuple):
    """One that has been granted its least power, and may have more."""

    name: str
    power: PowerRange
    follows_sun: bool


class Spare(NamedTuple):
    """What is left once each load has its grant, and each wallbox its least."""

    room: float  # under the cap; infinite without one
    granted_kw: float


class _Setting(NamedTuple):
    kw: float
    since: float


class Currents:
    def __init__(self) -> None:
        self._settings: dict[str, _Setting] = {}

    def share(
        self, moment: Moment, boxes: Sequence[Wallbox], spare: Spare, meter: GridReading | None
    ) -> dict[str, float]:
        """The kW of each. Several share alike."""
        room, calm_room, surplus = spare.room, spare.room, None
        if meter and meter.recent_net:
            calm_room -= max(meter.recent_net) - meter.recent_net[-1]  # a hob comes and goes
            surplus = -median(meter.recent_net) - spare.granted_kw
        elif moment.meter == "works" and moment.cap_kw is not None:
            calm_room = 0.0  # no rise until its next reading
        grants = {}
        for place, box in enumerate(sorted(boxes, key=lambda box: box.follows_sun)):
            least, parts = box.power.least_kw, len(boxes) - place
            limit = least + max(room, 0) / parts
            sun = None if surplus is None else least + surplus / parts
            wanted = self._wanted(moment, box, least + calm_room / parts, sun)
            grants[box.name] = kw = box.power.step_below(min(wanted, limit))
            room, calm_room = room - (kw - least), calm_room - (kw - least)
            surplus = None if surplus is None else surplus - (kw - least)
        kept = {name: old for name, old in self._settings.items() if grants.get(name) == old.kw}
        self._settings = {name: _Setting(kw, moment.now) for name, kw in grants.items()} | kept
        return grants

    def shift(self, seconds: float) -> None:
        self._settings = {
            name: _Setting(old.kw, old.since + seconds) for name, old in self._settings.items()
        }

    def _wanted(self, moment: Moment, box: Wallbox, room: float, sun: float | None) -> float:
        power, last = box.power, self._settings.get(box.name)
        present = last.kw if last else power.least_kw
        wanted = power.most_kw
        if box.follows_sun:
            wanted = present
            if sun is not None and abs(sun - present) >= _DEADBAND * power.step_kw:
                wanted = sun + power.step_kw / 2  # so that it is rounded to the nearest step
        if last and abs(moment.now - last.since) < CHANGES_EVERY:
            return present
        headroom = _HEADROOM * power.step_kw if last else 0.0
        return min(wanted, max(room - headroom, present))
