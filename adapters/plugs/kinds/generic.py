"""Any relay that takes a payload on a topic."""

from adapters.mqtt.values import read_value
from adapters.plugs import reading
from adapters.plugs.driver import CarPresence, Packet, Quirks, Reader, Report
from ems.model.settings.plugs import MqttPlug, listed


class Generic:
    def __init__(self, plug: MqttPlug) -> None:
        self._plug = plug
        self.address = plug.command_topic
        self.command_topics: tuple[str, ...] = (plug.command_topic,)
        own = (plug.state_topic, plug.power_topic)
        self.quirks = Quirks(
            reports_state=plug.state_topic is not None,
            echoes_every_command=plug.query_topic is not None,  # or else it says so when asked
            caches_power=plug.meters and plug.power_topic == plug.state_topic,
            third_party_topics=tuple(t for t in (plug.connected_topic,) if t and t not in own),
        )

    def readers(self) -> list[tuple[str, Reader]]:
        plug = self._plug
        on = _words(plug.state_on, plug.payload_on, reading.ON_WORDS, plug.payload_off)
        off = _words(plug.state_off, plug.payload_off, reading.OFF_WORDS, plug.payload_on)
        on = tuple(word for word in on if word.lower() != (plug.state_off or "").lower())
        online = (plug.payload_online, plug.payload_offline, plug.availability_path)
        readers = (
            (plug.availability_topic, reading.online_reader(*online)),
            (plug.state_topic, reading.state_reader(on, off, plug.state_path)),
            (plug.energy_topic, reading.energy_reader(plug.energy_unit, plug.energy_path)),
            (plug.power_topic, reading.power_reader(plug.power_unit, plug.power_path)),
            (plug.connected_topic, self._car),
        )
        return [(topic, reader) for topic, reader in readers if topic]

    def _car(self, payload: bytes) -> list[Report]:
        plug = self._plug
        yes, no = listed(plug.payload_connected), listed(plug.payload_disconnected)
        yes, no = yes or _except(reading.ON_WORDS, no), no or _except(reading.OFF_WORDS, yes)
        return [CarPresence(reading.choose(read_value(payload, plug.connected_path), yes, no))]

    def switch(self, on: bool) -> list[Packet]:
        plug = self._plug
        return [Packet(plug.command_topic, plug.payload_on if on else plug.payload_off)]

    def ask_state(self) -> list[Packet]:
        plug = self._plug
        return [Packet(plug.query_topic, plug.query_payload)] if plug.query_topic else []


def _words(given: str | None, command: str, usual: tuple[str, ...], other: str) -> tuple[str, ...]:
    """What counts as one state. An inverted relay's "0" for on must not count as off."""
    return (given,) if given else (command, *(word for word in usual if word != other.lower()))


def _except(usual: tuple[str, ...], taken: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(word for word in usual if word not in map(str.lower, taken)) or usual
