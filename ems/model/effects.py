"""Everything the controller asks of the world. The daemon stores first, then carries them out."""

from dataclasses import dataclass
from typing import Literal

from ems.model.views import DeviceView

LEASE = 30 * 60  # so many seconds after we fall silent, a plug that was told to `revert` does

NoticeType = Literal[
    "accepted",
    "rejected",
    "started",
    "completed",
    "cancelled",
    "expired",
    "evaluated",
    "warning",
    "updated",  # a command that makes or ends no job took effect, or a known id came again
    "resume-passed",
    "resume-failed",
]


@dataclass(frozen=True, slots=True)
class Switch:
    """Set a relay."""

    device: str
    on: bool
    revert: bool = False  # should the daemon fall silent, the plug is to do the opposite
    hold: bool = False  # this OFF interrupts a programme: it must land at once or not at all


@dataclass(frozen=True, slots=True)
class Notice:
    """A message for the `event` topic."""

    type: NoticeType
    time: float
    device: str | None = None
    id: str | None = None
    reason: str | None = None
    ref: str | None = None


@dataclass(frozen=True, slots=True)
class TickDone:
    """Follows every other effect of the external clock's message `echo`."""

    echo: str


Effect = Switch | Notice | DeviceView | TickDone
