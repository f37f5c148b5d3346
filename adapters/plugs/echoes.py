"""Tells the echo of one of our commands from a change that someone else made."""

from collections import deque

ECHO_WAIT = 30.0  # seconds after which a command or its echo counts as lost


class Echoes:
    """The commands that a plug has not answered yet. Answers may be lost, late or doubled."""

    def __init__(self) -> None:
        self._awaited: deque[tuple[bool, float]] = deque(maxlen=1000)

    def expect(self, on: bool, now: float) -> None:
        if self._awaited and self._awaited[-1][0] == on:
            self._awaited.pop()  # the echo of a repeat looks like a doubled echo
        self._awaited.append((on, now))

    def awaits(self, on: bool, now: float) -> bool:
        while self._awaited and now - self._awaited[0][1] > ECHO_WAIT:
            self._awaited.popleft()
        return any(state == on for state, _ in self._awaited)

    def explain(self, on: bool, changed: bool, now: float) -> bool:
        """Whether a command accounts for this state. It is struck off, with all before it."""
        if not self.awaits(on, now):
            return False
        if not changed and self._awaited[0][0] != on:
            return False  # a double must not strike off the commands that are still on their way
        while self._awaited.popleft()[0] != on:
            pass
        return True
