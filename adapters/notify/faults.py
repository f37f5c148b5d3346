"""Turns a stream of warnings into a few messages."""

import hashlib
import re
from dataclasses import dataclass, field

from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, MINUTE
from ems.model.views import HomeView
from ems.words import Words

SETTLE = MINUTE  # lets a blip pass, and gathers the faults that have one cause
GAP = HOUR
PER_DAY = 4
MAX_WAITING = 100
MAX_LINES = 5
MAX_LINE_BYTES = 500  # so that a message stays under the 4 KiB that ntfy shows as text


def _kind(device: str | None, reason: str) -> str:
    """The same for warnings that differ only in their figures, such as a time or a count."""
    text = repr((device, re.sub(r"\d+", "0", reason)))
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _standing(home: HomeView) -> set[str]:
    kinds = {_kind(d.name, reason) for d in home.devices for reason in d.warnings}
    return kinds | {_kind(None, reason) for reason in home.warnings}


@dataclass(slots=True)
class Fault:
    device: str | None
    line: str
    since: float
    stood: bool = False  # the page has shown it, so the page also shows when it is over


@dataclass(slots=True)
class Faults:
    waiting: dict[str, Fault] = field(default_factory=dict)
    told: dict[str, float] = field(default_factory=dict)  # when each kind was sent
    sent: list[float] = field(default_factory=list)

    def add(self, device: str | None, reason: str, now: float, line: str | None = None) -> bool:
        """Whether this is news. `reason` is in English, and `line` is what people will read."""
        kind = _kind(device, reason)
        told_today = kind in self.told and _within(DAY, self.told[kind], now)
        if told_today or kind in self.waiting or len(self.waiting) >= MAX_WAITING:
            return False
        line = (line or reason).encode(errors="replace")[:MAX_LINE_BYTES].decode(errors="ignore")
        self.waiting[kind] = Fault(device, line, now)
        return True

    def review(self, home: HomeView, now: float) -> None:
        """Drop what has mended itself, and yesterday's passing events."""
        standing = _standing(home)
        troubled = {device.name for device in home.devices if device.warnings}
        for kind, fault in list(self.waiting.items()):
            # A late job's warning is reworded as its plan moves on.
            if kind in standing or (fault.stood and fault.device in troubled):
                fault.stood = True
            elif fault.stood or not _within(DAY, fault.since, now):
                del self.waiting[kind]

    def due(self, now: float) -> list[str]:
        """The kinds to send now, in one message."""
        recent = [at for at in self.sent if _within(DAY, at, now)]
        if len(recent) >= PER_DAY or any(_within(GAP, at, now) for at in recent):
            return []
        settled = any(not _within(SETTLE, fault.since, now) for fault in self.waiting.values())
        return list(self.waiting) if settled else []

    def text(self, kinds: list[str], words: Words) -> str:
        lines = [self.waiting[kind].line for kind in kinds[:MAX_LINES]]
        if len(kinds) > MAX_LINES:
            lines.append(words.say(Reason("notify.more", count=len(kinds) - MAX_LINES)))
        return "\n".join(lines)

    def mark_sent(self, kinds: list[str], now: float) -> None:
        self.sent = [*(at for at in self.sent if _within(DAY, at, now)), now]
        self.told = {kind: at for kind, at in self.told.items() if _within(DAY, at, now)}
        for kind in kinds:
            self.told[kind] = now
            del self.waiting[kind]


def _within(seconds: float, then: float, now: float) -> bool:
    """Either way round, so that a clock that is set back silences nothing for long."""
    return abs(now - then) < seconds
