"""Which handlers want which topics."""

import logging
from collections.abc import Callable

from ems.daemon.ports import Message
from ems.model.errors import quoted

log = logging.getLogger(__name__)

Handler = Callable[[Message], None]


def matches(topics: str, topic: str) -> bool:
    """Whether a filter, which may hold the wildcards + and #, covers a topic."""
    if topic.startswith("$") and topics.startswith(("+", "#")):
        return False
    wanted, levels = topics.split("/"), topic.split("/")
    if wanted[-1] == "#":
        wanted, levels = wanted[:-1], levels[: len(wanted) - 1]
    return len(wanted) == len(levels) and all(
        want in ("+", level) for want, level in zip(wanted, levels, strict=True)
    )


class Routes:
    def __init__(self) -> None:
        self.qos: dict[str, int] = {}  # by filter
        self._exact: dict[str, list[Handler]] = {}
        self._wild: list[tuple[str, Handler]] = []
        self._failed: set[int] = set()

    def add(self, topics: str, handler: Handler, qos: int) -> None:
        self.qos[topics] = max(qos, self.qos.get(topics, 0))
        if "+" in topics or "#" in topics:
            self._wild.append((topics, handler))
        else:
            self._exact.setdefault(topics, []).append(handler)

    def deliver(self, message: Message) -> None:
        """Call every handler. One that raises is logged once, and hinders nobody."""
        wild = (handler for topics, handler in self._wild if matches(topics, message.topic))
        for handler in (*self._exact.get(message.topic, ()), *wild):
            try:
                handler(message)
            except Exception:
                if id(handler) not in self._failed:
                    self._failed.add(id(handler))
                    log.exception("a message on %s could not be handled", quoted(message.topic))
