"""`plug = { ... }` of a wallbox."""

import math
import re
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ems.model.capabilities import Capabilities, PowerRange
from ems.model.errors import InputError, quoted
from ems.model.settings.base import Section, Topic

if TYPE_CHECKING:
    from ems.model.settings.devices import Device

LEAST_AMPS, MOST_AMPS = 6, 80  # what a wallbox can signal to a car

Amps = Annotated[int, Field(ge=LEAST_AMPS, le=MOST_AMPS)]


class Charger(Section):
    """A wallbox whose current can be set. Amperes are for each phase."""

    phases: Literal[1, 2, 3] = 3
    volts: float = Field(default=230, ge=100, le=277)
    min_amps: Amps = LEAST_AMPS
    max_amps: Amps = 16
    safe_amps: Amps | None = None  # without ems. Default: `min_amps` under a cap, else `max_amps`

    @property
    def meters(self) -> bool:
        return True

    @cached_property
    def capabilities(self) -> Capabilities:
        safe = self.kw(self.safe_amps) if self.safe_amps else None
        limit = PowerRange(self.kw(self.min_amps), self.kw(self.max_amps), self.kw(1), safe)
        return Capabilities(meter=True, car_present=True, current_limit=limit)

    def kw(self, amps: float) -> float:
        return round(amps * self.volts * self.phases / 1000, 6)

    def amps(self, kw: float, phases_seen: int = 0) -> int:
        """Whole amperes for a setpoint: zero, or from `min_amps` to `max_amps`."""
        if kw <= 0:
            return 0
        fitting = math.floor(kw * 1000 / self.volts / max(self.phases, phases_seen) + 1e-3)
        return min(max(fitting, self.min_amps), self.max_amps)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.min_amps > self.max_amps:
            raise InputError("min_amps must not be above max_amps")
        if self.safe_amps and not self.min_amps <= self.safe_amps <= self.max_amps:
            raise InputError("safe_amps must lie between min_amps and max_amps")
        return self


class OcppCharger(Charger):
    kind: Literal["ocpp"]
    id: str  # the last part of the address that the box dials
    connector: Annotated[int, Field(ge=1, le=16, strict=True)] = 1
    profile: Literal["absolute", "relative"] | None = None  # default: by the box's maker

    @property
    def address(self) -> str:
        return self.id

    @field_validator("id")
    @classmethod
    def _fits_an_address(cls, name: str) -> str:
        if not re.fullmatch(r"[^/?#]{1,64}", name) or not name.isprintable():
            raise InputError(f"{quoted(name)} must be 1 to 64 characters, with no /, ? or #")
        return name


class ChargerOnMqtt(Charger):
    topic: Topic

    @property
    def address(self) -> str:
        return self.topic


class EvccCharger(ChargerOnMqtt):
    kind: Literal["evcc"]
    topic: Topic = "evcc"
    loadpoint: Annotated[int, Field(ge=1, le=99, strict=True)] = 1

    @property
    def address(self) -> str:
        return f"{self.topic}/loadpoints/{self.loadpoint}"


class GoECharger(ChargerOnMqtt):
    kind: Literal["go-e"]


class OpenEvseCharger(ChargerOnMqtt):
    kind: Literal["openevse"]


MqttCharger = EvccCharger | GoECharger | OpenEvseCharger
AnyCharger = OcppCharger | MqttCharger
_KINDS = ("ocpp", "evcc", "go-e", "openevse")


def with_charger_defaults(device: dict[str, Any]) -> dict[str, Any]:
    """A device's keys, where `power_kw` and its wallbox's `max_amps` stand in for each other."""
    plug = device.get("plug")
    if not isinstance(plug, dict) or not (plug.get("kind") in _KINDS or "current" in plug):
        return device
    if "kind" not in device:
        device = {"appliance": "car"} | device
    known = {key: field.default for key, field in Charger.model_fields.items()} | plug
    try:
        kw_per_amp = known["volts"] * known["phases"] / 1000
        if "power_kw" not in device:
            return device | {"power_kw": round(known["max_amps"] * kw_per_amp, 6)}
        amps = round(device["power_kw"] / kw_per_amp)
    except (TypeError, ValueError, ArithmeticError):
        return device  # the key's own check names it
    if "max_amps" in plug:
        return device
    if not LEAST_AMPS <= amps <= MOST_AMPS:
        raise InputError(
            f"power_kw = {device['power_kw']} is {amps} A with phases = {known['phases']}, but a "
            f"wallbox gives {LEAST_AMPS} to {MOST_AMPS} A: correct it, or set the plug's phases"
        )
    return device | {"plug": plug | {"max_amps": amps}}


def check_chargers(devices: "Mapping[str, Device]") -> None:
    owners: dict[tuple[str, str], str] = {}
    for name, device in devices.items():
        if not isinstance(plug := device.plug, AnyCharger):
            continue
        if not device.flexible or device.temperature:
            raise InputError(f'devices.{name}: a wallbox charges a car: write appliance = "car"')
        if (owner := owners.setdefault((plug.kind, plug.address), name)) != name:
            raise InputError(f"devices.{name}.plug: {owner} has this wallbox too")
