"""`ems init`: from plugs on a broker or in Home Assistant to a working `ems.toml`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from adapters.control_socket import ask
from adapters.hass.discovery import Survey
from adapters.plugs.found import Found
from adapters.setup import region
from adapters.setup.file import SettingsFile
from ems.cli.config import DEFAULT_CONFIG, ConfigOption
from ems.cli.init import answers, hass, interview, port, summary
from ems.cli.init.draft import Draft
from ems.model.errors import InputError, quoted, without_advice
from ems.model.settings.prices import SOURCES

PASSWORD, TOKEN = "EMS_MQTT_PASSWORD", "EMS_PRICE_TOKEN"  # a flag would show in `ps` and history
LOCAL_BROKER = "mqtt://127.0.0.1:1883"

Login = tuple[str | None, str | None, str | None]  # the broker, a user name and a password

_NONE_FOUND = (
    "No new plug was found. Enable MQTT on each plug and give it this broker's address, then run "
    "this again; or describe your plugs in the file."
)


def init(
    broker: Annotated[
        str | None,
        typer.Option(help=f"Its URL; by default {LOCAL_BROKER}. A password is ${PASSWORD}."),
    ] = None,
    username: Annotated[str | None, typer.Option(help="At the broker.")] = None,
    homeassistant: Annotated[
        str | None,
        typer.Option(metavar="URL", help=f"Look there. Its token is ${hass.TOKEN}."),
    ] = None,
    device: Annotated[
        list[str] | None,
        typer.Option(metavar="APPLIANCE=PLUG", help="Once for each; or NAME:APPLIANCE=PLUG."),
    ] = None,
    prices: Annotated[
        str | None,
        typer.Option(metavar="SOURCE:AREA", help=f"As nordpool:SE3. A token comes from ${TOKEN}."),
    ] = None,
    timezone: Annotated[str | None, typer.Option(help="Default: this computer's.")] = None,
    currency: Annotated[str | None, typer.Option(help="Default: from zone and prices.")] = None,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Ask nothing; so does --device.")
    ] = False,
    only_list: Annotated[bool, typer.Option("--list", help="Only list the plugs.")] = False,
    add: Annotated[
        bool, typer.Option("--add", help="Add to an existing file. At a terminal, the default.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Find your plugs and write the settings, from questions or from flags."""
    asking = not (yes or device)
    add = add or (asking and not only_list and sys.stdin.isatty())
    draft = _begin(config, add=add and not force, replace=force or only_list)
    login = (broker, username, os.environ.get(PASSWORD))
    try:
        survey = _survey(draft, homeassistant, asking=asking and not only_list)
        if only_list:
            answers.set_zone(draft, "UTC")
            for plug in _find(draft, survey, *login):
                print(interview.describe(plug))
            return
        known = survey.timezone if survey and not draft.adding else None
        _zone(draft, timezone or known, asking=asking)
        if prices or not (asking or draft.adding):
            usual = hass.SOURCE if survey and survey.prices else answers.NO_PRICES
            _prices_from_flag(draft, prices or usual, currency, survey)
        elif currency:
            draft.home["currency"] = currency
        survey = _devices(draft, device or [], login, survey, asking=asking)
        for line in hass.add_sensors(draft, survey) if survey else ():
            interview.say(line)
        if asking and not prices and "prices" not in draft.kept:
            interview.prices(draft, currency, os.environ.get(TOKEN), survey)
    except EOFError:
        raise InputError(
            "the answers ran out, so nothing was written. To use flags alone, add --yes or --device"
        ) from None
    zigbee = any(device["plug"]["kind"] == "zigbee2mqtt" for device in draft.devices.values())
    if not draft.adding and (listen := port.web_address(config, zigbee=zigbee)):
        draft.tables["web"] = {"listen": listen}
    settings = draft.settings()
    draft.write()
    print("\n".join(summary.lines(config, settings, list(draft.devices), applied=_apply(config))))


def _begin(path: Path, *, add: bool, replace: bool) -> Draft:
    if path.is_dir():
        raise InputError(f"{path} is a folder: name a file, such as {path / DEFAULT_CONFIG}")
    file = SettingsFile(path)
    old = file.read()
    if old.version and add:
        try:
            file.load()
        except InputError as error:
            raise InputError(f"{error}\nPut that right, or replace the file with --force") from None
    elif old.version and not replace:
        raise InputError(
            f"{path} exists: add to it with --add, replace it with --force, or choose with --config"
        )
    return Draft(file, old, adding=add and bool(old.version))


