"""The first generation of Shelly. Its timers cannot be set over MQTT."""

from adapters.mqtt.values import read_value
from adapters.plugs import reading
from adapters.plugs.driver import Packet, Quirks, Reader, RelayState, Report, Trip
from ems.model.settings.plugs import ShellyGen1Plug


class ShellyGen1:
    quirks = Quirks(explains_within=1.0)  # overheating has a topic of its own

    def __init__(self, plug: ShellyGen1Plug) -> None:
        self._root = plug.topic if plug.topic.startswith("shellies/") else f"shellies/{plug.topic}"
        self.address = f"{self._root}/relay/{plug.relay}"
        self.command_topics: tuple[str, ...] = (f"{self.address}/command",)

    def readers(self) -> list[tuple[str, Reader]]:
        meters = (self.address, f"{self._root}/relay")  # some models have one for all relays
        return [
            (f"{self._root}/online", reading.online_reader("true", "false")),
            (self.address, _state),
            (f"{self._root}/overtemperature", _overheating),
            *((f"{meter}/power", reading.power_reader()) for meter in meters),
            *((f"{meter}/energy", reading.energy_reader("Wmin")) for meter in meters),
        ]

    def switch(self, on: bool) -> list[Packet]:
        return [Packet(self.command_topics[0], "on" if on else "off")]

    def ask_state(self) -> list[Packet]:
        return [Packet(f"{self._root}/command", "update")]

    ask_power = ask_state


def _state(payload: bytes) -> list[Report]:
    if (word := read_value(payload)) == "overpower":
        return [Trip("overload"), RelayState(False)]
    return [RelayState(reading.choose(word))]


def _overheating(payload: bytes) -> list[Report]:
    return [Trip("overheating")] if reading.choose(read_value(payload)) else []
