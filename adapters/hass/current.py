"""The number with which a charger's current is set. It cannot pause the car: the switch does."""

import math
from collections.abc import Callable
from contextlib import suppress

from adapters.hass.states import MISSING, WATTS, State
from adapters.hass.switch import PendingCommand
from ems.model.errors import InputError
from ems.model.settings.homeassistant import EntityPlug


def number_for(kw: float, plug: EntityPlug, state: State) -> float:
    """In the number's own unit, range and steps. Home Assistant does not round it."""
    amps, unit = plug.amps(kw), state.unit or ""
    value = plug.kw(amps) * 1000 / WATTS[unit] if unit in WATTS else amps
    with suppress(InputError):
        least, most, step = (state.number(key) for key in ("min", "max", "step"))
        if least is not None and most is not None:
            value = min(max(value, least), most)
            if step:
                value = least + math.floor((value - least) / step + 1e-6) * step
    return round(value, 6)


class Current:
    def __init__(self, plug: EntityPlug, set_value: Callable[[float], None]) -> None:
        self._plug, self._set_value = plug, set_value
        self._state, self._kw = MISSING, 0.0
        self._value: float | None = None  # that is being asked for
        self._pending: PendingCommand | None = None

    def has_failed(self, now: float) -> bool:
        ignored = self._pending is not None and self._pending.is_ignored(now)
        return self._kw > 0 and (ignored or not self._state.available)

    def want(self, kw: float, now: float) -> None:
        self._kw = kw
        self.step(now)

    def hear(self, state: State, now: float) -> None:
        self._state = state
        self.step(now)

    def step(self, now: float) -> None:
        """A current that somebody else has changed is set again: the fuse depends on it."""
        value = number_for(self._kw, self._plug, self._state)
        if not self._kw or not self._state.available or self._shows(value):
            self._pending = None
            return
        if self._pending is None or value != self._value:
            self._pending, self._value = PendingCommand(), value
        if self._pending.is_due(now):
            self._set_value(value)

    def _shows(self, value: float) -> bool:
        with suppress(InputError):
            return (shown := self._state.number()) is not None and math.isclose(shown, value)
        return False
