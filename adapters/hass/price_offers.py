"""The integrations and entities that could be the source of prices."""

from collections.abc import Iterator
from typing import NamedTuple

from adapters.hass.inventory import Entity, Inventory, Keys
from adapters.hass.price_lists import has_prices
from ems.model.settings.prices import INTEGRATIONS

_TODAY, _TOMORROW = "_current_day_rates", "_next_day_rates"  # Octopus has an entity for each


class Offer(NamedTuple):
    keys: Keys  # `[prices]`
    title: str


def offers(inventory: Inventory) -> list[Offer]:
    """Entities come first: reading them never goes out to a price service."""
    listing = [entity for entity in inventory.entities.values() if has_prices(entity.state)]
    return [*_of_entities(inventory, listing), *_of_actions(inventory, listing)]


def _of_entities(inventory: Inventory, listing: list[Entity]) -> Iterator[Offer]:
    for entity in listing:
        if entity.id.endswith((_TOMORROW, "_previous_day_rates")) or entity.mentions(
            "export|gas|feed_in"
        ):
            continue
        named: str | list[str] = entity.id
        tomorrow = entity.id.removesuffix(_TODAY) + _TOMORROW
        if tomorrow in inventory.entities:
            named = [entity.id, tomorrow]
        yield Offer({"source": "homeassistant", "entity": named}, entity.name[:60])


def _of_actions(inventory: Inventory, listing: list[Entity]) -> Iterator[Offer]:
    """The two Nord Pool integrations share a name. The one with lists lacks the action."""
    loaded = {entry["domain"] for entry in inventory.entries if not entry.get("disabled_by")}
    loaded -= {entity.platform for entity in listing}
    for name, integration in INTEGRATIONS.items():
        if integration.domain in loaded:
            yield Offer({"source": "homeassistant", "integration": name}, integration.title)
