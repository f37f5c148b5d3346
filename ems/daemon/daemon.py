"""The event loop: one queue in; then store, acknowledge, and carry out the effects."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ems.daemon import systemd
from ems.daemon.engine import Engine
from ems.daemon.history import history_views
from ems.daemon.ports import Hub, Part
from ems.daemon.reload import applicable, same
from ems.daemon.supervisor import Supervisor
from ems.model.effects import Effect, Notice
from ems.model.errors import InputError
from ems.model.events import Change, Event, Request, Stop, Trouble
from ems.model.jobs import Decision
from ems.model.reasons import Reason
from ems.model.series import PRICE, Interval
from ems.model.settings import Settings
from ems.model.time import MINUTE
from ems.model.views import DayTotal, HomeView, JobView, LearnedView
from ems.storage.store import Store
from ems.words import Words

log = logging.getLogger(__name__)
T = TypeVar("T")
Wiring = Callable[[Hub], Iterable[Part]]

# While the disk fails, acknowledgements wait, so that a restart gets those messages again. But a
# broker sends nothing more once 20 are outstanding, and to hear nothing is worse.
_MOST_UNACKNOWLEDGED = 15
_MOST_REJECTIONS_LOGGED = 20  # a minute
_LONGEST_SLEEP = 5.0  # seconds; then the watchdog is fed, and a clock that was set is noticed


class Daemon:
    """The `Hub` of `ports`."""

    def __init__(self, settings: Settings, read: Callable[[], Settings] | None = None) -> None:
        """`read` gives the settings as they are now, for a reload."""
        self.settings, self._read_settings = settings, read or (lambda: settings)
        self._engine = Engine(settings)
        self._adapters = Supervisor(self)
        self._worker = ThreadPoolExecutor(1, "controller")
        self._history_worker = ThreadPoolExecutor(1, "history")  # long reads delay no decision
        self._events: list[Event] = []
        self._askers: dict[int, asyncio.Future[list[Notice]]] = {}  # by their event's place
        self._reloads: list[asyncio.Future[list[str] | Exception]] = []
        self._callbacks: list[Callable[[], None]] = []
        self._unacknowledged: list[Callable[[], None]] = []
        self._notes: dict[str, str] = {}
        self._work = asyncio.Event()
        self._stopping = False
        self._minute = self._rejections = 0  # so many have come in that minute

    async def run(self, wiring: Wiring) -> None:
        """Until `stop` is called."""
        try:
            self._adapters.arrange(list(wiring(self)))
            await self._step()
            systemd.notify("READY=1")
            watchdog_fed_at = 0.0
            while not self._stopping and not self._engine.broken:
                await self._wait()
                await self._step()
                if self._reloads:
                    await self._serve_reloads(wiring)
                if time.monotonic() - watchdog_fed_at > 1:
                    watchdog_fed_at = time.monotonic()
                    systemd.notify("WATCHDOG=1")
        finally:
            log.info("stopping")
            systemd.notify("STOPPING=1")
            self.post(Stop())
            await self._step()
            await self._adapters.stop()
            self._history_worker.shutdown(cancel_futures=True)
            await self._ask(self._engine.database.close)
            self._worker.shutdown()
        if self._engine.broken:
            raise OSError("the controller keeps failing, so ems has stopped: see the log above")

    def stop(self) -> None:
        self._stopping = True
        self._work.set()

    @property
    def now(self) -> float | None:
        return self._engine.clock.now if self._engine.clock else self._engine.controller.now

    @property
    def backlog(self) -> int:
        return len(self._events)

    @property
    def problem(self) -> str | None:
        return Words().say(self._engine.database.problem) or None

    def post(self, event: Event) -> None:
        self._events.append(event)
        self._work.set()

    def after_stored(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)
        self._work.set()

    async def submit(self, event: Event) -> list[Notice]:
        answer = self._askers[len(self._events)] = asyncio.get_running_loop().create_future()
        self.post(event)
        notices: list[Notice] = await answer
        for notice in notices:
            if notice.type == "rejected":
                raise InputError(notice.reason, notice.why)
        return notices

    def recall(self, key: str) -> str | None:
        return self._engine.notes.get(key)

    def remember(self, key: str, text: str) -> None:
        if self.recall(key) != text:
            self._engine.notes[key] = self._notes[key] = text
            self._work.set()

    def reload_soon(self) -> asyncio.Future[list[str] | Exception]:
        """For a signal. The result needs no reader: what goes wrong becomes a warning."""
        self._reloads.append(asyncio.get_running_loop().create_future())
        self._work.set()
        return self._reloads[-1]

    async def reload(self) -> list[str]:
        if isinstance(result := await self.reload_soon(), Exception):
            raise result
        return result

    async def compare_settings(self) -> tuple[bool, list[str]]:
        wanted, restart = applicable(self.settings, await asyncio.to_thread(self._read_settings))
        return not same(wanted, self.settings), restart

    async def overview(self) -> HomeView:
        return await self._ask(lambda: self._engine.controller.overview())

    async def learned(self, device: str) -> LearnedView:
        return await self._ask(lambda: self._engine.controller.learned(device))

    async def preview(self, command: Request | Change) -> JobView:
        return await self._ask(lambda: self._engine.controller.preview(command))

    async def sums(self) -> dict[str, DayTotal]:
        return await self._ask(lambda: self._engine.database.store.sums())

    async def known_prices(self, start: float, end: float) -> list[Interval]:
        return await self._ask(lambda: self._engine.database.store.intervals(PRICE, start, end))

    async def totals(self) -> list[DayTotal]:
        return await self._look_up(Store.totals)

    async def history(self, *, limit: int, offset: int = 0) -> list[JobView]:
        jobs = await self._look_up(lambda store: store.history(limit, offset))
        return history_views(jobs, self.settings)

    async def decisions(self, job: str) -> list[Decision]:
        return await self._look_up(lambda store: store.decisions(job))

    async def backup(self, target: Path) -> None:
        await self._look_up(lambda store: store.backup(target))

    async def _ask(self, question: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._worker, question)

    async def _look_up(self, query: Callable[[Store], T]) -> T:
        reader = self._engine.database.reader
        return await asyncio.get_running_loop().run_in_executor(self._history_worker, query, reader)

    async def _serve_reloads(self, wiring: Wiring) -> None:
        askers, self._reloads = self._reloads, []
        result: list[str] | Exception
        try:
            result = await self._reload(wiring)
            why = Reason("settings.need_restart", keys=", ".join(result)) if result else None
        except Exception as error:
            result = error
            if not isinstance(error, InputError | OSError):
                log.exception("the settings could not be applied")
                result = OSError(f"ems failed with {type(error).__name__}: see its log")
            why = Reason("settings.refused", cause=str(result))
        self.post(Trouble("settings", None))  # so that another cause is announced too
        self.post(Trouble("settings", why))
        await self._step()
        for asker in askers:
            if not asker.done():
                asker.set_result(result)

    async def _reload(self, wiring: Wiring) -> list[str]:
        wanted, restart = applicable(self.settings, await asyncio.to_thread(self._read_settings))
        if not same(wanted, self.settings):
            await self._step()  # what came meanwhile was meant for the old settings
            await self._ask(lambda: self._engine.reload(wanted))
            self.settings = wanted
            self._adapters.arrange(list(wiring(self)))
        log.info("reloaded the settings")
        return restart

    async def _wait(self) -> None:
        """Until there is an event, something is due, or the longest sleep is over."""
        clock, seconds = self._engine.clock, _LONGEST_SLEEP
        if clock:
            seconds = min(max(self._engine.controller.wake_at - clock.now, 0.01), seconds)
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._work.wait()

    async def _step(self) -> None:
        self._work.clear()
        events, askers, notes = self._events, self._askers, self._notes
        self._unacknowledged += self._callbacks
        self._events, self._askers, self._notes, self._callbacks = [], {}, {}, []
        outcome = await self._ask(lambda: self._engine.process(events, notes))
        if outcome.stored or len(self._unacknowledged) > _MOST_UNACKNOWLEDGED:
            callbacks, self._unacknowledged = self._unacknowledged, []
            for callback in callbacks:
                callback()
        for effect in outcome.effects:
            self._log(effect)
            self._adapters.handle(effect)
        for place, asker in askers.items():
            if not asker.done():
                asker.set_result(outcome.answers[place])

    def _log(self, effect: Effect) -> None:
        if not isinstance(effect, Notice):
            return
        if effect.type == "rejected":
            if (minute := int(time.monotonic() // MINUTE)) != self._minute:
                self._minute, self._rejections = minute, 0
            self._rejections += 1
            if self._rejections > _MOST_REJECTIONS_LOGGED:
                return
        level = logging.WARNING if effect.type in ("warning", "rejected") else logging.INFO
        about = " ".join(filter(None, (effect.type, effect.id or effect.device)))
        log.log(level, "%s%s", about, f": {effect.reason}" if effect.reason else "")
