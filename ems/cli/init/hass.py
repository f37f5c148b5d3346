"""What Home Assistant adds to the draft: its address, the meter, the sun and prices."""

import asyncio
from dataclasses import replace
from pathlib import Path

from adapters.hass.discovery import Survey, discover
from adapters.hass.price_offers import Offer
from adapters.setup import devices
from ems.cli.init.draft import Draft, Keys
from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.settings.reading import settings_from
from ems.words import Words

TOKEN = "EMS_HASS_TOKEN"
SOURCE = "homeassistant"


def is_its_address(text: str) -> bool:
    """Rather than a broker's."""
    return text.startswith(("http://", "https://")) or text.rstrip("/").endswith(":8123")


def connect(draft: Draft, url: str, token: str | None) -> Survey:
    """Raises `InputError` or `OSError`."""
    if not token:
        raise InputError(
            "Home Assistant needs a token: make a long-lived one on your profile page there, "
            f"under Security, and put it in the environment variable {TOKEN}"
        )
    tables = {"home": {"timezone": "UTC"}, SOURCE: {"url": url, "token": token.strip()}}
    settings = settings_from(tables, Path()).homeassistant
    survey = asyncio.run(discover(settings))
    own = draft.kept.get(SOURCE, {})
    draft.tables[SOURCE] = own | {"url": settings.url, "token": token.strip()}
    return _without_used_plugs(draft, survey)


def look_again(draft: Draft) -> Survey | None:
    """In the Home Assistant that the file names, if it names one."""
    if not draft.kept.get(SOURCE, {}).get("url"):
        return None
    return _without_used_plugs(draft, asyncio.run(discover(draft.settings().homeassistant)))


def add_sensors(draft: Draft, survey: Survey) -> list[str]:
    """Those that the file lacks. Returns what to tell their owner."""
    told = []
    for name, keys in (("meter", survey.meter), ("solar", survey.solar)):
        if keys and name not in draft.kept:
            draft.tables[name] = keys
            told.append(f"From the Energy dashboard: [{name}] is {keys['entity']}.")
    return told + list(map(Words().say, survey.notes))


def label(offer: Offer) -> str:
    """What to call it on the command line."""
    named = offer.keys.get("integration") or offer.keys["entity"]
    return str(named if isinstance(named, str) else named[0])


def prices_named(name: str, survey: Survey | None) -> Keys:
    """With no name, the only one."""
    if survey is None:
        raise InputError("that needs Home Assistant: add --homeassistant with its address")
    offers = {label(offer): offer.keys for offer in survey.prices}
    if not offers:
        raise InputError("no prices were found in Home Assistant: choose another source")
    if not name and len(offers) > 1:
        raise InputError(f"write --prices {SOURCE}:NAME, with one of {', '.join(offers)}")
    if name and name not in offers:
        raise InputError(f"{quoted(name)} has no prices: {did_you_mean(name, list(offers))}")
    return offers[name or next(iter(offers))]


def _without_used_plugs(draft: Draft, survey: Survey) -> Survey:
    if not draft.adding:
        return survey
    settings = draft.settings()
    return replace(survey, plugs=[p for p in survey.plugs if not devices.owner(p.keys, settings)])
