"""`ems.toml` as typed data."""

from typing import Self

from pydantic import Field, model_validator

from ems.model.battery import BATTERY
from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.settings.base import Section
from ems.model.settings.battery import Battery
from ems.model.settings.chargers import check_chargers
from ems.model.settings.devices import Cluster, Device
from ems.model.settings.home import Home, PowerSensor
from ems.model.settings.homeassistant import HomeAssistant, entities_in
from ems.model.settings.mqtt import Mqtt
from ems.model.settings.notify import Notify
from ems.model.settings.ocpp import Ocpp
from ems.model.settings.prices import PriceSource
from ems.model.settings.solar_forecast import SolarForecast
from ems.model.settings.tariff import Tariff
from ems.model.settings.web import Web


def _names_a_topic(table: object) -> bool:
    if isinstance(table, Section):
        return any(
            value is not None if key.endswith("topic") else _names_a_topic(value)
            for key, value in table
        )
    return isinstance(table, dict) and any(map(_names_a_topic, table.values()))


class Settings(Section):
    home: Home
    mqtt: Mqtt = Field(default_factory=Mqtt)
    web: Web = Field(default_factory=Web)
    homeassistant: HomeAssistant = Field(default_factory=HomeAssistant)
    ocpp: Ocpp = Field(default_factory=Ocpp)
    notify: Notify | None = None
    prices: PriceSource | None = None
    tariff: Tariff = Field(default_factory=Tariff)
    meter: PowerSensor | None = None
    solar: PowerSensor | None = None
    solar_forecast: SolarForecast | None = None
    battery: Battery | None = None
    devices: dict[str, Device] = Field(default_factory=dict)
    clusters: dict[str, Cluster] = Field(default_factory=dict)

    @property
    def needs_broker(self) -> bool:
        """False if nothing comes or goes by MQTT, and Home Assistant or others take its place."""
        is_unfinished = self.prices is None or not (self.devices or self.battery)
        tables = {key: table for key, table in self if key not in ("mqtt", "notify")}
        return (
            "mqtt" in self.model_fields_set
            or self.home.clock == "external"
            or (is_unfinished and not self.homeassistant.url)
            or bool(self.battery and self.battery.is_steered_by_mqtt)
            or _names_a_topic(tables)
        )

    @property
    def entities(self) -> list[tuple[str, str]]:
        """Each entity of Home Assistant that is named, after its key."""
        return list(entities_in(self))

    @property
    def needs_homeassistant(self) -> bool:
        sources = self.prices.chain if self.prices else ()
        return (
            bool(self.entities)
            or any(each.source == "homeassistant" for each in sources)
            or bool(self.solar_forecast and self.solar_forecast.source == "homeassistant")
            or bool(self.battery and self.battery.is_steered_by_homeassistant)
        )

    @model_validator(mode="after")
    def _entities_can_be_reached(self) -> Self:
        if self.needs_homeassistant and not self.homeassistant.url:
            key = self.entities[0][0] if self.entities else 'A "homeassistant" source or control'
            raise InputError(
                f"{key} needs Home Assistant: add a [homeassistant] table with "
                'url = "http://homeassistant.local:8123" and token = { env = "HA_TOKEN" }'
            )
        return self

    @model_validator(mode="after")
    def _each_id_is_inherited_once(self) -> Self:
        taken = {*self.devices}
        for name, device in self.devices.items():
            if (old := device.renamed_from) in taken:
                raise InputError(
                    f"devices.{name}.renamed_from: {quoted(old)} is still a device, or has another "
                    "heir. Once ems has run with a new name, its renamed_from can be deleted"
                )
            if old:
                taken.add(old)
        return self

    @model_validator(mode="after")
    def _names_are_usable(self) -> Self:
        for name in (*self.devices, *self.clusters):
            if not 0 < len(name) <= 64 or not name.isprintable():
                raise InputError(f"the name {quoted(name)} must be 1 to 64 printable characters")
        return self

    @model_validator(mode="after")
    def _each_has_its_own_plug(self) -> Self:
        owners: dict[str, str] = {}
        for name, device in self.devices.items():
            plug = getattr(device.plug, "entity", None) or repr(device.plug)
            if (owner := owners.setdefault(plug, name)) != name:
                raise InputError(
                    f"devices.{name}.plug: {owner} has this plug too; give each its own"
                )
        check_chargers(self.devices)
        return self

    @model_validator(mode="after")
    def _the_battery_fits_in(self) -> Self:
        if self.battery and BATTERY in (*self.devices, *self.clusters):
            raise InputError(f'[battery] needs the name "{BATTERY}": rename that device or cluster')
        for name in self.battery.never_feeds if self.battery else ():
            if name not in self.devices:
                hint = did_you_mean(name, list(self.devices))
                raise InputError(f"battery.never_feeds: {quoted(name)} is not a device: {hint}")
        return self

    @model_validator(mode="after")
    def _prices_suit_the_tariff(self) -> Self:
        if self.prices:
            self.prices.check_against(self.home, self.tariff)
        return self

    @model_validator(mode="after")
    def _clusters_are_whole(self) -> Self:
        taken: set[str] = set()
        for name, cluster in self.clusters.items():
            if name in self.devices:
                raise InputError(f"clusters.{name}: a device has this name too; rename one")
            for device in cluster.devices:
                key = f"clusters.{name}.devices: {quoted(device)}"
                if device not in self.devices:
                    hint = did_you_mean(device, list(self.devices))
                    raise InputError(f"{key} is not a device: {hint}")
                if device in taken or self.devices[device].flexible:
                    raise InputError(f'{key} must have kind = "cycle" and be in one cluster, once')
                taken.add(device)
            if len({self.devices[device].learner for device in cluster.devices}) > 1:
                raise InputError(f"clusters.{name}: give its devices the same learner")
        return self
