"""The plugs that there are, and how each is doing, while someone looks. It switches nothing."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from pydantic import TypeAdapter

from adapters.mqtt.client import open_bus
from adapters.plugs.discovery import listen, plugs_in
from adapters.plugs.inspection import Inspection
from adapters.setup.devices import owner
from adapters.setup.sightings import SearchResults, Sighting
from adapters.setup.trials import no_connection
from ems.model.settings import Settings
from ems.model.settings.plugs import Plug
from ems.model.settings.reading import Tables

MAX_WATCHED = 40  # plugs that are asked how they are
_IDLE = 20.0  # seconds after the last look, the search ends
_STEP, _ASK_EVERY, _RETRY = 1.0, 4, 5.0
_PLUG: TypeAdapter[Plug] = TypeAdapter(Plug)


class Search:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._looked_at = settings, time.monotonic()
        self._results: dict[str, SearchResults] = {}
        self._tasks: list[asyncio.Task[None]] = []
        if settings.needs_broker:
            self._start("mqtt", self._on_broker)
        if settings.homeassistant.url:
            self._start("homeassistant", self._in_home_assistant)

    def serves(self, settings: Settings) -> bool:
        def connections(of: Settings) -> object:
            return of.needs_broker and of.mqtt, of.homeassistant

        ended = any(task.done() for task in self._tasks)
        return not ended and connections(settings) == connections(self._settings)

    def stop(self) -> None:
        for task in self._tasks:
            task.cancel()

    def look(self, settings: Settings) -> Tables:
        self._settings, self._looked_at = settings, time.monotonic()
        searches = self._results.values()
        return {
            "plugs": [
                self._describe(each) for search in searches for each in search.sightings.values()
            ],
            "offers": {key: offer for search in searches for key, offer in search.offers.items()},
            "problems": {
                name: search.problem for name, search in self._results.items() if search.problem
            },
            "done": all(search.done for search in searches),
        }

    def _describe(self, sighting: Sighting) -> Tables:
        found, switched = sighting.found, sighting.switched_at
        return {
            "keys": found.keys,
            "label": found.label,
            "title": found.title,
            "meters": found.meters,
            "appliance": found.appliance,
            "caveats": found.caveats,
            "device": owner(found.keys, self._settings),
            "on": sighting.on,
            "watts": sighting.watts,
            "offline": sighting.offline,
            "switched_ago": None if switched is None else self._looked_at - switched,
        }

    @property
    def _wanted(self) -> bool:
        return time.monotonic() - self._looked_at < _IDLE

    def _start(self, name: str, work: Callable[[SearchResults], Awaitable[None]]) -> None:
        async def keep_trying(results: SearchResults) -> None:
            while self._wanted:
                try:
                    await work(results)
                except OSError as error:
                    results.sightings, results.done = {}, True
                    results.problem = no_connection(error)
                    await asyncio.sleep(_RETRY)

        self._results[name] = SearchResults()
        self._tasks.append(asyncio.create_task(keep_trying(self._results[name])))

    async def _in_home_assistant(self, results: SearchResults) -> None:
        from adapters.setup.search_hass import search

        await search(self._settings.homeassistant, results, lambda: self._wanted)

    async def _on_broker(self, results: SearchResults) -> None:
        async with open_bus(self._settings.mqtt) as bus:
            seen, steps, results.problem = listen(bus), 0, None
            watched: dict[str, Inspection] = {}
            while self._wanted:
                await asyncio.sleep(_STEP)
                if not bus.connected:
                    await bus.until_lost()
                is_round, steps = steps < 2 or steps % _ASK_EVERY == 0, steps + 1
                for found in await asyncio.to_thread(plugs_in, dict(seen)) if is_round else ():
                    name = results.note(found)
                    if owner(found.keys, self._settings):
                        continue  # the daemon asks that one
                    if name not in watched and len(watched) < MAX_WATCHED:
                        watched[name] = Inspection(_PLUG.validate_python(found.keys), bus)
                    if name in watched:
                        watched[name].ask()
                for name, plug in watched.items():
                    results.sightings[name].see(plug.on, plug.watts, offline=plug.offline)
                results.done = steps >= 2
