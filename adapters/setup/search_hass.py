"""The search in Home Assistant: its switches, live, and what else it has to offer."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from adapters.hass.client import open_client
from adapters.hass.discovery import discover
from adapters.hass.states import MISSING, WATTS, Json, State
from adapters.setup.sightings import SearchResults, Sighting
from ems.model.errors import InputError
from ems.model.settings.homeassistant import HomeAssistant

_STEP = 1.0  # seconds
_MAX_CHOICES = 300
_CLASSES = ("power", "battery", "temperature")


async def search(
    settings: HomeAssistant, results: SearchResults, wanted: Callable[[], bool]
) -> None:
    survey = await discover(settings)
    for found in survey.plugs:
        results.note(found)
    keys = [found.keys for found in survey.plugs]
    entities = {plug[key] for plug in keys for key in ("entity", "power") if key in plug}
    async with open_client(settings) as client:
        results.offers = {
            "meter": survey.meter,
            "solar": survey.solar,
            "prices": [offer._asdict() for offer in survey.prices],
            "notes": survey.notes,
            "entities": _choices(await client.send("get_states")),
        }
        results.problem, results.done = None, True
        while wanted():
            states = await client.read(entities)
            for sighting in results.sightings.values():
                _update(sighting, states)
            await asyncio.sleep(_STEP)


def _update(sighting: Sighting, states: dict[str, State]) -> None:
    keys, watts = sighting.found.keys, None
    switch = states.get(keys["entity"], MISSING)
    with suppress(InputError):
        watts = states.get(keys.get("power", ""), MISSING).measure(WATTS, "W")
    on = {"on": True, "off": False}.get(switch.value) if keys["kind"] == "homeassistant" else None
    sighting.see(on, watts, offline=not switch.available)


def _choices(states: list[Json]) -> dict[str, dict[str, str]]:
    """For each kind that a form asks for, the entities' names by their ids."""
    choices: dict[str, dict[str, str]] = {kind: {} for kind in (*_CLASSES, "script")}
    for state in states:
        entity, about = state["entity_id"], state.get("attributes", {})
        domain = entity.partition(".")[0]
        kind = str(about.get("device_class")) if domain == "sensor" else domain
        if kind in choices and len(choices[kind]) < _MAX_CHOICES:
            choices[kind][entity] = str(about.get("friendly_name", entity))[:80]
    return choices
