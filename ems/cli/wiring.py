"""Which adapters a home needs. Each is imported only if it does."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from adapters.control_socket import ControlSocket
from adapters.former_plugs import FormerPlugs, former_devices
from adapters.setup.file import SettingsFile
from ems.daemon.ports import Adapter, Hub, NoBus, Part
from ems.model.settings import Settings
from ems.model.settings.chargers import MqttCharger
from ems.model.settings.devices import Device

if TYPE_CHECKING:
    from adapters.hass.client import Client
    from adapters.mqtt.link import MqttLink


@dataclass(frozen=True)
class Wire:
    """How one adapter is wired in."""

    adapter: str  # "module:Class", called with the hub
    wanted: Callable[[Settings], object]
    reads: Callable[[Settings], object] = lambda settings: settings  # a change rebuilds it
    bus: bool = False  # it is given the MQTT connection too
    hass: bool = False  # and Home Assistant's as `client`, if the home has one
    file: bool = False  # and the settings file as `file`, if there is one
    switches: Callable[[Any], bool] = lambda plug: False  # it switches on such former plugs

    @property
    def name(self) -> str:
        return self.adapter.partition(":")[2]


def _on_mqtt(plug: Any) -> bool:
    """Whether the plugs' own adapter has a driver for it."""
    return plug.kind in ("mqtt", "tasmota", "shelly-gen1", "shelly", "zigbee2mqtt", "esphome")


def _broker(settings: Settings) -> bool:
    return settings.needs_broker


def _has(kind: str) -> Callable[[Settings], bool]:
    return lambda settings: any(device.plug.kind == kind for device in settings.devices.values())


def _mqtt_chargers(settings: Settings) -> dict[str, object]:
    return {name: d.plug for name, d in settings.devices.items() if isinstance(d.plug, MqttCharger)}


def _in_hass(plug: Any) -> bool:
    return bool(plug.kind == "homeassistant")


def _hass(settings: Settings) -> bool:
    return settings.needs_homeassistant


def _battery_by_mqtt(settings: Settings) -> bool:
    return settings.battery is not None and settings.battery.is_steered_by_mqtt


def _battery_by_hass(settings: Settings) -> bool:
    return settings.battery is not None and settings.battery.is_steered_by_homeassistant


def _battery_control(settings: Settings) -> object:
    return settings.battery and (settings.battery.control, settings.battery.modes)


def _forecast(settings: Settings) -> object:
    return settings.solar_forecast


def _forecast_from(source: str) -> Callable[[Settings], bool]:
    return lambda s: s.solar_forecast is not None and s.solar_forecast.source == source


ADAPTERS = (
    Wire(
        "adapters.hass.plugs:EntityPlugs",
        _has("homeassistant"),
        lambda s: s.devices,
        hass=True,
        switches=_in_hass,
    ),
    Wire("adapters.hass.machines:Machines", _has("remote-start"), lambda s: s.devices, hass=True),
    Wire("adapters.hass.sensors:EntitySensors", _hass, hass=True),
    Wire("adapters.hass.heartbeat:Heartbeat", _hass, lambda s: (s.devices, s.battery), hass=True),
    Wire("adapters.plugs:Plugs", _broker, lambda s: s.devices, bus=True, switches=_on_mqtt),
    Wire("adapters.ocpp.server:CentralSystem", _has("ocpp"), lambda s: s.ocpp.listen),
    Wire("adapters.chargers.adapter:Chargers", _mqtt_chargers, _mqtt_chargers, bus=True),
    Wire("adapters.mqtt.topics:Topics", _broker, lambda s: None, bus=True),
    Wire("adapters.mqtt.sensors:Sensors", _broker, bus=True),
    Wire("adapters.hass_mqtt:Announcer", _broker, bus=True),
    Wire("adapters.battery.mqtt:MqttBattery", _battery_by_mqtt, _battery_control, bus=True),
    Wire("adapters.battery.hass:EntityBattery", _battery_by_hass, _battery_control, hass=True),
    Wire("adapters.forecast.hass:EnergyForecast", _forecast_from("homeassistant"), hass=True),
    Wire("adapters.forecast.open_meteo:OpenMeteo", _forecast_from("open-meteo"), _forecast),
    Wire("adapters.web:Web", lambda s: s.web.enabled, lambda s: s.web, file=True),
    Wire(
        "adapters.prices:Prices",
        lambda s: s.prices,
        lambda s: (s.prices, s.home),
        bus=True,
        hass=True,
    ),
    Wire("adapters.notify:Notifier", lambda s: s.notify),
)


class Wiring:
    """Lists the adapters for the hub's present settings, at the start and after each reload."""

    def __init__(self, file: SettingsFile | None = None) -> None:
        self._file = file
        self._link: MqttLink | None = None
        self._broker: object = None  # its settings, while there is a link
        self._client: Client | None = None
        self._hass: object = None  # likewise

    def __call__(self, hub: Hub) -> Iterator[Part]:
        settings, former = hub.settings, former_devices(hub, _relay)
        uses_broker = settings.needs_broker or any(_on_mqtt(d.plug) for d in former.values())
        self._broker = settings.mqtt if uses_broker else None
        if uses_broker:
            yield Part("MqttLink", self._build_link, settings.mqtt)
        uses_hass = _hass(settings) or any(_in_hass(d.plug) for d in former.values())
        self._hass = settings.homeassistant if uses_hass and settings.homeassistant.url else None
        if self._hass:
            yield Part("HassLink", self._build_hass_link, self._hass)
        for wire in ADAPTERS:
            build = partial(self._build, wire)
            links = wire.bus and self._broker, wire.hass and self._hass
            if wire.wanted(settings):
                yield Part(wire.name, build, (wire.reads(settings), links))
            theirs = {name: d for name, d in former.items() if wire.switches(d.plug)}
            has_its_link = any(links) or not (wire.bus or wire.hass)
            if theirs and has_its_link:
                release = partial(_release, theirs, build)
                yield Part(f"{wire.name} (former)", release, (theirs, settings))
        if file := self._file:
            yield Part("ControlSocket", lambda hub, _: ControlSocket(hub, file.path), None)

    def _build_link(self, hub: Hub, cleanup: ExitStack) -> Adapter:
        from adapters.mqtt.link import MqttLink

        self._link = MqttLink(hub)
        return self._link

    def _build_hass_link(self, hub: Hub, cleanup: ExitStack) -> Adapter:
        from adapters.hass.link import HassLink

        link = HassLink(hub)
        self._client = link.client
        return link

    def _build(self, wire: Wire, hub: Hub, cleanup: ExitStack) -> Adapter:
        kind: Callable[..., Adapter] = resolve_name(wire.adapter)
        if wire.hass and self._hass:
            kind = partial(kind, client=self._client)
        if wire.file:
            kind = partial(kind, file=self._file)
        if not wire.bus:
            return kind(hub)
        if self._link and self._broker:
            return kind(hub, cleanup.enter_context(closing(self._link.share())))
        return kind(hub, NoBus())


def _release(
    devices: dict[str, Device], build: Callable[[Hub, ExitStack], Adapter], hub: Hub, _: ExitStack
) -> Adapter:
    return FormerPlugs(hub, devices, build)


def _relay(plug: Any) -> object:
    """Equal for two plugs' settings that switch the same relay."""
    if not any(wire.switches(plug) for wire in ADAPTERS):
        return None  # a wallbox is left charging by its own adapter
    if _on_mqtt(plug):
        from adapters.plugs.kinds import driver_for

        return driver_for(plug).switch(True)[:1]
    return plug.model_dump(include={"kind", "entity", "id"})
