"""`ems init`: from a broker with some plugs on it to a working `ems.toml`."""

import os
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from adapters.plugs.discovery import Found
from adapters.setup import region
from ems.cli.config import DEFAULT_CONFIG, ConfigOption
from ems.cli.init import answers, interview, port
from ems.cli.init.draft import Draft
from ems.model.errors import InputError, quoted
from ems.model.settings import Settings
from ems.model.settings.prices import SOURCES

PASSWORD, TOKEN = "EMS_MQTT_PASSWORD", "EMS_PRICE_TOKEN"  # a flag would show in `ps` and history

_RATING = "Compare each plug's rating for continuous load with its appliance's label."
_WARNINGS = {
    "dryer": "Many plugs are not rated for a dryer. Do not run one while you are out or asleep.",
    "car": "Charging a car for hours can overheat a plug and its socket. Have an electrician "
    "check the circuit, or switch a contactor or the charger's enable input instead.",
    "water-heater": "A water heater needs its own thermostat and cut-out: ems replaces neither.",
}
_NONE_FOUND = (
    "No plug was found. Enable MQTT on each plug and give it this broker's address, then run "
    "this again; or describe your plugs in the file."
)


def init(
    broker: Annotated[
        str, typer.Option(help=f"Its URL. A password comes from ${PASSWORD}.")
    ] = "mqtt://127.0.0.1:1883",
    username: Annotated[str | None, typer.Option(help="At the broker.")] = None,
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
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Find the plugs on a broker and write the settings, from questions or from flags."""
    draft, login = Draft(config), (broker, username, os.environ.get(PASSWORD))
    if only_list:
        answers.set_zone(draft, "UTC")
        for plug in _find(draft, *login):
            print(interview.describe(plug))
        return
    _require_free([config], force=force)
    asking = not (yes or device)
    try:
        _zone(draft, timezone, asking=asking)
        if prices or not asking:
            _prices_from_flag(draft, prices or answers.NO_PRICES, currency)
        if asking:
            interview.devices(draft, _reported(interview.broker(draft, *login)))
        else:
            _devices_from_flags(draft, device or [], _find(draft, *login))
        if asking and not prices:
            interview.prices(draft, currency, os.environ.get(TOKEN))
    except EOFError:
        raise InputError(
            "the answers ran out, so nothing was written. To use flags alone, add --yes or --device"
        ) from None
    zigbee = any(device["plug"]["kind"] == "zigbee2mqtt" for device in draft.devices.values())
    if listen := port.web_address(config, zigbee=zigbee):
        draft.web = {"listen": listen}
    settings = draft.settings()
    _require_free([config, *draft.secrets()], force=force)
    draft.write()
    print("\n".join(_summary(config, settings)))


def _require_free(paths: Iterable[Path], *, force: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder: name a file, such as {path / DEFAULT_CONFIG}")
        if path.exists() and not force:
            raise InputError(f"{path} exists: add --force to replace it, or choose with --config")


def _zone(draft: Draft, given: str | None, *, asking: bool) -> None:
    if asking and not given:
        interview.zone(draft)
    elif name := given or region.system_zone():
        answers.set_zone(draft, name)
    else:
        raise InputError("this computer's time zone is not known: add --timezone Europe/Berlin")


def _find(draft: Draft, url: str, username: str | None, password: str | None) -> list[Found]:
    answers.set_broker(draft, url, username, password)
    interview.say("Looking for plugs...")
    try:
        return _reported(answers.find_plugs(draft))
    except ConnectionError as error:  # its advice is about a file that is not there yet
        cause = str(error).partition(". ")[0]
        raise ConnectionError(f"{cause}. Check --broker, --username and ${PASSWORD}") from None


def _reported(found: list[Found]) -> list[Found]:
    if not found:
        interview.say(_NONE_FOUND)
    return found


def _prices_from_flag(draft: Draft, text: str, currency: str | None) -> None:
    name, _, rest = text.partition(":")
    source = answers.source_named(name)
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


def _summary(path: Path, settings: Settings) -> Iterator[str]:
    home, devices = settings.home, settings.devices
    names = ", ".join(devices) or "no devices yet"
    yield f"Wrote {path}: {names}; zone {home.timezone.key}; prices in {home.currency}."
    if "listen" in settings.web.model_fields_set:
        yield f"The web page will be at {settings.web.url}."
    if devices:
        appliances = {device.appliance for device in devices.values()}
        warnings = [text for appliance, text in _WARNINGS.items() if appliance in appliances]
        yield from ("", "For your safety:", *(f"  - {text}" for text in (_RATING, *warnings)))
    flag = "" if path == DEFAULT_CONFIG else f" --config {shlex.quote(str(path))}"
    yield from ("", "Next:", f"  ems check{flag}", f"  ems run{flag}")
    for name, device in devices.items():
        if not device.flexible and device.plug.meters:
            yield f"  ems resume-test {shlex.quote(name)}{flag}  # lets ems delay its programmes"
