"""The event loop: one queue in; then store, acknowledge, and carry out the effects."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from ems.control.presenter import job_view
from ems.daemon import systemd
from ems.daemon.engine import Engine
from ems.daemon.ports import Adapter
from ems.model.effects import Effect, Notice
from ems.model.errors import InputError
from ems.model.events import Event, Stop, Trouble
from ems.model.jobs import Decision
from ems.model.series import PRICE, Interval
from ems.model.settings import Settings
from ems.model.views import DayTotal, HomeView, JobView, LearnedView

log = logging.getLogger(__name__)
T = TypeVar("T")

# While the disk fails, acknowledgements wait, so that a restart gets those messages again. But a
# broker sends nothing more once 20 are outstanding, and deaf is worse than forgetful.
_MOST_UNACKNOWLEDGED = 15
_MOST_REJECTIONS_LOGGED = 20  # a minute


class Daemon:
    """The `Hub` of `ports`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._engine = Engine(settings)
        self._worker = ThreadPoolExecutor(1, "controller")
        self._events: list[Event] = []
        self._askers: dict[int, asyncio.Future[list[Notice]]] = {}
        self._callbacks: list[Callable[[], None]] = []
        self._unacknowledged: list[Callable[[], None]] = []
        self._notes: dict[str, str] = {}
        self._work = asyncio.Event()
        self._stopping = False
        self._rejections = (0, 0)

    async def run(self, adapters: Sequence[Adapter]) -> None:
        """Until `stop` is called."""
        tasks = [asyncio.create_task(self._keep_running(adapter)) for adapter in adapters]
        try:
            await self._step(adapters)
            systemd.notify("READY=1")
            fed_at = 0.0
            while not self._stopping and not self._engine.broken:
                await self._wait()
                await self._step(adapters)
                if time.monotonic() - fed_at > 1:
                    fed_at = time.monotonic()
                    systemd.notify("WATCHDOG=1")
        finally:
            log.info("stopping")
            systemd.notify("STOPPING=1")
            self.post(Stop())
            await self._step(adapters)
            for task in tasks:
                task.cancel()
            if tasks:
                await asyncio.wait(tasks, timeout=5)
            await self._ask(self._engine.keeper.close)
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
        return self._engine.keeper.problem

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
                raise InputError(notice.reason)
        return notices

    def recall(self, key: str) -> str | None:
        return self._engine.notes.get(key)

    def remember(self, key: str, text: str) -> None:
        if self.recall(key) != text:
            self._engine.notes[key] = self._notes[key] = text
            self._work.set()

    async def overview(self) -> HomeView:
        return await self._ask(self._engine.controller.overview)

    async def learned(self, device: str) -> LearnedView:
        return await self._ask(lambda: self._engine.controller.learned(device))

    async def totals(self) -> list[DayTotal]:
        return await self._ask(lambda: self._engine.keeper.store.totals())

    async def history(self, *, limit: int, offset: int = 0) -> list[JobView]:
        jobs = await self._ask(lambda: self._engine.keeper.store.history(limit, offset))
        return [job_view(job, self.settings.home.timezone) for job in jobs]

    async def decisions(self, job: str) -> list[Decision]:
        return await self._ask(lambda: self._engine.keeper.store.decisions(job))

    async def known_prices(self, start: float, end: float) -> list[Interval]:
        return await self._ask(lambda: self._engine.keeper.store.intervals(PRICE, start, end))

    async def _ask(self, question: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._worker, question)

    async def _wait(self) -> None:
        """Until there is an event, something is due, or a second has passed."""
        clock, seconds = self._engine.clock, 1.0
        if clock:
            seconds = min(max(self._engine.controller.wake_at - clock.now, 0.01), seconds)
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._work.wait()

    async def _step(self, adapters: Sequence[Adapter]) -> None:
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
            for adapter in adapters:
                try:
                    adapter.handle(effect)
                except Exception:
                    log.exception("%s failed", type(adapter).__name__)
        for place, asker in askers.items():
            if not asker.done():
                asker.set_result(outcome.answers[place])

    async def _keep_running(self, adapter: Adapter) -> None:
        name = type(adapter).__name__
        while True:
            try:
                return await adapter.run()
            except Exception:
                log.exception("%s failed, and will be started again", name)
                self.post(Trouble(name, f"{name} failed, and will be started again. See the log."))
                await asyncio.sleep(30)
                self.post(Trouble(name, None))

    def _log(self, effect: Effect) -> None:
        if not isinstance(effect, Notice):
            return
        if effect.type == "rejected":
            minute, count = int(time.monotonic() // 60), self._rejections[1] + 1
            self._rejections = minute, count if minute == self._rejections[0] else 1
            if self._rejections[1] > _MOST_REJECTIONS_LOGGED:
                return
        level = logging.WARNING if effect.type in ("warning", "rejected") else logging.INFO
        about = " ".join(filter(None, (effect.type, effect.id or effect.device)))
        log.log(level, "%s%s", about, f": {effect.reason}" if effect.reason else "")
