"""Values that every decision makes anew, or copies with a change."""

from dataclasses import dataclass
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, kw_only_default=True)
def passing_value(cls: type[T]) -> type[T]:
    """A dataclass that mypy holds frozen. Frozen at run time, it is four times as slow to make."""
    return dataclass(slots=True, kw_only=True)(cls)
