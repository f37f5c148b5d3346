"""All that Home Assistant has: its states, joined with its registries."""

import re
from collections import defaultdict
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

from adapters.hass.client import Client
from adapters.hass.session import Refused
from adapters.hass.states import MISSING, Json, State

Keys = dict[str, Any]

_NOT_THE_TOTAL = "l[123]|phase|max|min|average|avg|peak|limit|apparent|reactive"


@dataclass(frozen=True, slots=True)
class Entity:
    id: str
    state: State = MISSING
    device: str | None = None
    platform: str | None = None
    unique_id: str = ""
    role: str | None = None  # its translation key, which is the same in every language
    is_setting: bool = False  # such as a child lock
    disabled: bool = False

    @property
    def domain(self) -> str:
        return self.id.partition(".")[0]

    @property
    def name(self) -> str:
        return str(self.state.attributes.get("friendly_name") or self.id)

    def measures(self, what: str) -> bool:
        """A disabled sensor has no state to name its class, so its ids have to."""
        if self.domain != "sensor":
            return False
        if self.disabled:
            return any(name.endswith(what) for name in (self.id, self.unique_id, self.role or ""))
        return self.state.attributes.get("device_class") == what

    def mentions(self, words: str) -> bool:
        """Whether one of its ids holds one of these words, which are a pattern."""
        names = f"{self.id} {self.role or ''}".lower()
        return re.search(rf"(?<![a-z0-9])({words})(?![a-z0-9])", names) is not None

    def likeness(self, other: "Entity") -> float:
        ours, theirs = self.unique_id or self.id, other.unique_id or other.id
        same_channel = re.findall(r"\d+", ours) == re.findall(r"\d+", theirs)
        return same_channel + SequenceMatcher(None, ours, theirs).ratio()


class Inventory:
    def __init__(
        self, entities: list[Entity], devices: list[Json], entries: list[Json], dashboard: Json
    ) -> None:
        self.entities = {entity.id: entity for entity in sorted(entities, key=lambda e: e.id)}
        self.devices = {device["id"]: device for device in devices}
        self.entries, self.dashboard = entries, dashboard
        self._by_device: dict[str | None, list[Entity]] = defaultdict(list)
        for entity in self.entities.values():
            self._by_device[entity.device].append(entity)

    def siblings(self, entity: Entity) -> list[Entity]:
        """The entities of its device, itself among them."""
        return self._by_device[entity.device] if entity.device else [entity]

    def sensors_beside(self, entity: Entity, what: str) -> list[Entity]:
        """Those that are enabled, if any are; and totals rather than phases or peaks."""
        found = [other for other in self.siblings(entity) if other.measures(what)]
        found = [other for other in found if not other.disabled] or found
        return [other for other in found if not other.mentions(_NOT_THE_TOTAL)] or found

    def device_name(self, entity: Entity) -> str:
        device = self.devices.get(entity.device, {})
        return str(device.get("name_by_user") or device.get("name") or entity.name)

    def is_ours(self, entity: Entity) -> bool:
        return bool(self.devices.get(entity.device, {}).get("manufacturer") == "ems")


async def take_inventory(client: Client) -> Inventory:
    async def optional(command: str) -> Any:
        try:
            return await client.send(command)
        except Refused:  # such as an Energy dashboard that was never set up
            return None

    states = {
        each["entity_id"]: State(str(each["state"]), each["attributes"])
        for each in await client.send("get_states")
    }
    entities = [
        Entity(
            id=entry["entity_id"],
            state=states.pop(entry["entity_id"], MISSING),
            device=entry.get("device_id"),
            platform=entry.get("platform"),
            unique_id=str(entry.get("unique_id") or ""),
            role=entry.get("translation_key"),
            is_setting=bool(entry.get("entity_category")),
            disabled=bool(entry.get("disabled_by")),
        )
        for entry in await optional("config/entity_registry/list") or ()
    ]
    return Inventory(
        entities + [Entity(id, state) for id, state in states.items()],  # these have no unique id
        await optional("config/device_registry/list") or [],
        await optional("config_entries/get") or [],
        await optional("energy/get_prefs") or {},
    )
