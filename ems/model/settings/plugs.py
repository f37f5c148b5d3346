"""`plug = { ... }` of a device."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ems.model.capabilities import Capabilities
from ems.model.errors import InputError
from ems.model.settings.base import Section, Topic
from ems.model.settings.chargers import AnyCharger
from ems.model.settings.homeassistant import EntityPlug, RemoteStart

Word = Annotated[str, Field(min_length=1, max_length=1000)]
OneOrMoreWords = Word | Annotated[tuple[Word, ...], Field(min_length=1, max_length=20)]
Channel = Annotated[int, Field(ge=0, le=31, strict=True)]


def listed(words: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (words,) if isinstance(words, str) else words or ()


class MqttPlug(Section):
    """Any relay that takes a payload on a topic. A `path` is dotted, and leads into JSON."""

    kind: Literal["mqtt"]
    command_topic: Topic
    payload_on: Word = "ON"
    payload_off: Word = "OFF"
    state_topic: Topic | None = None
    state_path: str | None = None
    state_on: Word | None = None  # default: `payload_on`, or a usual word such as 1 or true
    state_off: Word | None = None
    query_topic: Topic | None = None  # where it can be asked for its state
    query_payload: str = ""
    power_topic: Topic | None = None
    power_path: str | None = None
    power_unit: Literal["W", "kW"] = "W"
    energy_topic: Topic | None = None
    energy_path: str | None = None
    energy_unit: Literal["kWh", "Wh", "Wmin"] = "kWh"
    availability_topic: Topic | None = None
    availability_path: str | None = None
    payload_online: Word = "online"
    payload_offline: Word = "offline"
    connected_topic: Topic | None = None  # whether a car is plugged in
    connected_path: str | None = None
    payload_connected: OneOrMoreWords | None = None  # default: a usual word such as ON, 1 or true
    payload_disconnected: OneOrMoreWords | None = None

    @property
    def meters(self) -> bool:
        """Whether it may report power."""
        return self.power_topic is not None

    @cached_property
    def capabilities(self) -> Capabilities:
        return Capabilities(
            reports_state=self.state_topic is not None,
            meter=self.meters,
            car_present=self.connected_topic is not None,
        )

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.payload_on == self.payload_off:
            raise InputError("payload_on and payload_off must differ: a toggle is never safe")
        if self.state_on is not None and self.state_on == self.state_off:
            raise InputError("state_on and state_off must differ")
        if self.command_topic in (self.state_topic, self.query_topic, self.connected_topic):
            raise InputError(
                "command_topic must be a topic of its own. If the plug reports nothing, leave "
                "state_topic out"
            )
        if set(listed(self.payload_connected)) & set(listed(self.payload_disconnected)):
            raise InputError("payload_connected and payload_disconnected must differ")
        if self.query_topic and not self.state_topic:
            raise InputError("query_topic needs state_topic too")
        if self.energy_topic and not self.power_topic:
            raise InputError("energy_topic needs power_topic too")
        for part in ("state", "power", "energy", "availability", "connected"):
            if getattr(self, f"{part}_path") and not getattr(self, f"{part}_topic"):
                raise InputError(f"{part}_path needs {part}_topic too")
        return self


class KnownPlug(Section):
    """A firmware whose topics all follow from one."""

    topic: Topic
    meter: bool = True  # false ignores its meter, such as one that several relays share
    timer: bool = True  # false never uses the plug's own timer

    @property
    def meters(self) -> bool:
        """Whether it may report power."""
        return self.meter

    @cached_property
    def capabilities(self) -> Capabilities:
        return Capabilities(meter=self.meter)


class TasmotaPlug(KnownPlug):
    kind: Literal["tasmota"]
    relay: Annotated[int, Field(ge=1, le=32, strict=True)] = 1
    full_topic: Topic = "%prefix%/%topic%/"
    prefixes: tuple[Topic, Topic, Topic] = ("cmnd", "stat", "tele")
    state_on: Word = "ON"
    state_off: Word = "OFF"

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        rest = self.full_topic.replace("%prefix%", "").replace("%topic%", "")
        if "%prefix%" not in self.full_topic or "%" in rest:
            raise InputError("full_topic must hold %prefix%, and no other variable but %topic%")
        if self.prefixes[0] in self.prefixes[1:]:
            raise InputError("prefixes: the first, for commands, must differ from the others")
        return self


class ShellyGen1Plug(KnownPlug):
    kind: Literal["shelly-gen1"]
    relay: Channel = 0


class ShellyPlug(KnownPlug):
    kind: Literal["shelly"]
    relay: Annotated[int, Field(ge=0, le=199, strict=True)] = 0  # an add-on's are from 100


class ZigbeePlug(KnownPlug):
    kind: Literal["zigbee2mqtt"]
    base_topic: Topic = "zigbee2mqtt"
    relay: Word | None = None  # of several: "l1" for `state_l1`
    timer: bool = False  # the model is known to get `countdown` right, which many do not
    on_time: bool = False  # the model is known to obey `on_time`, which none announces

    @property
    def uses_on_time(self) -> bool:
        return self.on_time and (self.timer or "timer" not in self.model_fields_set)


class EsphomePlug(KnownPlug):
    kind: Literal["esphome"]
    relay: Topic = "relay"  # these three are entities' names as they stand in topics
    power: Topic = "power"
    energy: Topic = "energy"
    power_unit: Literal["W", "kW"] = "W"
    energy_unit: Literal["kWh", "Wh"] = "kWh"


Plug = Annotated[
    MqttPlug
    | TasmotaPlug
    | ShellyGen1Plug
    | ShellyPlug
    | ZigbeePlug
    | EsphomePlug
    | AnyCharger
    | EntityPlug
    | RemoteStart,
    Field(discriminator="kind"),
]
