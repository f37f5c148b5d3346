"""The questions. A bad answer is explained, and asked for again."""

import os
import sys
from collections.abc import Callable
from functools import partial
from getpass import getpass
from typing import TypeVar

import typer

from adapters.hass.discovery import Survey
from adapters.mqtt.failures import BrokerError
from adapters.plugs.found import Found
from adapters.setup import region
from ems.cli.init import answers, hass
from ems.cli.init.draft import Draft, Keys
from ems.model.errors import InputError, without_advice
from ems.model.settings.presets import PRESETS
from ems.model.settings.prices import SOURCES
from ems.words import Words

_T = TypeVar("_T")
_ASKED_AT_MOST = 10

_QUESTIONS = {
    "area": "Your price area",
    "token": "Your access token (not shown)",
    "price": "Your usual price per kWh",
    "path": "The file",
    "topic": "The topic",
    "unit": "Its prices are per (kWh, MWh or c/kWh)",
}


def say(text: str) -> None:
    typer.echo(text, err=True)


def describe(plug: Found) -> str:
    title = "" if plug.title.lower() in (plug.label.lower(), plug.keys["kind"]) else plug.title
    facts = (plug.keys["kind"], title, "measures power" if plug.meters else "no meter seen")
    line = f"{plug.label} ({', '.join(filter(None, facts))})"
    return " ".join((line, *map(Words().say, plug.caveats)))


def zone(draft: Draft) -> None:
    usual = draft.kept.get("home", {}).get("timezone") or region.system_zone()
    _until_valid(lambda: answers.set_zone(draft, _ask("Your time zone", usual)))


def broker(
    draft: Draft, url: str, username: str | None, password: str | None
) -> list[Found] | Survey:
    """Asks for a login only if the broker wants one. Home Assistant may take its place."""
    needs_login = False
    while True:
        try:
            if not needs_login:
                url = _ask("Your MQTT broker, or the address of Home Assistant", url)
                if hass.is_its_address(url):
                    draft.tables.pop("mqtt", None)  # of an earlier try
                    return home_assistant(draft, url, os.environ.get(hass.TOKEN))
            elif username := _ask("User name", username):
                password = _ask("Password (not shown)", "", hidden=True)
            try:
                answers.set_broker(draft, url, username, password)
            finally:  # the next default must not show a password
                url = "" if "@" in url else url
            url, username = draft.tables["mqtt"]["url"], draft.tables["mqtt"].get("username")
            say("Looking for plugs...")
            return answers.find_plugs(draft)
        except (InputError, OSError) as error:
            needs_login = isinstance(error, BrokerError) and error.refused_login
            say(f"  {without_advice(error)}.")


def home_assistant(draft: Draft, url: str, token: str | None) -> Survey:
    if not token:
        say(
            "Make a long-lived access token on your profile page in Home Assistant, under Security."
        )
    return hass.connect(draft, url, token or _ask(_QUESTIONS["token"], None, hidden=True))


def devices(draft: Draft, found: list[Found]) -> None:
    plain = [
        f for f in found if f.keys["kind"] == "homeassistant" and not (f.meters or f.appliance)
    ]
    if len(plain) > _ASKED_AT_MOST:  # most of a large home's switches are lamps
        say(
            f"{len(plain)} switches have no meter. To add one: --add --device APPLIANCE=switch.NAME"
        )
        found = [plug for plug in found if plug not in plain]
    if found:
        say(f"\nFound {len(found)}. What is behind each? Press Enter to leave a plug alone.")
        say(f"Choose from {', '.join(PRESETS)}.")
    for plug in found:
        device = _until_valid(partial(_device, draft, plug))
        if "power_kw" in device:
            _until_valid(partial(_power, draft, device, device["power_kw"]))
        elif device and "current" in plug.keys:
            _until_valid(partial(_phases, draft, device["plug"]))


def prices(draft: Draft, currency: str | None, token: str | None, survey: Survey | None) -> None:
    say("\nWhere do your prices come from?")
    for name, kind in SOURCES.items():
        say(f"  {name:<20} {kind.about}")
    say(f"  {answers.NO_PRICES:<20} Another program publishes them to ems/price")
    _until_valid(partial(_source, draft, currency, token, survey))


def _device(draft: Draft, plug: Found) -> Keys:
    answer = _ask(f"  {describe(plug)}", "")
    return answers.add_device(draft, answers.appliance_named(answer), plug.keys) if answer else {}


def _phases(draft: Draft, plug: Keys) -> None:
    plug["phases"] = round(answers.number(_ask("    On how many phases does it charge", "3")))
    draft.settings()


def _power(draft: Draft, device: Keys, usual: float) -> None:
    device["power_kw"] = answers.number(_ask("    Its power in kW", f"{usual:g}"))
    draft.settings()


def _source(draft: Draft, currency: str | None, token: str | None, survey: Survey | None) -> None:
    home = answers.zone_of(draft)
    usual = hass.SOURCE if survey and survey.prices else region.price_source(home)
    source = answers.source_named(_ask("Source", usual))
    kind, keys = SOURCES.get(source), dict(_offer(survey)) if source == hass.SOURCE else {}
    for key in kind.needs if kind else ():
        default = None
        if key == "area" and kind:
            say(f"Areas: {' '.join(sorted(kind.areas))}")
            default = region.area(home) if region.area(home) in kind.areas else None
        given = token if key == "token" else None
        keys[key] = given or _ask(_QUESTIONS.get(key, key), default, hidden=key == "token")
    if not currency and not (kind and kind.currencies):
        currency = _ask("Your currency", region.currency(home))
    answers.set_prices(draft, source, keys, currency)


def _offer(survey: Survey | None) -> Keys:
    offers = survey.prices if survey else []
    for offer in offers:
        say(f"  {hass.label(offer)} ({offer.title})")
    keys = hass.prices_named(_ask("Which", hass.label(offers[0])) if offers else "", survey)
    if "entity" in keys:
        say("If its prices hold your fees and VAT already, do not add them in [tariff] again.")
    return keys


def _until_valid(attempt: Callable[[], _T]) -> _T:
    while True:
        try:
            return attempt()
        except InputError as error:
            say(f"  {error}")


def _ask(question: str, default: str | None, *, hidden: bool = False) -> str:
    """With no default it asks until there is an answer. Raises `EOFError`."""
    prompt = f"{question} [{default}]: " if default else f"{question}: "
    while True:
        if hidden and sys.stdin.isatty():
            answer = getpass(prompt)
        else:
            typer.echo(prompt, nl=False, err=True)
            answer = input()
        if answer.strip() or default is not None:
            return answer.strip() or default or ""
