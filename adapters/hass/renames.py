"""Follows an entity that is renamed in Home Assistant, by its id in the registry."""

import json
from collections.abc import Callable

from adapters.hass.session import Refused, Session


class Renames:
    def __init__(self, note: str | None = None, keep: Callable[[str], None] | None = None) -> None:
        """`keep` stores a note, with which a later process knows what this one knew."""
        self._registry_ids: dict[str, str] = json.loads(note or "{}")
        self._keep = keep
        self.renamed: dict[str, str] = {}  # from the id in the settings to the present one
        self.devices: dict[str, str | None] = {}  # the device that each belongs to

    def present(self, entity: str) -> str:
        return self.renamed.get(entity, entity)

    async def follow(self, session: Session, entities: list[str]) -> None:
        """An entity that has the name wins, so that a new plug can take an old one's place."""
        try:
            found = await session.send("config/entity_registry/get_entries", entity_ids=entities)
            known = self._registry_ids
            lost = {name: known[name] for name in entities if not found.get(name) and name in known}
            if lost:
                registry = {e["id"]: e for e in await session.send("config/entity_registry/list")}
                found |= {name: registry.get(id) for name, id in lost.items()}
        except Refused:  # without a registry, entities are still found by their names
            return
        entries = {name: entry for name, entry in found.items() if entry}
        self.renamed = {n: e["entity_id"] for n, e in entries.items() if e["entity_id"] != n}
        self.devices = {name: entry.get("device_id") for name, entry in entries.items()}
        self._registry_ids |= {name: entry["id"] for name, entry in entries.items()}
        if self._keep and self._registry_ids:
            self._keep(json.dumps(self._registry_ids))
