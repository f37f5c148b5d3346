"""Runs the daemon on the user's `ems.toml`, completed with what the Supervisor knows."""

import argparse
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import httpx

from adapters.setup.file import SettingsFile
from ems.cli.run import start
from ems.model.errors import InputError
from ems.model.settings.reading import settings_from

Table = dict[str, Any]
T = TypeVar("T")

STARTER = Path(__file__).with_name("starter.toml")
PASSWORD = "EMS_MQTT_PASSWORD"
TOKEN = "SUPERVISOR_TOKEN"
NO_BROKER = "start the Mosquitto broker app, or set url in [mqtt]"
RETRY = 2.0


def say(text: str) -> None:
    print(f"ems: {text}", file=sys.stderr, flush=True)


class NoAnswer(Exception):
    """The Supervisor is starting, or has nothing to say."""


@cache  # the settings are completed at each reading
def ask(supervisor: str, path: str, wanted: str) -> Table:
    """Its answer, if that has the key `wanted`."""
    headers = {"Authorization": f"Bearer {os.environ.get(TOKEN) or 'none'}"}
    with suppress(httpx.HTTPError, ValueError):
        reply = httpx.get(f"{supervisor}/{path}", headers=headers, timeout=10, trust_env=False)
        if reply.status_code in (401, 403):
            raise ConnectionError("the Supervisor refused this app's token: restart the app")
        match reply.json():
            case {"data": dict(data)} if data.get(wanted):
                return data
    raise NoAnswer


def patiently(attempt: Callable[[], T], hint: str) -> T:
    """After a power cut, all starts at once."""
    told = False
    while True:
        with suppress(NoAnswer):
            return attempt()
        if not told:
            say(hint)
            told = True
        time.sleep(RETRY)


def broker(supervisor: str) -> Table:
    service = ask(supervisor, "services/mqtt", "host")
    scheme = "mqtts" if service.get("ssl") else "mqtt"
    keys: Table = {"url": f"{scheme}://{service['host']}:{service['port']}"}
    if service.get("username"):
        keys["username"] = service["username"]
    if service.get("password"):
        os.environ[PASSWORD] = service["password"]  # and so it stays off the disk
        keys["password"] = {"env": PASSWORD}
    return keys


def complete(tables: Table, options: argparse.Namespace) -> None:
    """The user's own zone, broker and Home Assistant win. Ingress needs its own `[web]` keys."""
    home, hass, web = (tables.setdefault(name, {}) for name in ("home", "homeassistant", "web"))
    mqtt = tables.get("mqtt", {})
    if not all(isinstance(table, dict) for table in (home, hass, mqtt, web)):
        raise InputError(
            "home, homeassistant, mqtt and web must be tables: write [home], with its keys below"
        )
    if "timezone" not in home:
        hint = "waiting for the Supervisor to name the time zone: or set timezone in [home]"
        info = patiently(partial(ask, options.supervisor, "info", "timezone"), hint)
        home["timezone"] = info["timezone"]
    if "url" not in hass:  # the Supervisor's token goes to no other address
        url = f"ws{options.supervisor.removeprefix('http')}/core/websocket"
        hass |= {"url": url, "token": {"env": TOKEN}}
    web |= {"listen": options.listen, "trusted_proxy": options.ingress, "prefix": ""}
    if "url" not in mqtt:
        try:
            offered = broker(options.supervisor)
            tables["mqtt"] = mqtt | ({"url": offered["url"]} if "username" in mqtt else offered)
        except NoAnswer:
            if settings_from(tables, options.folder).needs_broker:
                raise InputError(f"these settings need a broker: {NO_BROKER}") from None


def prepare(options: argparse.Namespace) -> SettingsFile:
    """The user's own file. What the Supervisor knows is added as it is read, and never stored."""
    own: Path = options.folder / "ems.toml"
    file = SettingsFile(own, partial(complete, options=options), keeps_copy=True)
    if not own.exists() and not file.working_copy.path.exists():
        own.write_bytes(STARTER.read_bytes())
        say("wrote a first ems.toml to this app's config folder: open the app's page to set it up")
    own.with_name(".completed.toml").unlink(missing_ok=True)  # earlier versions ran on this copy
    return file


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--supervisor", required=True, help="the URL of its API")
    parser.add_argument("--ingress", required=True, help="the address that ingress connects from")
    parser.add_argument("--listen", required=True, help="the web page's address and port")
    parser.add_argument("--folder", required=True, type=Path, help="where ems.toml is kept")
    options = parser.parse_args()
    try:
        start(prepare(options), options.listen)
    except (InputError, OSError) as error:
        say(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)


if __name__ == "__main__":
    main()
