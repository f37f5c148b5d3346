"""ESPHome with an `mqtt:` block. It cannot be asked anything, and has no timer."""

from adapters.plugs import reading
from adapters.plugs.driver import Packet, Quirks, Reader
from ems.model.settings.plugs import EsphomePlug


class Esphome:
    quirks = Quirks(echoes_every_command=False)

    def __init__(self, plug: EsphomePlug) -> None:
        self._plug = plug
        self.address = f"{plug.topic}/switch/{plug.relay}"
        self.command_topics: tuple[str, ...] = (f"{self.address}/command",)

    def readers(self) -> list[tuple[str, Reader]]:
        plug = self._plug
        return [
            (f"{plug.topic}/status", reading.online_reader("online", "offline")),
            (f"{self.address}/state", reading.state_reader()),
            (f"{plug.topic}/sensor/{plug.power}/state", reading.power_reader(plug.power_unit)),
            (f"{plug.topic}/sensor/{plug.energy}/state", reading.energy_reader(plug.energy_unit)),
        ]

    def switch(self, on: bool) -> list[Packet]:
        return [Packet(self.command_topics[0], "ON" if on else "OFF")]
