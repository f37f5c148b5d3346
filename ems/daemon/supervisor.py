"""Keeps the adapters running, and replaces those whose settings have changed."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any, cast

from ems.daemon.ports import Adapter, Hub, Part, Reloadable
from ems.model.effects import Effect
from ems.model.events import Event, PlugHealth, Trouble
from ems.model.reasons import Reason

log = logging.getLogger(__name__)

RESTART_AFTER = 30.0  # seconds
_GOODBYE = 5.0  # seconds that a cancelled adapter may take


class _OwnHub:
    """The hub for one adapter. It notes which of that adapter's problems stand."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self.standing: dict[object, Trouble | PlugHealth] = {}
        self.dismissed = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._hub, name)

    def post(self, event: Event) -> None:
        if isinstance(event, Trouble | PlugHealth):
            if self.dismissed:
                return
            key = type(event), event.source if isinstance(event, Trouble) else event.device
            self.standing[key] = event
            if event.problem is None:
                del self.standing[key]
        self._hub.post(event)

    def repeat(self) -> None:
        for event in self.standing.values():
            self._hub.post(event)

    def dismiss(self) -> None:
        self.dismissed = True
        for event in self.standing.values():
            self._hub.post(replace(event, problem=None))


@dataclass
class _Running:
    part: Part
    hub: _OwnHub
    cleanup: ExitStack = field(default_factory=ExitStack)
    adapter: Adapter | None = None  # None if it could not be built
    task: asyncio.Task[None] | None = None


class Supervisor:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._running: dict[str, _Running] = {}
        self._leaving: set[asyncio.Task[None]] = set()

    def arrange(self, parts: Sequence[Part]) -> None:
        """Run just these. It never awaits, so no message falls between two adapters."""
        wanted = {part.name: part for part in parts}
        for name, old in reversed(list(self._running.items())):
            if name not in wanted or wanted[name].settings != old.part.settings or not old.adapter:
                self._cancel(self._running.pop(name))
                old.hub.dismiss()
                old.cleanup.close()
        self._running = {
            name: self._keep(self._running[name]) if name in self._running else self._start(part)
            for name, part in wanted.items()
        }

    def handle(self, effect: Effect) -> None:
        for name, running in self._running.items():
            try:
                if running.adapter:
                    running.adapter.handle(effect)
            except Exception:
                log.exception("%s failed", name)

    async def stop(self) -> None:
        """The last to be built goes first, so that it may still use those before it."""
        for running in reversed(self._running.values()):
            self._cancel(running)
        await self._until_gone()

    def _start(self, part: Part) -> _Running:
        running = _Running(part, hub := _OwnHub(self._hub))
        try:
            running.adapter = part.build(cast(Hub, hub), running.cleanup)
        except Exception as error:
            log.exception("%s cannot be started", part.name)
            why = Reason("daemon.adapter_unusable", adapter=part.name, cause=type(error).__name__)
            hub.post(Trouble(part.name, why))
        else:
            running.task = asyncio.create_task(self._keep_running(part.name, running.adapter, hub))
        return running

    def _keep(self, running: _Running) -> _Running:
        running.hub.repeat()
        try:
            if isinstance(running.adapter, Reloadable):
                running.adapter.reload()
        except Exception:
            log.exception("%s failed", running.part.name)
        return running

    def _cancel(self, running: _Running) -> None:
        if running.task:
            running.task.cancel()
            self._leaving.add(running.task)
            running.task.add_done_callback(self._leaving.discard)

    async def _until_gone(self) -> None:
        if self._leaving:
            await asyncio.wait(self._leaving, timeout=_GOODBYE)

    async def _keep_running(self, name: str, adapter: Adapter, hub: _OwnHub) -> None:
        await self._until_gone()  # the one before it may still hold a port or a session
        while True:
            try:
                return await adapter.run()
            except Exception:
                log.exception("%s failed, and will be started again", name)
                hub.post(Trouble(name, Reason("daemon.adapter_failed", adapter=name)))
                await asyncio.sleep(RESTART_AFTER)
                hub.post(Trouble(name, None))
