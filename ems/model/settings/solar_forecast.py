"""`[solar_forecast]`."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from ems.model.errors import InputError
from ems.model.settings.base import Section


class Roof(Section):
    kwp: float = Field(gt=0, le=300)
    tilt: float = Field(default=30, ge=0, le=90)  # 0 is flat
    azimuth: float = Field(ge=0, le=360)  # by the compass: 90 is east, 180 south


class SolarForecast(Section):
    source: Literal["open-meteo", "homeassistant"] = "open-meteo"
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    roofs: tuple[Roof, ...] = Field(default=(), max_length=8)
    inverter_kw: float | None = Field(default=None, gt=0)  # the most that all roofs give together
    url: str = "https://api.open-meteo.com/v1/forecast"

    @field_validator("url")
    @classmethod
    def _is_on_the_web(cls, url: str) -> str:
        if not url.startswith(("http://", "https://")):
            raise InputError("it must begin with https:// or http://")
        return url

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.source != "open-meteo":
            return self
        if self.latitude is None or self.longitude is None:
            raise InputError("Open-Meteo needs the home's latitude and longitude")
        if not self.roofs:
            raise InputError("add roofs = [{ kwp = 8, tilt = 30, azimuth = 180 }]")
        return self
