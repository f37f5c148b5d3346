"""The one connection that adapters share: watch an entity, call an action, send a command."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Any

from adapters.hass.renames import Renames
from adapters.hass.session import (
    TIMEOUT,
    LoginRefused,
    NotConnected,
    Session,
    open_session,
    understood,
)
from adapters.hass.states import MISSING, Json, State
from ems.model.settings.homeassistant import HomeAssistant

log = logging.getLogger(__name__)

FIRST_RETRY, LAST_RETRY = 0.5, 15.0  # seconds
LOGIN_RETRY = 3600.0

Watcher = Callable[[State], None]


class Client:
    """Entities go by the ids in the settings, even after a rename in Home Assistant."""

    def __init__(self, settings: HomeAssistant, renames: Renames | None = None) -> None:
        self.settings, self.renames = settings, renames or Renames()
        self.config: Json = {}  # its zone, currency and units
        self.failure: OSError | None = None  # why it is not connected
        self.connections = 0  # so far
        self._session: Session | None = None
        self._watchers: dict[str, list[Watcher]] = {}
        self._states: dict[str, State] = {}
        self._outdated = asyncio.Event()  # the subscription is not for what is watched
        self._tasks: set[asyncio.Task[object]] = set()

    @property
    def connected(self) -> bool:
        return self._session is not None

    @property
    def session(self) -> Session:
        if self._session is None:
            raise NotConnected(f"Home Assistant cannot be reached: {self.failure or 'not yet'}")
        return self._session

    @contextmanager
    def watch(self, entity: str, watcher: Watcher = lambda state: None) -> Iterator[None]:
        """Call back with its state as soon as there is one, and then at each change.

        An entity that does not exist is unavailable. So are all while the connection is down.
        """
        if entity not in self._watchers:
            self._outdated.set()
        self._watchers.setdefault(entity, []).append(watcher)
        try:
            if entity in self._states:
                watcher(self._states[entity])
            yield
        finally:
            self._watchers[entity].remove(watcher)
            if not self._watchers[entity]:
                del self._watchers[entity]
                self._states.pop(entity, None)

    def state(self, entity: str) -> State:
        """Of an entity that is watched."""
        return self._states.get(entity, MISSING)

    async def read(self, entities: Iterable[str]) -> dict[str, State]:
        """The present states of those that exist. They need not be watched."""
        names = {self.renames.present(entity): entity for entity in entities}
        if not names:  # an empty list would mean all
            return {}
        event = await self.session.first_event("subscribe_entities", entity_ids=list(names))
        with understood():
            return {names[id]: _whole(state) for id, state in event.get("a", {}).items()}

    async def call(
        self,
        action: str,
        entity: str | None = None,
        data: Json | None = None,
        *,
        response: bool = False,
    ) -> Any:
        """Such as `call("switch.turn_on", "switch.car")`. Raises `OSError`.

        It also succeeds for an entity that is missing or unavailable: only a state is proof.
        """
        domain, _, service = action.partition(".")
        fields: Json = {"domain": domain, "service": service, "service_data": data or {}}
        if entity:
            fields["target"] = {"entity_id": self.renames.present(entity)}
        if response:
            return (await self.send("call_service", **fields, return_response=True))["response"]
        await self.send("call_service", **fields)
        return None

    async def send(self, type: str, /, **fields: Any) -> Any:
        """Any command of the WebSocket API, and its result. Raises `OSError`."""
        return await self.session.send(type, **fields)

    def soon(self, work: Coroutine[Any, Any, object]) -> None:
        """For an adapter's `handle`, which cannot wait. The work is done even at shutdown."""

        def done(task: asyncio.Task[object]) -> None:
            self._tasks.discard(task)
            if not task.cancelled() and (error := task.exception()):
                log.warning("Home Assistant: %s", error)

        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(done)

    async def finish(self, seconds: float) -> None:
        """Give what was begun with `soon` this long."""
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=seconds)

    async def run(self) -> None:
        """Stay connected until cancelled."""
        loop, pause = asyncio.get_running_loop(), FIRST_RETRY
        while True:
            began = loop.time()
            try:
                await self.run_once()
            except OSError as error:
                if str(error) != str(self.failure):
                    log.info("Home Assistant cannot be reached: %s", error)
                self.failure = error
            pause = FIRST_RETRY if loop.time() - began > 2 * TIMEOUT else pause
            await asyncio.sleep(LOGIN_RETRY if isinstance(self.failure, LoginRefused) else pause)
            pause = min(2 * pause, LAST_RETRY)

    async def run_once(self, on_connect: Callable[[], None] = lambda: None) -> None:
        """Raises `OSError` when the connection ends."""
        async with open_session(self.settings) as session:
            with understood():
                self.config = {**await session.send("get_config")}
            await session.subscribe(
                "subscribe_events", self._on_registry, event_type="entity_registry_updated"
            )
            log.info("connected to Home Assistant %s", session.version)
            self._session, self.failure = session, None
            self.connections += 1
            on_connect()
            try:
                await self._keep_subscribed(session)
            finally:
                self._session = None
                for entity in list(self._states):
                    self._set(entity, MISSING)

    async def _keep_subscribed(self, session: Session) -> None:
        session.reading.add_done_callback(lambda _: self._outdated.set())
        number = None
        while not session.reading.done():
            self._outdated.clear()
            with understood():
                await self.renames.follow(session, list(self._watchers))
            if number:
                await session.unsubscribe(number)
            number = await self._subscribe(session) if self._watchers else None
            await self._outdated.wait()
        session.reading.result()
        raise ConnectionError("it closed the connection")

    async def _subscribe(self, session: Session) -> int:
        names = {entity: self.renames.present(entity) for entity in self._watchers}
        is_first = True

        def on_event(event: Json) -> None:
            nonlocal is_first
            added, changed = event.get("a", {}), event.get("c", {})
            for entity, id in names.items():
                if id in added:
                    self._set(entity, _whole(added[id]))
                elif id in changed:
                    self._set(entity, self.state(entity).changed_by(changed[id]))
                elif is_first or id in event.get("r", ()):
                    self._set(entity, MISSING)
            is_first = False

        ids = sorted(set(names.values()))
        return await session.subscribe("subscribe_entities", on_event, entity_ids=ids)

    def _on_registry(self, event: Json) -> None:
        ours = {*self._watchers, *map(self.renames.present, self._watchers)}
        if ours & {event["data"].get("entity_id"), event["data"].get("old_entity_id")}:
            self._outdated.set()

    def _set(self, entity: str, state: State) -> None:
        if entity not in self._watchers or self._states.get(entity) == state:
            return
        self._states[entity] = state
        for watcher in list(self._watchers[entity]):
            try:
                watcher(state)
            except Exception:  # one device's error never stops the others
                log.exception("the state of %s could not be handled", entity)


@asynccontextmanager
async def open_client(settings: HomeAssistant) -> AsyncIterator[Client]:
    """One connection, for a command or for set-up. Raises `ConnectionError`, with advice."""
    client, ready = Client(settings), asyncio.Event()
    running = asyncio.create_task(client.run_once(ready.set))
    running.add_done_callback(lambda _: ready.set())
    try:
        await ready.wait()
        if running.done():
            error = running.exception()
            problem = f"cannot connect to Home Assistant at {settings.url}: {error}"
            if isinstance(error, LoginRefused):
                raise LoginRefused(f"{problem}. Make a new long-lived access token")
            raise ConnectionError(f"{problem}. Check the address, and that it is running")
        yield client
    finally:
        running.cancel()
        with suppress(asyncio.CancelledError, OSError):
            await running


def _whole(state: Json) -> State:
    return State(str(state["s"]), {**state.get("a", {})})
