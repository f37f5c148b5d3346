"""Retained commands, which a plug obeys again whenever it reconnects. We never leave any."""

from ems.daemon.ports import Message
from ems.model.errors import quoted
from ems.model.reasons import Reason

ARRIVE_WITHIN = 5.0  # seconds from subscribing


def warning(topics: list[str]) -> Reason | None:
    if not topics:
        return None
    return Reason("plug.retained_command", topic=quoted(topics[0], 200)) + warning(topics[1:])


class RetainedCommands:
    def __init__(self) -> None:
        self._topics: set[str] = set()
        self._unseen: set[str] = set()  # known before this connection, and not seen on it yet
        self._connected_at = 0.0

    def connect(self, now: float) -> None:
        self._unseen, self._connected_at = set(self._topics), now

    def see(self, message: Message) -> None:
        if not message.payload:
            self._topics.discard(message.topic)
        elif message.retained:
            self._topics.add(message.topic)
            self._unseen.discard(message.topic)

    def step(self, now: float) -> None:
        """Forget those that were cleared while we were away."""
        if now - self._connected_at > ARRIVE_WITHIN:
            self._topics -= self._unseen

    @property
    def topics(self) -> list[str]:
        return sorted(self._topics)
