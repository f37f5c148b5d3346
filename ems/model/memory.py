"""Small documents of state that outlive a restart."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter
from pydantic_core import to_json

T = TypeVar("T")

# The validator for a type of stored JSON. Making one is slow.
reader: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


class Document:
    """A dataclass that is stored whenever one of its fields gets a new value.

    Its fields hold immutable values, so that no change can pass unnoticed.
    """

    def __setattr__(self, name: str, value: object) -> None:
        changed = vars(self).get(name) != value
        vars(self)[name] = value
        if changed and (memory := vars(self).get("_memory")):
            memory.touch(self)


class Memory:
    """Hands out dataclasses by key, and collects those that changed for the daemon to store.

    Every field of such a dataclass has a default, so documents of earlier releases still open.
    One that is no `Document`, such as a learner's arrays, has to be `touch`ed after a change.
    """

    def __init__(self, stored: Mapping[str, str] | None = None) -> None:
        self._stored = dict(stored or {})
        self._keys: dict[int, str] = {}
        self._live: dict[str, Any] = {}
        self._changed: set[str] = set()

    def open(self, key: str, kind: type[T]) -> T:
        if key not in self._live:
            text = self._stored.pop(key, None)
            self._live[key] = kind() if text is None else reader(kind).validate_json(text)
            self._keys[id(self._live[key])] = key
            if isinstance(self._live[key], Document):
                vars(self._live[key])["_memory"] = self
        document: T = self._live[key]
        return document

    def touch(self, document: object) -> None:
        self._changed.add(self._keys[id(document)])

    def clear(self, document: object) -> None:
        """Put every field back to its default."""
        vars(document).update(vars(type(document)()))
        self.touch(document)

    def documents(self) -> dict[str, str]:
        """All of them, as they are now."""
        return self._stored | {key: to_json(live).decode() for key, live in self._live.items()}

    def take_changes(self) -> dict[str, str]:
        changed, self._changed = self._changed, set()
        return {key: to_json(self._live[key]).decode() for key in changed}
