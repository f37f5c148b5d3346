"""What plugs have announced on the broker, and the plugs that are found in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from adapters.plugs.reading import read_table
from ems.model.errors import InputError
from ems.model.reasons import Reason

Seen = dict[str, bytes]  # the last payload of each topic
Keys = dict[str, Any]


class Candidate(NamedTuple):
    keys: Keys  # a `plug` table
    title: object
    meters: bool
    caveats: tuple[Reason, ...] = ()


@dataclass(frozen=True, slots=True)
class Found:
    keys: Keys  # the `plug` table, with no key that is at its default
    title: str  # what it calls itself
    meters: bool
    caveats: tuple[Reason, ...] = ()  # what sets it apart from a plain plug
    appliance: str | None = None  # what seems to be behind it

    @property
    def label(self) -> str:
        """What to call it on the command line."""
        topic = self.keys.get("topic") or self.keys.get("entity") or self.keys["command_topic"]
        return f"{topic}#{self.keys['relay']}" if "relay" in self.keys else str(topic)


def json_object(payload: bytes) -> Keys:
    try:
        return read_table(payload)
    except InputError:
        return {}


def matching(seen: Seen, pattern: str) -> Iterator[tuple[str, bytes]]:
    """The pattern's one group, with the payload."""
    for topic, payload in seen.items():
        if match := re.fullmatch(pattern, topic):
            yield match[1], payload
