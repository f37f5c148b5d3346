"""Tells a sensor that has died from one that is steady, where both stay available.

Some sensors report the same value again and again, and others only changes. Home Assistant
sends no event for a repeat, but a template can ask when the last one came. Only a sensor that
was seen to repeat itself regularly is ever taken for dead.
"""

from collections import deque
from typing import NamedTuple

from adapters.hass.client import Client
from ems.model.time import MINUTE

_REPEATS = 5  # of one value, to show that it is this sensor's habit
_LEAST_SILENCE = 15 * MINUTE
_MISSED_REPEATS = 10

_TEMPLATE = (
    "{% set s = states[entity] %}"
    "{{ [as_timestamp(s.last_updated), as_timestamp(s.last_reported), as_timestamp(now())]"
    " if s else [] }}"
)


class LastReport(NamedTuple):
    """Times on Home Assistant's clock."""

    changed: float
    reported: float
    now: float


async def last_report(client: Client, entity: str) -> LastReport | None:
    variables = {"entity": client.renames.present(entity)}
    event = await client.session.first_event(
        "render_template", template=_TEMPLATE, variables=variables
    )
    match event.get("result"):
        case [float() | int() as changed, float() | int() as reported, float() | int() as now]:
            return LastReport(changed, reported, now)
    return None


class Liveness:
    def __init__(self) -> None:
        self._last: LastReport | None = None
        self._gaps: deque[float] = deque(maxlen=4 * _REPEATS)

    def is_alive(self, report: LastReport) -> bool:
        last, self._last = self._last, report
        if last and report.reported > last.reported:
            if report.changed == last.changed:
                self._gaps.append(report.reported - last.reported)
            elif self._is_overdue(report.reported - last.reported):
                self._gaps.clear()  # it was silent and well, so repeating is not its habit
        return not self._is_overdue(report.now - report.reported)

    def _is_overdue(self, silence: float) -> bool:
        if len(self._gaps) < _REPEATS:
            return False
        return silence > max(_LEAST_SILENCE, _MISSED_REPEATS * max(self._gaps))
