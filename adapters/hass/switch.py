"""Our side of one switch: confirm by its state, retry, and notice a person.

It does no I/O and reads no clock. Times are monotonic seconds.
"""

from collections.abc import Callable
from math import inf

from adapters.hass.states import State
from ems.model.effects import Setpoint
from ems.model.events import PlugState

FIRST_RETRY, LAST_RETRY = 5.0, 60.0
OBEYS_WITHIN = 60.0  # some integrations learn of the new state only at their next poll
HOLD_LIMIT = 60.0  # after this a cut would land in mid-programme


class PendingCommand:
    """A command that is repeated, ever more slowly, until a state confirms it."""

    def __init__(self, give_up_at: float = inf) -> None:
        self.give_up_at = give_up_at
        self._due, self._pause = -inf, FIRST_RETRY
        self._first_sent = inf

    def is_due(self, now: float) -> bool:
        """Whether to send it now. If so, that is noted."""
        if now < self._due:
            return False
        self._due, self._pause = now + self._pause, min(2 * self._pause, LAST_RETRY)
        self._first_sent = min(self._first_sent, now)
        return True

    def is_ignored(self, now: float) -> bool:
        return now - self._first_sent >= OBEYS_WITHIN


class Switch:
    def __init__(
        self, device: str, turn: Callable[[bool], None], post: Callable[[PlugState], None]
    ) -> None:
        self._device, self._turn, self._post = device, turn, post
        self.available = False
        self.on: bool | None = None
        self._last: bool | None = None  # its last known state, also from before an outage
        self._wanted: bool | None = None  # None once somebody else has switched it
        self._pending: PendingCommand | None = None  # until `_wanted` is confirmed
        self._under_way: dict[bool, float] = {}  # commands that may still land, and until when

    def is_ignored(self, now: float) -> bool:
        return self._pending is not None and self._pending.is_ignored(now)

    def want(self, setpoint: Setpoint, now: float) -> None:
        give_up_at = now + HOLD_LIMIT if setpoint.hold else inf
        if self._pending and self._wanted == setpoint.on:
            self._pending.give_up_at = (
                min(give_up_at, self._pending.give_up_at) if setpoint.hold else inf
            )
        else:
            self._wanted, self._pending = setpoint.on, PendingCommand(give_up_at)
        self.step(now)

    def hear(self, state: State, now: float) -> None:
        before, on = self.on, {"on": True, "off": False}.get(state.value)
        if state.available and not self.available and self._pending:
            self._pending = PendingCommand(
                self._pending.give_up_at
            )  # a call to it was lost, if one was made
        self.available, self.on = state.available, on
        if on is not None and on != before:
            self._last = on
            ours = now < self._under_way.pop(on, -inf)
            if on == self._wanted:
                self._pending = None
                self._post(PlugState(self._device, on))
            elif ours and self._wanted is not None:  # an earlier command has landed late
                self._pending = PendingCommand(
                    self._pending.give_up_at if self._pending else now + HOLD_LIMIT
                )
            elif self._pending is None:  # from here on the controller decides
                self._wanted = None
                self._post(PlugState(self._device, on, by_hand=before is not None and not ours))
        self.step(now)

    def step(self, now: float) -> None:
        is_late = self._pending is not None and now >= self._pending.give_up_at
        if is_late and not self._wanted and self._last:  # one that has landed stands
            self._wanted, self._pending = True, PendingCommand()
            self._post(PlugState(self._device, True))
        if self._pending is None or self._wanted is None or not self.available:
            return
        if self._pending.is_due(now):
            self._turn(self._wanted)
            if self.on != self._wanted:
                self._under_way[self._wanted] = now + OBEYS_WITHIN
        if self.on == self._wanted:  # a switch that is already so sends no event
            self._pending = None
            self._post(PlugState(self._device, self.on))
