"""Which handlers want which topics."""

import logging
from collections.abc import Callable
from typing import Any

from paho.mqtt.matcher import MQTTMatcher

from ems.daemon.ports import Message
from ems.model.errors import quoted

log = logging.getLogger(__name__)

Handler = Callable[[Message], None]


class Routes:
    def __init__(self) -> None:
        self.qos: dict[str, int] = {}  # by filter
        self._handlers: dict[str, list[tuple[Handler, int]]] = {}
        # The tree behind paho's `topic_matches_sub`, which finds every filter in one walk.
        self._tree: Any = MQTTMatcher()  # type: ignore[no-untyped-call]
        self._failed: set[int] = set()

    def add(self, topics: str, handler: Handler, qos: int) -> None:
        self._set(topics, [*self._handlers.get(topics, ()), (handler, qos)])

    def remove(self, topics: str, handler: Handler) -> None:
        if topics in self._handlers:
            self._set(
                topics, [entry for entry in self._handlers[topics] if entry[0] is not handler]
            )
        self._failed.discard(id(handler))

    def deliver(self, message: Message) -> None:
        """Call every handler. One that raises is logged once, and hinders nobody."""
        matching = self._tree.iter_match(message.topic)
        for handler in [handler for handlers in matching for handler, _ in handlers]:
            try:
                handler(message)
            except Exception:
                if id(handler) not in self._failed:
                    self._failed.add(id(handler))
                    log.exception("a message on %s could not be handled", quoted(message.topic))

    def _set(self, topics: str, handlers: list[tuple[Handler, int]]) -> None:
        if handlers:
            self._handlers[topics] = self._tree[topics] = handlers
            self.qos[topics] = max(qos for _, qos in handlers)
        else:
            del self._handlers[topics], self._tree[topics], self.qos[topics]
