"""Everything the controller asks of the world. The daemon stores first, then carries them out."""

from dataclasses import dataclass
from typing import Literal

from ems.model.battery import BatteryMode
from ems.model.reasons import Reason
from ems.model.views import DeviceView

LEASE = 30 * 60  # so many seconds after we fall silent, a device takes its `fallback_kw`

NoticeType = Literal[
    "accepted",
    "rejected",
    "started",
    "completed",
    "cancelled",
    "expired",
    "evaluated",
    "warning",
    "question",
    "answered",
    "updated",  # a command that makes or ends no job took effect, or a known id came again
    "resume-passed",
    "resume-failed",
]


@dataclass(frozen=True, slots=True)
class Setpoint:
    """The power that a device may draw. For a relay, anything above zero means on."""

    device: str
    kw: float
    fallback_kw: float | None = None  # what it is to do by itself, should the daemon fall silent
    hold: bool = False  # this zero interrupts a programme: it must land at once or not at all
    start: bool = False  # press the machine's start button: once, and never again to be sure

    @property
    def on(self) -> bool:
        return self.kw > 0

    @property
    def revert(self) -> bool:
        """Whether a relay's fallback is the opposite of what it is told now."""
        return self.fallback_kw is not None and (self.fallback_kw > 0) != self.on


@dataclass(frozen=True, slots=True)
class Notice:
    """A message for the `event` topic."""

    type: NoticeType
    time: float
    device: str | None = None
    id: str | None = None
    reason: str | None = None  # `why`, in English
    ref: str | None = None
    why: Reason | None = None
    start: float | None = None  # of a question: the start that it asks about


@dataclass(frozen=True, slots=True)
class TickDone:
    """Follows every other effect of the external clock's message `echo`."""

    echo: str


Effect = Setpoint | BatteryMode | Notice | DeviceView | TickDone