def _zone(draft: Draft, given: str | None, *, asking: bool) -> None:
    if not given and draft.adding and (not asking or draft.kept.keys() & {"prices", "devices"}):
        return
    if asking and not given:
        interview.zone(draft)
    elif name := given or region.system_zone():
        answers.set_zone(draft, name)
    else:
        raise InputError("this computer's time zone is not known: add --timezone Europe/Berlin")


def _survey(draft: Draft, url: str | None, *, asking: bool) -> Survey | None:
    if url is None:
        return hass.look_again(draft)
    connect = interview.home_assistant if asking else hass.connect
    return connect(draft, url, os.environ.get(hass.TOKEN))


def _devices(
    draft: Draft, flags: list[str], login: Login, survey: Survey | None, *, asking: bool
) -> Survey | None:
    """Returns what is known of Home Assistant, whose address may be an answer."""
    url, username, password = login
    if not asking:
        _devices_from_flags(draft, flags, _find(draft, survey, *login))
    elif survey or ("mqtt" in draft.kept and not url):
        interview.devices(draft, _find(draft, survey, *login))
    else:
        found = interview.broker(draft, url or LOCAL_BROKER, username, password)
        if isinstance(found, Survey):
            interview.devices(draft, found.plugs)
            return found
        interview.devices(draft, _reported(found))
    return survey


def _find(
    draft: Draft, survey: Survey | None, url: str | None, username: str | None, password: str | None
) -> list[Found]:
    if survey is None:
        return _reported(_on_broker(draft, url, username, password))
    if url or draft.settings().needs_broker:
        return _reported(survey.plugs + _on_broker(draft, url, username, password))
    return survey.plugs


def _on_broker(
    draft: Draft, url: str | None, username: str | None, password: str | None
) -> list[Found]:
    if url or not draft.adding:
        answers.set_broker(draft, url or LOCAL_BROKER, username, password)
    elif username:
        answers.set_broker(draft, draft.settings().mqtt.address, username, password)
    interview.say("Looking for plugs...")
    try:
        return answers.find_plugs(draft)
    except ConnectionError as error:  # its advice is about a file that may not be there yet
        cause = without_advice(error)
        raise ConnectionError(f"{cause}. Check --broker, --username and ${PASSWORD}") from None


def _apply(config: Path) -> bool:
    """Whether a daemon runs with this file, and has now taken it up."""
    answer = ask(config, "reload")
    if answer and "error" in answer:
        raise OSError(f"{config} is written, but the daemon has not applied it: {answer['error']}")
    return answer is not None


def _reported(found: list[Found]) -> list[Found]:
    if not found:
        interview.say(_NONE_FOUND)
    return found


def _prices_from_flag(draft: Draft, text: str, currency: str | None, survey: Survey | None) -> None:
    name, _, rest = text.partition(":")
    source = answers.source_named(name)
    if source == hass.SOURCE:
        answers.set_prices(draft, source, hass.prices_named(rest, survey), currency)
        return
    needs = SOURCES[source].needs if source in SOURCES else ()
    open_keys = [key for key in needs if key != "token"]
    values = rest.rsplit(":", max(len(open_keys) - 1, 0)) if rest else []
    if len(values) != len(open_keys):
        raise InputError(f"write --prices {':'.join((source, *map(str.upper, open_keys)))}")
    keys = dict(zip(open_keys, values, strict=True))
    if "token" in needs:
        if not os.environ.get(TOKEN):
            raise InputError(f"{source} needs a token: put it in the environment variable {TOKEN}")
        keys["token"] = os.environ[TOKEN].strip()
    answers.set_prices(draft, source, keys, currency)


def _devices_from_flags(draft: Draft, flags: list[str], found: list[Found]) -> None:
    for flag in flags:
        what, _, plug = flag.partition("=")
        name, _, appliance = what.rpartition(":")
        if not plug:
            raise InputError(f"--device {quoted(flag)}: write it like dishwasher=tasmota_4F21A0")
        appliance = answers.appliance_named(appliance)
        answers.add_device(draft, appliance, answers.plug_named(plug, found), name or None)
