"""Keeps the plug's own timer running while we live, so that it fires only if we die."""

from collections.abc import Callable
from math import inf

from adapters.plugs.driver import Packet, PlugDriver, Timer, TimerStop
from adapters.plugs.echoes import ECHO_WAIT
from ems.model.effects import LEASE

RENEW_EVERY = 10 * 60.0
FOLLOW_UP = 60.0  # starting or stopping a timer is not acknowledged, so it is said again
STOP_REPEATS = 3
IN_FLIGHT = 5.0  # how long a renewal may be on its way
MISFIRE_WITHIN = 20.0  # a timer that counts in one byte makes 8 s of the lease
EARLY, LATE = 10.0, 30.0  # how far from its time a timer's own switching may be heard


class Lease:
    def __init__(self, driver: PlugDriver, send: Callable[[list[Packet]], None]) -> None:
        self._driver, self._send = driver, send
        self._timer = driver if isinstance(driver, Timer) else None
        self._stop = driver.stop_timer if isinstance(driver, TimerStop) else list[Packet]
        self._proven: set[bool] = set()  # the states that the timer has been seen to keep
        self.misfired = False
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
        if state is None or not self._covers(state):
            return False
        self._stops = [now + FOLLOW_UP * (n + 1) for n in range(STOP_REPEATS)]
        return True

    def command(self, on: bool, now: float) -> None:
        """Switch, with the timer if the lease calls for one and without any earlier one."""
        self._send(self._stop() + self._switch(on, now))

    def stop(self, on: bool) -> None:
        """Stop the timer of a relay that is in this state."""
        self._send(self._stop() or self._driver.switch(on))

    def is_due(self, now: float) -> bool:
        return self.state is not None and now >= self._renew_at and self._covers(self.state)

    def renew(self, on: bool, now: float) -> None:
        """This switches too, so the plug's last word must be that it is in this state."""
        if MISFIRE_WITHIN < now - self._sent_at < inf:
            self._proven.add(on)
        self._renew_at, self._renewed_at = now + RENEW_EVERY, now
        self._send(self._switch(on, now))

    def may_have_misfired(self, now: float) -> bool:
        """Whether a change now follows a timer that this plug has not yet been seen to keep."""
        doubted = self._driver.quirks.timer_may_misfire and self.state not in self._proven
        return doubted and now - self._sent_at <= MISFIRE_WITHIN

    def distrust(self) -> None:
        self.misfired, self._sent_at, self._fires = True, -inf, None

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
            self._send(self._stop())

    def _covers(self, on: bool) -> bool:
        return self._timer is not None and self._timer.has_timer(on) and not self.misfired

    def _switch(self, on: bool, now: float) -> list[Packet]:
        if self._timer is None or self.state is None or not self._covers(on):
            return self._driver.switch(on)
        self._sent_at = now
        return self._timer.switch_for(on, LEASE)
