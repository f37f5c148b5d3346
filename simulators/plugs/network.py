"""What a simulated plug needs of a `Bus`, and a wireless link that misbehaves on demand."""

from collections.abc import Callable
from functools import partial
from typing import Literal, Protocol

from ems.daemon.ports import Message

Fate = Literal["delivered", "lost", "late", "doubled"]


class Network(Protocol):
    def subscribe(self, topics: str, handler: Callable[[Message], None]) -> None: ...

    def publish(self, topic: str, payload: str | bytes, *, retain: bool = False) -> None: ...


class Lane:
    """One direction of a link. Late messages keep their order, as they do over TCP."""

    def __init__(self) -> None:
        self.fate: Fate = "delivered"
        self._waiting: list[Callable[[], None]] = []

    def carry(self, deliver: Callable[[], None]) -> None:
        if self.fate == "late":
            self._waiting.append(deliver)
        elif self.fate != "lost":
            for _ in range(2 if self.fate == "doubled" else 1):
                deliver()

    def recover(self, *, twice: bool = False) -> None:
        """Deliver what is late; `twice` repeats the whole batch, as a redelivery does."""
        self.fate, waiting, self._waiting = "delivered", self._waiting, []
        for deliver in waiting * (2 if twice else 1):
            deliver()


class FlakyNetwork:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.to_plug, self.from_plug = Lane(), Lane()

    def subscribe(self, topics: str, handler: Callable[[Message], None]) -> None:
        self._network.subscribe(topics, lambda got: self.to_plug.carry(partial(handler, got)))

    def publish(self, topic: str, payload: str | bytes, *, retain: bool = False) -> None:
        self.from_plug.carry(partial(self._network.publish, topic, payload, retain=retain))
