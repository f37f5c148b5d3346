"""The house's meter and the inverter, by what the Energy dashboard was told."""

from adapters.hass.inventory import Entity, Inventory, Keys
from adapters.hass.states import Json
from ems.model.reasons import Reason

_EXPORT = r"produc\w*|export\w*|return\w*|feed|delivery"


def sensors(inventory: Inventory) -> tuple[Keys | None, Keys | None, tuple[Reason, ...]]:
    """`[meter]`, `[solar]`, and what their owner should know."""
    sources: list[Json] = inventory.dashboard.get("energy_sources", [])
    notes: list[Reason] = []
    grids, roofs = ([s for s in sources if s.get("type") == kind] for kind in ("grid", "solar"))
    solar = _sensor(inventory, roofs[0], notes) if roofs else None
    taken = solar["entity"] if solar else None
    meter = _sensor(inventory, grids[0], notes, but=taken) if grids else None
    for keys, listed in ((meter, grids), (solar, roofs)):
        if keys and len(listed) > 1:
            notes.append(Reason("hass.found.one_of_several", entity=keys["entity"]))
    if any(source.get("type") == "battery" for source in sources):
        notes.append(Reason("hass.found.battery"))
    return meter, solar, tuple(notes)


def _sensor(
    inventory: Inventory, source: Json, notes: list[Reason], but: str | None = None
) -> Keys | None:
    """The dashboard has counters. Power is named beside them, or is on the same device."""
    parts = [source, *source.get("power", ()), *source.get("flow_from", ())]  # in older cores
    if named := _first(inventory, parts, "stat_rate"):
        return {"entity": named.id}
    counter = _first(inventory, parts, "stat_energy_from")
    powers = inventory.sensors_beside(counter, "power") if counter else []
    if not counter or not (powers := [power for power in powers if power.id != but]):
        notes.append(Reason(f"hass.found.no_{source['type']}_power"))
        return None
    exports = [power for power in powers if source["type"] == "grid" and power.mentions(_EXPORT)]
    best = max([power for power in powers if power not in exports] or powers, key=counter.likeness)
    if best.disabled:
        notes.append(Reason("hass.found.disabled", entity=best.id))
        return None
    if len(powers) > 1:
        notes.append(Reason("hass.found.guessed", entity=best.id))
    if len(powers) == 2 and len(exports) == 1:  # a meter with a sensor for each direction
        return {"entity": best.id, "export": exports[0].id}
    return {"entity": best.id}


def _first(inventory: Inventory, parts: list[Json], key: str) -> Entity | None:
    """An imported statistic, such as `tibber:energy`, is no entity."""
    return next(filter(None, (inventory.entities.get(part.get(key) or "") for part in parts)), None)
