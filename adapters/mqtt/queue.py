"""Where messages wait, in order and in bounded memory, while the daemon is busy."""

from collections import OrderedDict, deque
from itertools import count

from adapters.mqtt.connection import Delivery

MAX_PER_TOPIC = 200  # at QoS 0
MAX_MESSAGES, MAX_BYTES = 2000, 4 * 1024 * 1024


class MessageQueue:
    """A flooding topic loses its own oldest QoS 0 messages. Nothing else is ever dropped."""

    def __init__(self) -> None:
        self._numbers = count()
        self._waiting: OrderedDict[int, Delivery] = OrderedDict()
        self._droppable: dict[str, deque[int]] = {}
        self._bytes = 0

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def full(self) -> bool:
        """Its source must pause."""
        return len(self._waiting) >= MAX_MESSAGES or self._bytes >= MAX_BYTES

    def put(self, delivery: Delivery) -> Delivery | None:
        """Returns the message that had to make room, if one did."""
        self._waiting[number := next(self._numbers)] = delivery
        self._bytes += len(delivery.message.payload)
        if delivery.packet is not None:
            return None
        numbers = self._droppable.setdefault(delivery.message.topic, deque())
        numbers.append(number)
        return self._remove(numbers[0]) if len(numbers) > MAX_PER_TOPIC else None

    def take(self) -> Delivery:
        return self._remove(next(iter(self._waiting)))

    def _remove(self, number: int) -> Delivery:
        delivery = self._waiting.pop(number)
        self._bytes -= len(delivery.message.payload)
        if delivery.packet is None:
            numbers = self._droppable[delivery.message.topic]
            numbers.popleft()
            if not numbers:
                del self._droppable[delivery.message.topic]
        return delivery
