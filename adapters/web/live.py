"""The home as the page shows it, made once for all the browsers that are watching."""

import asyncio
import logging
from collections.abc import AsyncIterator
from typing import Any

from pydantic_core import to_json, to_jsonable_python

from adapters.waiting import wait_at_most
from ems.daemon.ports import Hub

DEMO = "demo"  # a note by which a database says that its home is simulated
REFRESH_SECONDS = 10.0  # prices and the clock move without effects
MIN_GAP_SECONDS = 0.4

log = logging.getLogger(__name__)


async def describe_home(hub: Hub) -> dict[str, Any]:
    """The overview, with what a page must know of the settings to show it."""
    view, settings = await hub.overview(), hub.settings
    home: dict[str, Any] = to_jsonable_python(view)
    for slot, price in zip(home["prices"], view.prices, strict=True):
        slot["parts"] = settings.tariff.breakdown(price.market, price.start)
    for shown in home["devices"]:
        device = settings.devices[shown["name"]]
        shown["needs_energy"] = not (device.duration or device.energy_kwh or device.temperature)
        shown["request_cuts"] = device.waits_without_power
        shown["meters"] = device.plug.meters
        shown["rests_on"] = device.rest == "on" and device.plug.capabilities.switch
        shown["thermostat"] = device.temperature and device.temperature.mode
        shown["has_routines"] = bool(device.routines)
        shown["ready_by"] = device.ready_by and [
            at and f"{at:%H:%M}" for at in device.ready_by.times
        ]
    return home | {
        "timezone": settings.home.timezone.key,
        "cent": settings.home.cent,
        "demo": hub.recall(DEMO) is not None,
    }


def encode(value: object) -> bytes:
    return to_json(value, inf_nan_mode="null")


class LiveHome:
    """Holds only the newest snapshot, so a slow watcher skips some and nothing queues up."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._stale = asyncio.Event()
        self._replaced = asyncio.Event()  # set, and swapped for another, with each new snapshot
        self._newest = b""
        self._watchers = 0

    def touch(self) -> None:
        self._stale.set()

    async def watch(self) -> AsyncIterator[bytes]:
        self._watchers += 1
        self.touch()
        try:
            replaced = self._replaced
            while True:
                await replaced.wait()
                replaced = self._replaced
                yield self._newest
        finally:
            self._watchers -= 1

    async def run(self) -> None:
        clock = asyncio.get_running_loop().time
        while True:
            await wait_at_most(REFRESH_SECONDS, self._stale)
            self._stale.clear()
            began = clock()
            if self._watchers:
                await self._refresh()
            # However slow the machine, most of its time stays with the controller.
            await asyncio.sleep(min(max(MIN_GAP_SECONDS, 5 * (clock() - began)), REFRESH_SECONDS))

    async def _refresh(self) -> None:
        try:
            self._newest = encode(await describe_home(self._hub))
        except Exception:
            log.exception("The page could not be brought up to date")
            return
        replaced, self._replaced = self._replaced, asyncio.Event()
        replaced.set()
