"""A sensor's value, passed on at each change and repeated while it stands.

Home Assistant sends nothing for a value that stays the same, and the controller takes silence
for death.
"""

from collections.abc import Callable
from math import inf
from typing import Generic, TypeVar

from adapters.hass.client import Client
from adapters.hass.states import State
from ems.model.errors import InputError
from ems.model.reasons import Reason

T = TypeVar("T")

REPEAT = 60.0  # seconds


class EntityReading(Generic[T]):
    def __init__(
        self,
        key: str,
        entity: str,
        read: Callable[[State], T | None],
        post: Callable[[T], None],
        every: float = REPEAT,
        second: str | None = None,  # another entity on which its value depends
    ) -> None:
        """`key` is its place in the settings. `read` raises `InputError` for what it cannot use."""
        self.key, self.entity, self.second = key, entity, second
        self.read, self._post, self._every = read, post, every
        self.value: T | None = None
        self.is_alive = True  # False once it is known to have stopped reporting
        self.unreadable: str | None = None
        self._due = -inf

    def hear(self, state: State, now: float) -> None:
        before, self.unreadable = self.value, None
        try:
            self.value = self.read(state)
        except InputError as error:
            self.value, self.unreadable = None, str(error)
        if self.value != before:
            self.is_alive = True
            self.repeat_at(now)
        self.step(now)

    def repeat_at(self, time: float) -> None:
        self._due = time

    def step(self, now: float) -> None:
        if self.value is not None and self.is_alive and now >= self._due:
            self._due = now + self._every
            self._post(self.value)

    def problem(self, client: Client) -> Reason | None:
        """None while Home Assistant itself is away: that has a warning of its own."""
        if self.unreadable:
            return Reason(
                "hass.unreadable", key=self.key, entity=self.entity, cause=self.unreadable
            )
        if self.value is None and client.connected:
            return Reason("hass.no_value", key=self.key, entity=self.entity)
        return None
