"""The part of a check that is about Home Assistant's entities."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from adapters.check.finding import Finding
from adapters.hass import plugs, sensors
from adapters.hass.client import Client, open_client
from adapters.hass.heartbeat import EVENT
from adapters.hass.phases import phase_of
from adapters.hass.session import Refused
from adapters.hass.states import MISSING, State
from ems.model.errors import InputError, reason_for
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.settings.homeassistant import EntityPlug, RemoteStart

_SUBJECT = "homeassistant"

Reader = Callable[[State], object]


async def check_hass(settings: Settings) -> list[Finding]:
    try:
        async with open_client(settings.homeassistant) as client:
            states = await client.read(entity for _, entity in settings.entities)
            readers = _readers(settings, client, states)
            connected = Reason("check.hass_connected", version=client.session.version)
            return [
                Finding("ok", _SUBJECT, connected),
                *_entities(settings, states, readers),
                *await _failsafe(settings, client),
            ]
    except OSError as error:
        return [Finding("FAIL", _SUBJECT, reason_for(error))]


def _readers(settings: Settings, client: Client, states: dict[str, State]) -> dict[str, Reader]:
    """By key: the daemon's own way to read each entity, which raises for one that is useless."""
    readers: dict[str, Reader] = {
        reading.key: reading.read for reading in sensors.readings(settings, client, lambda _: None)
    }
    for name, device in settings.devices.items():
        own: dict[str, Reader] = {}
        if isinstance(plug := device.plug, EntityPlug):
            own = {"power": plugs.watts, "energy": plugs.kilowatt_hours, "level": plugs.percent}
            own["connected"] = partial(plugs.is_connected, plug=plug)
        elif isinstance(plug, RemoteStart):
            own["entity"] = partial(_phase, plug, states)
        readers |= {f"devices.{name}.plug.{key}": read for key, read in own.items()}
    return readers


def _phase(plug: RemoteStart, states: dict[str, State], _: State) -> object:
    return phase_of(plug, lambda entity: states.get(entity, MISSING))


def _entities(
    settings: Settings, states: dict[str, State], readers: dict[str, Reader]
) -> Iterator[Finding]:
    owners = {f"devices.{name}.": name for name in settings.devices}
    for key, entity in settings.entities:
        subject = next((owners[o] for o in owners if key.startswith(o)), key.partition(".")[0])
        if (state := states.get(entity)) is None:
            yield Finding("FAIL", subject, Reason("check.hass_missing", entity=entity, key=key))
        elif not state.available:  # as a machine that is off, or an inverter at night
            yield Finding("note", subject, Reason("check.hass_unavailable", entity=entity))
        elif cause := _unreadable(state, readers.get(key)):
            why = Reason("hass.unreadable", key=key, entity=entity, cause=cause)
            yield Finding("FAIL", subject, why)
        else:
            shown = f"{state.value[:40]} {state.unit or ''}".strip()
            yield Finding("ok", subject, Reason("check.hass_state", entity=entity, state=shown))


def _unreadable(state: State, read: Reader | None) -> str | None:
    try:
        if read:
            read(state)
    except InputError as error:
        return str(error)
    return None


async def _failsafe(settings: Settings, client: Client) -> list[Finding]:
    switches = any(isinstance(device.plug, EntityPlug) for device in settings.devices.values())
    if not switches and not (settings.battery and settings.battery.is_steered_by_homeassistant):
        return []
    with suppress(Refused):
        if not (await client.send("auth/current_user")).get("is_admin"):
            return [Finding("note", _SUBJECT, Reason("hass.no_heartbeat"))]
    for state in await client.send("get_states"):
        if state["entity_id"].startswith("automation.") and state["state"] == "on":
            with suppress(Refused):
                if EVENT in str(
                    await client.send("automation/config", entity_id=state["entity_id"])
                ):
                    return [Finding("ok", _SUBJECT, Reason("check.hass_guarded"))]
    return [Finding("note", _SUBJECT, Reason("check.hass_unguarded"))]
