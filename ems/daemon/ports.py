"""What the daemon and its adapters may expect of each other. All of it runs on the event loop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ems.model.effects import Effect, Notice
from ems.model.events import Event
from ems.model.jobs import Decision
from ems.model.series import Interval
from ems.model.settings import Settings
from ems.model.views import DayTotal, HomeView, JobView, LearnedView


class Hub(Protocol):
    """The daemon, as an adapter sees it."""

    settings: Settings

    @property
    def now(self) -> float | None:
        """The home's time. None until an external clock has spoken."""

    @property
    def backlog(self) -> int:
        """Events that wait in the queue. A source that can flood must watch it."""

    @property
    def problem(self) -> str | None:
        """Why the daemon is unhealthy, such as a database that cannot be written."""

    def post(self, event: Event) -> None:
        """Queue an event. Events are handled in order."""

    def after_stored(self, callback: Callable[[], None]) -> None:
        """Call back once all that was posted so far is stored, before its effects go out."""

    async def submit(self, event: Event) -> list[Notice]:
        """Post an event and wait for its answers. Raises `InputError` if it is rejected."""

    def recall(self, key: str) -> str | None:
        """An adapter's own note, which outlives a restart."""

    def remember(self, key: str, text: str) -> None:
        """Keep a note, in one transaction with the event that was posted just before."""

    async def overview(self) -> HomeView: ...

    async def learned(self, device: str) -> LearnedView:
        """Raises `InputError` for an unknown device."""

    async def totals(self) -> list[DayTotal]:
        """Every day's totals, oldest first."""

    async def history(self, *, limit: int, offset: int = 0) -> list[JobView]:
        """Ended jobs, newest first."""

    async def decisions(self, job: str) -> list[Decision]: ...

    async def known_prices(self, start: float, end: float) -> list[Interval]:
        """The market prices that are stored for the period."""


class Adapter(Protocol):
    async def run(self) -> None:
        """Work until cancelled. At shutdown, the last effects are handled before that."""

    def handle(self, effect: Effect) -> None:
        """Carry out an effect, or ignore it. Never blocks."""


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    retained: bool = False


class Bus(Protocol):
    """The one MQTT connection, which adapters share."""

    @property
    def connected(self) -> bool: ...

    def subscribe(self, topics: str, handler: Callable[[Message], None], *, qos: int = 0) -> None:
        """Call before the connection runs. Only QoS 1 is kept for us while we are away."""

    def publish(self, topic: str, payload: str | bytes, *, retain: bool = False) -> None:
        """Send at QoS 1, in order and without waiting. Dropped while there is no connection."""

    def on_connect(self, callback: Callable[[], None]) -> None:
        """Call back after each connection, once subscribed and before `online` is sent."""
