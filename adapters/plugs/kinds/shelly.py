"""Shelly Gen2 and later, over RPC, which unlike its status topics is on by default."""

import json
import zlib
from collections.abc import Iterator
from typing import Any, Literal

from adapters.plugs import reading
from adapters.plugs.driver import (
    Packet,
    PlugRefusal,
    Quirks,
    Reader,
    RelayState,
    Report,
    Trip,
    TripCause,
)
from ems.model.errors import quoted
from ems.model.settings.plugs import ShellyPlug

REPLIES = "ems-rpc"
_SET_OFF, _SET_ON, _STATUS = 1, 2, 3  # a reply repeats nothing of its call but this id
_TRIPS: dict[str, TripCause] = {
    "overpower": "overload",
    "overcurrent": "overload",
    "overtemp": "overheating",
    "overvoltage": "voltage",
    "undervoltage": "voltage",
}
_CAUSES: dict[str, Literal["person", "plug"]] = {
    "button": "person",
    "switch": "person",
    "init": "plug",
    "timer": "plug",
}


class Shelly:
    quirks = Quirks()

    def __init__(self, plug: ShellyPlug) -> None:
        self._plug, self._component = plug, f"switch:{plug.relay}"
        self._caller = f"{REPLIES}/{zlib.crc32(plug.topic.encode()):08x}-{plug.relay}"
        self.address = plug.topic
        self.command_topics: tuple[str, ...] = (
            f"{plug.topic}/rpc",
            f"{plug.topic}/command/{self._component}",
        )

    def readers(self) -> list[tuple[str, Reader]]:
        return [
            (f"{self.address}/online", reading.online_reader("true", "false")),
            (f"{self.address}/events/rpc", self._notification),
            (f"{self._caller}/rpc", self._reply),
        ]

    def has_timer(self, on: bool) -> bool:
        return self._plug.timer

    def switch(self, on: bool) -> list[Packet]:
        return self._call(_SET_ON if on else _SET_OFF, "Switch.Set", on=on)

    def switch_for(self, on: bool, seconds: int) -> list[Packet]:
        return self._call(_SET_ON if on else _SET_OFF, "Switch.Set", on=on, toggle_after=seconds)

    def ask_state(self) -> list[Packet]:
        return self._call(_STATUS, "Switch.GetStatus")

    ask_power = ask_state

    def _call(self, number: int, method: str, **params: object) -> list[Packet]:
        call = {"id": number, "src": self._caller, "method": method}
        body = call | {"params": {"id": self._plug.relay, **params}}
        return [Packet(f"{self.address}/rpc", json.dumps(body))]

    def _notification(self, payload: bytes) -> Iterator[Report]:
        params = reading.table(reading.read_table(payload).get("params"))
        return _status(reading.table(params.get(self._component)), answer=False)

    def _reply(self, payload: bytes) -> Iterator[Report]:
        body = reading.read_table(payload)
        if "error" in body:
            yield PlugRefusal(quoted(reading.table(body["error"]).get("message"), 100))
        elif body.get("id") == _STATUS:
            yield PlugRefusal(None)
            yield from _status(reading.table(body.get("result")), answer=True)
        elif body.get("id") in (_SET_ON, _SET_OFF) and "result" in body:
            yield from (RelayState(body["id"] == _SET_ON), PlugRefusal(None))


def _status(status: dict[str, Any], *, answer: bool) -> Iterator[Report]:
    """A notification holds only what has changed, so a trip may show in either key alone."""
    signs = map(str, (*reading.items(status.get("errors")), status.get("source")))
    if (trips := [s for s in signs if s in _TRIPS]) and status.get("output") is not True:
        yield Trip(_TRIPS[trips[0]])
    if "output" in status:
        cause = _CAUSES.get(str(status.get("source")).lower())
        yield RelayState(reading.choose(status["output"]), cause, answer)
    total = reading.table(status.get("aenergy")).get("total")
    yield from reading.readings(status.get("apower"), total, "Wh")
