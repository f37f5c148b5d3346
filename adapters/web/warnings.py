"""The latest warnings, kept across restarts, for someone who was not looking when they came."""

from dataclasses import dataclass

from pydantic import TypeAdapter, ValidationError

from ems.daemon.ports import Hub
from ems.model.effects import Effect, Notice
from ems.model.reasons import Reason

NOTE = "web/warnings"
KEPT = 30


@dataclass(frozen=True, slots=True)
class Warned:
    time: float
    device: str | None
    why: Reason


_STORED = TypeAdapter(list[Warned])


class RecentWarnings:
    """A warning that comes again takes its own place, so one flapping plug crowds out nothing."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        try:
            self.newest_first = _STORED.validate_json(hub.recall(NOTE) or "[]")
        except ValidationError:
            self.newest_first = []

    def handle(self, effect: Effect) -> None:
        if isinstance(effect, Notice) and effect.type == "warning" and effect.why:
            new = Warned(effect.time, effect.device, effect.why)
            others = (old for old in self.newest_first if _kind(old) != _kind(new))
            self.newest_first = [new, *others][:KEPT]
            self._hub.remember(NOTE, _STORED.dump_json(self.newest_first).decode())


def _kind(warned: Warned) -> tuple[str | None, list[str]]:
    return warned.device, _codes(warned.why)


def _codes(reason: Reason) -> list[str]:
    inner = (value for value in reason.values.values() if isinstance(value, Reason))
    return [reason.code, *(code for value in inner for code in _codes(value))]
