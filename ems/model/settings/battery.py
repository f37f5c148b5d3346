"""`[battery]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ems.model.battery import MODES, Mode
from ems.model.errors import InputError
from ems.model.settings.base import Duration, Section, Topic, not_a_share
from ems.model.settings.home import Home, PowerSensor, Sensor
from ems.model.settings.homeassistant import NUMBERS, Entity
from ems.model.time import MINUTE

_WEAR_CENTS = 3
_SWITCHES = ("switch", "input_boolean")
_SELECTS = ("select", "input_select")
_PRESSED = ("script", "scene", "button", "input_button")

Messages = dict[Topic, str | int | float]  # payloads by their topics, sent in this order


class MqttControl(Section):
    kind: Literal["mqtt"]
    command_topic: Topic | None = None  # gets the name of a mode that has no messages of its own
    normal: Messages | None = None
    hold: Messages | None = None
    charge: Messages | None = None
    export: Messages | None = None
    repeat: Duration | None = Field(default=None, ge=1)  # where any mode but normal expires

    def messages(self, mode: Mode) -> Messages:
        return getattr(self, mode) or ({self.command_topic: mode} if self.command_topic else {})

    def lacks(self, mode: Mode) -> str | None:
        hint = f'add command_topic, or {mode} = {{ "some/topic" = "payload" }}'
        return None if self.messages(mode) else hint


class EvccControl(Section):
    kind: Literal["evcc"]
    topic: Topic = "evcc"

    @property
    def repeat(self) -> float:
        return 20.0  # evcc takes over again after 60 s

    def messages(self, mode: Mode) -> Messages:
        return {f"{self.topic}/site/batteryMode/set": mode}

    def lacks(self, mode: Mode) -> str | None:
        return "evcc has no such mode" if mode == "export" else None


def _entities_take_their_values(states: dict[str, Any]) -> dict[str, Any]:
    for entity, value in states.items():
        domain = entity.partition(".")[0]
        if domain not in (*_SWITCHES, *NUMBERS, *_SELECTS, *_PRESSED):
            raise InputError(f"{entity}: use a script, scene, button, switch, number or select")
        if domain in NUMBERS and isinstance(value, bool | str):
            raise InputError(f'{entity} needs a number: write {{ "{entity}" = 0 }}')
        if domain in _SELECTS and not isinstance(value, str):
            raise InputError(f'{entity} needs an option: write {{ "{entity}" = "Option" }}')
        if domain in _SWITCHES and value not in (True, False, "on", "off"):
            raise InputError(f'{entity} can only be "on" or "off"')
    return states


Steps = Annotated[
    dict[Entity, bool | str | int | float],
    BeforeValidator(lambda steps: {steps: True} if isinstance(steps, str) else steps),
    AfterValidator(_entities_take_their_values),
]


class HomeAssistantControl(Section):
    """Each mode is a script, or a table of entities and their values."""

    kind: Literal["homeassistant"]
    normal: Steps | None = None
    hold: Steps | None = None
    charge: Steps | None = None
    export: Steps | None = None
    repeat: Duration | None = Field(default=None, ge=1)

    def steps(self, mode: Mode) -> dict[str, Any]:
        return getattr(self, mode) or {}

    def calls(self, mode: Mode) -> list[tuple[str, str, dict[str, Any]]]:
        """The entity, the service of its domain, and that service's data."""
        calls: list[tuple[str, str, dict[str, Any]]] = []
        for entity, value in self.steps(mode).items():
            domain = entity.partition(".")[0]
            if domain in NUMBERS:
                calls.append((entity, "set_value", {"value": value}))
            elif domain in _SELECTS:
                calls.append((entity, "select_option", {"option": value}))
            elif domain.endswith("button"):
                calls.append((entity, "press", {}))
            else:
                off = domain in _SWITCHES and value in (False, "off")
                calls.append((entity, "turn_off" if off else "turn_on", {}))
        return calls

    def lacks(self, mode: Mode) -> str | None:
        return None if self.calls(mode) else f'add {mode} = "script.NAME"'


Control = Annotated[MqttControl | EvccControl | HomeAssistantControl, Field(discriminator="kind")]


class Battery(Section):
    capacity_kwh: float = Field(gt=0, le=1000)
    power_kw: float = Field(gt=0, le=300)
    efficiency: float = 0.9  # there and back
    reserve_percent: Annotated[float, Field(ge=0, le=95), AfterValidator(not_a_share)] = 10
    wear: float | None = Field(default=None, ge=0)  # for each kWh discharged
    modes: tuple[Mode, ...] = ("normal", "hold")
    never_feeds: tuple[str, ...] = ()  # it holds while one of these devices has power
    max_changes: int = Field(default=48, ge=2)  # of mode, in 24 hours
    timeout: Duration = Field(default=20 * MINUTE, ge=1)  # an older reading is stale
    control: Control | None = None  # without it, only watched
    level: Sensor
    power: PowerSensor

    @property
    def usable_kwh(self) -> float:
        return self.capacity_kwh * (1 - self.reserve_percent / 100)

    @property
    def is_steered_by_homeassistant(self) -> bool:
        return isinstance(self.control, HomeAssistantControl)

    def wear_in(self, home: Home) -> float:
        return _WEAR_CENTS * home.cent if self.wear is None else self.wear

    @property
    def is_steered_by_mqtt(self) -> bool:
        return isinstance(self.control, MqttControl | EvccControl)

    @model_validator(mode="before")
    @classmethod
    def _evcc_has_its_own_sensors(cls, keys: Any) -> Any:
        control = keys.get("control") if isinstance(keys, dict) else None
        if not isinstance(control, dict) or control.get("kind") != "evcc":
            return keys
        stem = f"{control.get('topic', 'evcc')}/site/battery"
        power = {"topic": f"{stem}/power", "invert": True}
        return {"level": {"topic": f"{stem}/soc"}, "power": power} | keys

    @field_validator("efficiency")
    @classmethod
    def _is_a_share(cls, share: float) -> float:
        if not 0.3 <= share <= 1:
            raise InputError("it is the share that comes back, from 0.3 to 1: write 0.9 for 90%")
        return share

    @field_validator("modes")
    @classmethod
    def _normal_comes_first(cls, modes: tuple[Mode, ...]) -> tuple[Mode, ...]:
        return tuple(mode for mode in MODES if mode == "normal" or mode in modes)

    @model_validator(mode="after")
    def _every_mode_can_be_set(self) -> Self:
        for mode in self.modes:
            if self.control and (hint := self.control.lacks(mode)):
                raise InputError(f'control cannot set the mode "{mode}": {hint}')
        if self.never_feeds and not (self.control and "hold" in self.modes):
            raise InputError('never_feeds needs a control, and "hold" among the modes')
        return self
