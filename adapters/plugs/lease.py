"""Keeps the plug's own timer running while we live, so that it fires only if we die."""

from collections.abc import Callable
from math import inf

from adapters.plugs.driver import Driver, Packet
from adapters.plugs.echoes import ECHO_WAIT
from ems.model.effects import LEASE

RENEW_EVERY = 10 * 60.0
FOLLOW_UP = 60.0  # starting or stopping a timer is not acknowledged, so it is said again
STOP_REPEATS = 3
IN_FLIGHT = 5.0  # how long a renewal may be on its way
EARLY, LATE = 10.0, 30.0  # how far from its time a timer's own switching may be heard


class Lease:
    def __init__(self, driver: Driver, send: Callable[[list[Packet]], None]) -> None:
        self._driver, self._send = driver, send
        self.state: bool | None = None  # the relay's state that must not outlive us
        self._renew_at, self._renewed_at = inf, -inf
        self._sent_at = -inf  # of the last timer, which counts once the plug has echoed it
        self._fires: tuple[bool, float] | None = None  # what the plug's timer does, and when
        self._stops: list[float] = []

    def begin(self, on: bool, now: float) -> None:
        self.state, self._renew_at, self._stops = on, now + FOLLOW_UP, []

    def end(self, now: float) -> bool:
        """Give it up. Returns whether a timer may be running."""
        state, self.state, self._renew_at, self._sent_at = self.state, None, inf, -inf
        if state is None or not self._driver.has_timer(state):
            return False
        self._stops = [now + FOLLOW_UP * (n + 1) for n in range(STOP_REPEATS)]
        return True

    def timer(self, now: float) -> int | None:
        """The seconds to put in a command that is sent now."""
        if self.state is None or not self._driver.has_timer(self.state):
            return None
        self._sent_at = now
        return LEASE

    def is_due(self, now: float) -> bool:
        return (
            self.state is not None and now >= self._renew_at and self._driver.has_timer(self.state)
        )

    def renew(self, on: bool, now: float) -> None:
        """This switches too, so the plug must just have said that it is in this state."""
        self._renew_at, self._renewed_at = now + RENEW_EVERY, now
        self._send(self._driver.switch(on, self.timer(now)))

    def just_renewed(self, now: float) -> bool:
        return self.state is not None and now - self._renewed_at < IN_FLIGHT

    def lost(self) -> None:
        """A reboot forgets the timer."""
        self._renew_at = -inf

    def heard(self, on: bool, now: float) -> None:
        if on == self.state and now - self._sent_at < ECHO_WAIT:
            self._fires = (not on, self._sent_at + LEASE)
        elif self._fires and self._fires[0] == on:
            self._fires = None

    def explains(self, on: bool, now: float) -> bool:
        """Whether the plug's timer, even one that we tried to stop, can have made this change."""
        if self._fires is None or self._fires[0] != on:
            return False
        return -EARLY <= now - self._fires[1] <= (LATE if self.state is None else inf)

    def step(self, now: float) -> None:
        if self._stops and now >= self._stops[0]:
            del self._stops[0]
            self._send(self._driver.stop_timer())
