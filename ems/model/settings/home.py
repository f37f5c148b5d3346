"""`[home]`, `[meter]` and `[solar]`."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from ems.model.errors import InputError, quoted
from ems.model.settings.base import Duration, FilePath, Section, Topic, Zone
from ems.model.settings.homeassistant import Entity
from ems.model.time import HOUR, MINUTE

_GAMMA_IN_EUROS = 0.3
# Roughly how many units buy what a euro does. It only sizes defaults, and converts nothing.
_EURO = {"SEK": 10, "NOK": 10, "DKK": 7, "PLN": 4, "RON": 5, "BGN": 2, "CZK": 25, "HUF": 400}
_EURO |= {"RSD": 120, "ISK": 150, "JPY": 160, "INR": 90, "ZAR": 20, "BRL": 6}


def _currency(code: str) -> str:
    if len(code) != 3 or not code.isascii() or not code.isalpha():
        raise InputError(f'{quoted(code)} is not a currency: write its three letters, like "EUR"')
    return code.upper()


def _language(code: str) -> str:
    if not re.fullmatch("[a-z]{2,3}(-[a-z0-9]{2,8})*", code.lower()):
        raise InputError(f'{quoted(code)} is not a language: write its code, like "en" or "de"')
    return code


class Home(Section):
    timezone: Zone
    currency: Annotated[str, AfterValidator(_currency)] = "EUR"
    language: Annotated[str, AfterValidator(_language)] = "en"  # of notifications
    tick: Duration = 15 * MINUTE
    gamma: float = Field(default=_GAMMA_IN_EUROS, ge=0)
    questions: bool = True  # may it ask how a cheaper start would have been liked?
    database: FilePath = Field(default=Path("ems.db"), validate_default=True)
    max_power_kw: float | None = Field(default=None, gt=0)
    clock: Literal["system", "external"] = "system"
    carbon_price: float = Field(default=0.0, ge=0)  # per kg of CO2, for `signal/carbon` in g/kWh

    @property
    def cent(self) -> float:
        """A sum that is just worth noticing, in the home's currency."""
        return 0.01 * _EURO.get(self.currency, 1)

    @model_validator(mode="before")
    @classmethod
    def _gamma_follows_currency(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        euro = _EURO.get(str(keys.get("currency")).upper(), 1)
        return {"gamma": round(_GAMMA_IN_EUROS * euro, 2)} | keys

    @field_validator("tick")
    @classmethod
    def _divides_the_hour(cls, tick: float) -> float:
        if tick < 1 or HOUR % tick:
            raise InputError('it must divide an hour evenly, as "5m", "15m" and "1h" do')
        return tick


class Sensor(Section):
    """A number that arrives on an MQTT topic, or that an entity in Home Assistant has."""

    topic: Topic | None = None
    path: str | None = None  # dotted, into a message's JSON
    entity: Entity | None = None
    attribute: str | None = None  # in place of the entity's state

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.topic is None) == (self.entity is None):
            raise InputError('give either topic = "home/sensor", or entity = "sensor.name"')
        if self.path and not self.topic:
            raise InputError("path leads into a topic's message: an entity takes attribute")
        if self.attribute and not self.entity:
            raise InputError("attribute is an entity's: a topic takes path")
        return self


class PowerSensor(Sensor):
    unit: Literal["W", "kW"] = "W"  # of a topic, or of an entity that names none
    invert: bool = False  # for a meter that counts import, or an inverter its output, as negative
    export: Entity | None = None  # is subtracted, where a meter has a sensor for each direction

    @model_validator(mode="after")
    def _export_has_its_import(self) -> Self:
        if self.export and (not self.entity or self.attribute):
            raise InputError("export goes with an entity whose own state is the import")
        return self
