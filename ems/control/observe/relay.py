"""A device's relay: how it should stand, who said so, and what its plug reports."""

from dataclasses import dataclass
from typing import Literal

from ems.model.effects import Setpoint
from ems.model.events import PlugState
from ems.model.memory import Document

# Why a relay is not as it should be. "by itself" is a reboot or the plug's own timer.
Surprise = Literal["by hand", "tripped", "by itself"]


@dataclass
class RelayState(Document):
    on: bool | None = None  # as last commanded, or as a person left it
    by_hand: bool = False  # ems did not set it, and leaves it alone until a job needs it
    confirmed: bool = False  # the plug has reported that it is off, as it should be
    off_at: float = 0.0
    tripped: str | None = None  # the cause, until the relay is on again


class Relay:
    def __init__(self, state: RelayState, *, reports_state: bool) -> None:
        self.state, self._reports_state = state, reports_state
        self.reported: bool | None = None
        self.sent: Setpoint | None = None  # by this process, and not contradicted since

    @property
    def closed(self) -> bool | None:
        """As the plug says. Of a plug that cannot say, the command is all that we know."""
        return self.reported if self._reports_state else self.state.on

    def hear(self, report: PlugState) -> Surprise | None:
        self.reported, state = report.on, self.state
        if report.tripped or report.on:
            state.tripped = report.tripped
        if report.on == state.on or (state.on is None and not report.tripped):
            state.confirmed |= state.on is False
            return None
        self.sent = None
        return "tripped" if report.tripped else "by hand" if report.by_hand else "by itself"

    def commanded(self, setpoint: Setpoint, now: float) -> None:
        self.sent = setpoint
        if setpoint.on != self.state.on or self.state.by_hand:
            self._become(setpoint.on, now, by_hand=False)

    def leave(self, on: bool, now: float) -> None:
        """Accept the way that it stands."""
        self._become(on, now, by_hand=True)

    def _become(self, on: bool, now: float, *, by_hand: bool) -> None:
        state = self.state
        if state.on and not on:
            state.off_at = now
        state.on, state.by_hand = on, by_hand
        state.confirmed = not on and self.reported is False
