"""Puts entities together into plugs, chargers and machines with a remote start."""

import re
from contextlib import suppress

from pydantic import TypeAdapter, ValidationError

from adapters.hass.inventory import Entity, Inventory, Keys
from adapters.hass.states import State
from adapters.plugs.found import Found
from ems.model.errors import InputError
from ems.model.reasons import Reason
from ems.model.settings.chargers import LEAST_AMPS, MOST_AMPS, Charger
from ems.model.settings.homeassistant import HOME_CONNECT, EntityPlug, RemoteStart

# For each maker: the role of its state, and the roles that each further key may have.
_MACHINES = {
    "home_connect": (
        "operation_state",
        {"allowed": "remote_start", "door": "door", "programme": "selected_program"},
    ),
    "miele": ("status", {"start": "start", "allowed": "mobile_start", "door": "door"}),
}
_APPLIANCES = {  # the first that fits a name
    "dishwasher": "dish|geschirr|spül|vaatwas|diskmaskin",
    "dryer": "dryer|trockner|droger|tumlare",
    "washer": "wash|wasch|wasmachine|tvätt",
}
_PROTECTION = r"over\w*|\w*protect\w*|threshold|alarm|trip|breaker"
_PLUG: TypeAdapter[EntityPlug | RemoteStart] = TypeAdapter(EntityPlug | RemoteStart)


def plugs(inventory: Inventory) -> list[Found]:
    """Those that tell most come first: a home has many switches that are no appliance's."""
    found = []
    for entity in inventory.entities.values():
        if entity.disabled or inventory.is_ours(entity):
            continue
        if entity.platform in _MACHINES:  # its switches are programme options and its own power
            found.append(_machine(inventory, entity))
        elif _is_a_relay(entity):
            found.append(_switch(inventory, entity))
    usable = [plug for plug in found if plug and _is_valid(plug.keys)]
    return sorted(usable, key=lambda plug: ("start" not in plug.keys, not plug.meters))


def _is_a_relay(entity: Entity) -> bool:
    return entity.domain == "switch" and not (entity.is_setting or entity.disabled)


def _is_valid(keys: Keys) -> bool:
    with suppress(ValidationError):
        return bool(_PLUG.validate_python(keys))
    return False


def _switch(inventory: Inventory, switch: Entity) -> Found:
    keys: Keys = {"kind": "homeassistant", "entity": switch.id}
    caveats = []
    power, is_sure = _partner(inventory, switch, "power")
    if power and power.disabled:
        caveats.append(Reason("hass.found.disabled", entity=power.id))
    elif power:
        keys["power"] = power.id
        caveats += [] if is_sure else [Reason("hass.found.guessed", entity=power.id)]
        energy, is_sure = _partner(inventory, switch, "energy")
        if energy and is_sure and not energy.disabled:
            keys["energy"] = energy.id
    if charger := _charger(inventory.siblings(switch)):
        keys |= charger
        caveats.append(Reason("hass.found.charger", entity=charger["current"]))
    if switch.state.attributes.get("assumed_state"):
        caveats.append(Reason("hass.found.assumed"))
    appliance = "car" if charger else _appliance(switch.name)
    return Found(keys, switch.name[:60], "power" in keys, tuple(caveats), appliance)


def _partner(inventory: Inventory, switch: Entity, what: str) -> tuple[Entity | None, bool]:
    """Its sensor, and whether that is sure. A meter that several relays share is nobody's."""
    sensors = inventory.sensors_beside(switch, what)
    relays = list(filter(_is_a_relay, inventory.siblings(switch)))
    if not sensors:
        return None, True
    best = max(sensors, key=switch.likeness)
    if _charger(inventory.siblings(switch)):  # its other switches are a lock and the like
        return best, len(sensors) == 1
    if len(relays) > len(sensors) or max(relays, key=best.likeness) is not switch:
        return None, False
    return best, len(sensors) == 1


def _charger(entities: list[Entity]) -> Keys | None:
    numbers = [(entity, most) for entity in entities if (most := _most_amps(entity))]
    if not numbers:
        return None
    number, most = min(numbers, key=lambda pair: pair[0].is_setting)
    keys: Keys = {"current": number.id}
    if most < Charger().max_amps:  # a higher one may be more than its circuit bears
        keys["max_amps"] = most
    for entity in entities:
        is_plug = entity.state.attributes.get("device_class") == "plug"
        if entity.domain == "binary_sensor" and is_plug:
            keys.setdefault("connected", entity.id)
    return keys


def _most_amps(entity: Entity) -> int | None:
    """Of a number that sets a charging current. Many plugs have one for their cut-out."""
    if entity.domain == "number" and entity.state.unit == "A" and not entity.mentions(_PROTECTION):
        with suppress(InputError):
            most = State("", entity.state.attributes).number("max")
            if most and LEAST_AMPS <= most <= MOST_AMPS:
                return int(most)
    return None


def _machine(inventory: Inventory, state: Entity) -> Found | None:
    state_role, roles = _MACHINES[str(state.platform)]
    if state.domain != "sensor" or state.role != state_role:
        return None
    keys: Keys = {"kind": "remote-start", "entity": state.id}
    if state.platform == HOME_CONNECT:
        keys["start"] = HOME_CONNECT
    caveats = [Reason("hass.found.remote_start")]
    for key, role in roles.items():
        fitting = [other for other in inventory.siblings(state) if other.role == role]
        if not (other := min(fitting, key=lambda each: each.disabled, default=None)):
            continue
        if other.disabled:
            caveats.append(Reason("hass.found.disabled", entity=other.id))
        if not other.disabled or key in ("start", "programme"):
            keys[key] = other.id
    name = inventory.device_name(state)
    return Found(keys, name[:60], False, tuple(caveats), _appliance(f"{name} {state.id}"))


def _appliance(name: str) -> str | None:
    return next((kind for kind, words in _APPLIANCES.items() if re.search(words, name, re.I)), None)
