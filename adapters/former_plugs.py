"""Switches on a plug that has left the settings, since nobody would ever switch it again."""

import asyncio
import json
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, cast

from pydantic import TypeAdapter, ValidationError

from adapters.waiting import wait_at_most
from ems.daemon.ports import Adapter, Hub
from ems.model.effects import Effect, Setpoint
from ems.model.events import Event, PlugState, Trouble
from ems.model.reasons import Reason
from ems.model.settings.devices import Device
from ems.model.settings.plugs import Plug
from ems.model.time import HOUR

TIMEOUT = HOUR  # a plug that was thrown away, or is put to other use later, is then left alone
_NOTE = "plugs.known"


def former_devices(hub: Hub, relay: Callable[[Any], object]) -> dict[str, Device]:
    """Note the present plugs, and return a stand-in for each that was replaced or removed.

    `relay` tells which relay a plug's settings mean: a plug that only changed a key, or went to
    another device, is still ours. None is one that needs no help. A stand-in is called
    "NUMBER DEVICE".
    """
    present = [_record(name, device) for name, device in hub.settings.devices.items()]
    ours = [None, *(relay(device.plug) for device in hub.settings.devices.values())]
    former: dict[str, Device] = {}
    for record in json.loads(hub.recall(_NOTE) or "[]"):
        if record in present:
            continue
        with suppress(ValidationError):
            plug = TypeAdapter[Plug](Plug).validate_python(record["plug"])
            device = Device.model_construct(kind="flexible", name=record["device"], plug=plug)
            if relay(device.plug) not in ours:
                ours.append(relay(device.plug))
                former[f"{len(former)} {device.name}"] = device
    records = present + [_record(device.name or "", device) for device in former.values()]
    if records or hub.recall(_NOTE):
        hub.remember(_NOTE, json.dumps(records))
    return former


def _record(name: str, device: Device) -> dict[str, Any]:
    """pydantic writes a secret as stars."""
    return {"device": name, "plug": device.plug.model_dump(mode="json", exclude_unset=True)}


class FormerPlugs:
    """Runs a second adapter for plugs, which sees only the stand-ins, until they are on."""

    def __init__(
        self, hub: Hub, devices: dict[str, Device], build: Callable[[Hub, ExitStack], Adapter]
    ) -> None:
        self._hub, self._devices, self._build = hub, devices, build
        self._waiting = dict(devices)
        self._all_on = asyncio.Event()

    def handle(self, effect: Effect) -> None:
        """The controller knows nothing of these plugs."""

    async def run(self) -> None:
        with ExitStack() as cleanup:
            adapter = self._build(
                cast(Hub, _StandInHub(self._hub, self._devices, self._hear)), cleanup
            )
            running = asyncio.create_task(adapter.run())
            cleanup.callback(running.cancel)
            for name in self._waiting:
                adapter.handle(Setpoint(name, 1.0))
            await wait_at_most(TIMEOUT, self._all_on)
        for name, device in list(self._waiting.items()):
            self._forget(name)
            if device.plug.capabilities.reports_state:
                why = Reason("daemon.plug_not_released", device=device.name)
                self._hub.post(Trouble(f"former plug {name}", why))

    def _hear(self, event: Event) -> None:
        if isinstance(event, PlugState) and event.on and event.device in self._waiting:
            self._forget(event.device)

    def _forget(self, name: str) -> None:
        device = self._waiting.pop(name)
        gone, records = (
            _record(device.name or "", device),
            json.loads(self._hub.recall(_NOTE) or "[]"),
        )
        self._hub.remember(_NOTE, json.dumps([record for record in records if record != gone]))
        if not self._waiting:
            self._all_on.set()


class _StandInHub:
    """A home of nothing but the stand-ins. What is posted never reaches the controller."""

    def __init__(self, hub: Hub, devices: dict[str, Device], post: Callable[[Event], None]) -> None:
        self._hub, self.post = hub, post
        nothing_else = {"devices": devices, "clusters": {}, "meter": None, "solar": None}
        self.settings = hub.settings.model_copy(update=nothing_else)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._hub, name)

    def recall(self, key: str) -> None:
        """The notes belong to the real adapter."""

    def remember(self, key: str, text: str) -> None:
        """The notes belong to the real adapter."""
