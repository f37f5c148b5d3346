"""Small documents of state that outlive a restart."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter
from pydantic_core import to_json

T = TypeVar("T")


reader: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


class Memory:
    """Hands out dataclasses by key, and collects those that changed for the daemon to store.

    Every field of such a dataclass has a default, so documents of earlier releases still open.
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
        document: T = self._live[key]
        return document

    def touch(self, document: object) -> None:
        self._changed.add(self._keys[id(document)])

    def clear(self, document: object) -> None:
        """Put every field back to its default."""
        vars(document).update(vars(type(document)()))
        self.touch(document)

    def take_changes(self) -> dict[str, str]:
        changed, self._changed = self._changed, set()
        return {key: to_json(self._live[key]).decode() for key in changed}
