"""Tasmota."""

import re
from collections.abc import Iterable, Iterator

from adapters.mqtt.values import as_number, read_value
from adapters.plugs import reading
from adapters.plugs.driver import Online, Packet, Quirks, Reader, RelayState, Report, Trip
from ems.model.settings.plugs import TasmotaPlug

TIMED_POWER_SINCE = (13, 3, 0, 4)
PHASES = 3


class Tasmota:
    quirks = Quirks()

    def __init__(self, plug: TasmotaPlug) -> None:
        layout = plug.full_topic.replace("%topic%", plug.topic).rstrip("/")
        self._cmnd, self._stat, self._tele = (layout.replace("%prefix%", p) for p in plug.prefixes)
        self._plug = plug
        # A lone relay is POWER, and the first of several POWER1. Either takes a command as POWER.
        self._keys = ("POWER", "POWER1") if plug.relay == 1 else (f"POWER{plug.relay}",)
        self._knows_timed_power = plug.timer
        self._uptime = 0
        self._lone_relay = plug.relay == 1  # until it lists others
        self._retrying = False  # after a trip, it is about to switch on by itself
        self.address = plug.topic
        self.command_topics: tuple[str, ...] = (f"{self._cmnd}/+",)

    def readers(self) -> list[tuple[str, Reader]]:
        replies = ("RESULT", "STATE", *self._keys)  # SetOption4 moves RESULT to the others
        return [
            (f"{self._tele}/LWT", self._availability),
            (f"{self._tele}/STATE", self._state),
            (f"{self._tele}/SENSOR", self._sensors),
            (f"{self._stat}/STATUS10", self._sensors),
            (f"{self._stat}/STATUS2", self._firmware),
            (f"{self._stat}/WARNING", _warning),
            *((f"{self._stat}/{name}", self._state) for name in replies),
        ]

    def has_timer(self, on: bool) -> bool:
        return self._knows_timed_power

    def switch(self, on: bool) -> list[Packet]:
        return [Packet(f"{self._cmnd}/{self._keys[0]}", "ON" if on else "OFF")]

    def switch_for(self, on: bool, seconds: int) -> list[Packet]:
        """The plain command goes first, as old firmware answers TimedPower with Unknown."""
        [plain] = self.switch(on)
        return [plain, self._timed_power(f"{seconds * 1000},{plain.payload}")]

    def stop_timer(self) -> list[Packet]:
        """No command or button stops it. The payload must be empty: 0 would switch on."""
        return [self._timed_power("")] if self._knows_timed_power else []

    def greet(self) -> list[Packet]:
        return [Packet(f"{self._cmnd}/STATUS", "2")] if self._plug.timer else []

    def ask_state(self) -> list[Packet]:
        return [Packet(f"{self._cmnd}/STATE")]  # asking with POWER can clear a user's PulseTime

    def ask_power(self) -> list[Packet]:
        return [Packet(f"{self._cmnd}/STATUS", "10")]

    def _timed_power(self, payload: str) -> Packet:
        return Packet(f"{self._cmnd}/TimedPower{self._plug.relay}", payload)

    def _availability(self, payload: bytes) -> Iterable[Report]:
        self._uptime = 0  # or a reboot would be noticed twice
        return reading.online_reader("Online", "Offline")(payload)

    def _state(self, payload: bytes) -> Iterator[Report]:
        body = read_value(payload)
        if not isinstance(body, dict):
            body = {self._keys[0]: body}
        if isinstance(uptime := body.get("UptimeSec"), int):
            rebooted, self._uptime = uptime < self._uptime - 5, uptime
            if rebooted:
                yield Online(True)
        self._lone_relay &= "POWER2" not in body
        self._retrying |= "PowerMonitor" in body
        on = (self._plug.state_on, *reading.ON_WORDS)
        off = (self._plug.state_off, *reading.OFF_WORDS)
        for key in body.keys() & self._keys:
            retried, self._retrying = self._retrying, False
            yield RelayState(
                reading.choose(body[key], on, off), "plug" if retried else None, "Time" in body
            )

    def _sensors(self, payload: bytes) -> Iterator[Report]:
        body = reading.read_table(payload)
        meter = reading.table(reading.table(body.get("StatusSNS", body)).get("ENERGY"))
        watts, total = meter.get("Power"), meter.get("Total")
        if self._lone_relay and len(reading.items(watts)) == PHASES:
            watts, total = _sum_of_phases(watts), _sum_of_phases(total)
        elif isinstance(watts, list):  # a channel for each relay; a single total is then their sum
            channel = self._plug.relay - 1
            watts, total = (dict(enumerate(reading.items(v))).get(channel) for v in (watts, total))
        return reading.readings(watts, total)

    def _firmware(self, payload: bytes) -> list[Report]:
        about = reading.table(reading.read_table(payload).get("StatusFWR"))
        if found := re.match(r"[0-9]{1,4}(\.[0-9]{1,4})+", str(about.get("Version"))):
            version = tuple(map(int, found[0].split(".")))
            self._knows_timed_power = self._plug.timer and version >= TIMED_POWER_SINCE
        return []


def _sum_of_phases(value: object) -> object:
    return sum(map(as_number, value)) if isinstance(value, list) else value


def _warning(payload: bytes) -> list[Report]:
    """It comes just before the relay opens. Overheating opens it with no such word."""
    body = reading.read_table(payload)
    if "MaxPowerReached" in body:
        return [Trip("overload")]
    return [Trip("other")] if "MaxEnergyReached" in body else []
