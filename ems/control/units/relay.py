"""What a device's relay was told, and what its plug has said."""

from dataclasses import dataclass

from ems.control.context import Context
from ems.model.effects import Setpoint


@dataclass
class RelayState:
    on: bool | None = None  # as last commanded, or as a person left it
    by_hand: bool = False  # a person set it, so it is left alone until a job needs it
    confirmed: bool = False
    off_at: float = 0.0


class Relay:
    def __init__(self, device: str, home: Context) -> None:
        self._device, self._home = device, home
        self.state = home.memory.open(f"relay/{device}", RelayState)
        self.reported: bool | None = None
        self.problem: str | None = None
        self._sent: tuple[bool, bool] | None = None

    @property
    def unreachable(self) -> bool:
        return self.problem is not None or "mqtt" in self._home.troubles

    def set(self, on: bool, *, revert: bool = False, hold: bool = False) -> None:
        """Command the relay, unless this process has told it just that already."""
        if (on, revert) != self._sent:
            self._sent = on, revert
            self._home.effects.append(
                Setpoint(self._device, float(on), float(not on) if revert else None, hold)
            )
        if on != self.state.on or self.state.by_hand:
            self._become(on, by_hand=False)

    def hear(self, on: bool) -> bool:
        """Take the plug's report, and say whether it differs from what the relay should be."""
        self.reported = on
        if on == self.state.on and not self.state.confirmed:
            self.state.confirmed = True
            if not on:  # only this matters after a restart
                self._home.memory.touch(self.state)
        if differs := self.state.on is not None and on != self.state.on:
            self._sent = None
        return differs

    def leave(self, on: bool) -> None:
        """Accept a person's switch."""
        self._sent = None
        self._become(on, by_hand=True)

    def take_back(self) -> None:
        if self.state.by_hand:
            self.state.by_hand = False
            self._home.memory.touch(self.state)

    def _become(self, on: bool, *, by_hand: bool) -> None:
        state = self.state
        if state.on and not on:
            state.off_at = self._home.now
        state.on, state.by_hand, state.confirmed = on, by_hand, by_hand or self.reported == on
        self._home.memory.touch(state)
