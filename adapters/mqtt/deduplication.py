"""Recognises a command that comes again because its acknowledgement never left."""

import zlib

from adapters.mqtt.connection import Delivery
from ems.daemon.ports import Hub

KEPT = 256  # more than can be posted and not yet acknowledged
_NOTE = "mqtt.receipts"


class Deduplication:
    """The packet ids and checksums of the latest commands, stored along with their effects."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        pairs = (receipt.split(":") for receipt in (hub.recall(_NOTE) or "").split())
        self._checksums = {int(packet): checksum for packet, checksum in pairs}

    def __contains__(self, delivery: Delivery) -> bool:
        known = self._checksums.get(delivery.packet or 0)
        return delivery.repeat and known == _checksum(delivery)

    def add(self, delivery: Delivery) -> None:
        """Call in the same step of the loop as the command is posted."""
        if delivery.packet is None:
            return
        self._checksums.pop(delivery.packet, None)
        self._checksums[delivery.packet] = _checksum(delivery)
        if len(self._checksums) > KEPT:
            del self._checksums[next(iter(self._checksums))]
        self._store()

    def clear(self) -> None:
        """A new session numbers its packets afresh."""
        if self._checksums:
            self._checksums.clear()
            self._store()

    def _store(self) -> None:
        self._hub.remember(_NOTE, " ".join(f"{p}:{c}" for p, c in self._checksums.items()))


def _checksum(delivery: Delivery) -> str:
    return f"{zlib.crc32(delivery.message.payload, zlib.crc32(delivery.message.topic.encode())):x}"
