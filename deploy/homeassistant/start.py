"""Runs the daemon on the user's `ems.toml`, completed with what the Supervisor knows."""

import argparse
import os
import sys
import time
from functools import cache, partial
from pathlib import Path
from typing import Any

import httpx

from adapters.setup.file import SettingsFile
from ems.cli.run import start
from ems.model.errors import InputError

Table = dict[str, Any]

STARTER = Path(__file__).with_name("starter.toml")
PASSWORD = "EMS_MQTT_PASSWORD"
RETRY = 2.0


def say(text: str) -> None:
    print(f"ems: {text}", file=sys.stderr, flush=True)


@cache  # the settings are completed at each reading
def ask(supervisor: str, path: str, wanted: str, hint: str) -> Table:
    """Waits for an answer with the key `wanted`: after a power cut, all starts at once."""
    headers = {"Authorization": f"Bearer {os.environ.get('SUPERVISOR_TOKEN') or 'none'}"}
    told = False
    while True:
        try:
            reply = httpx.get(f"{supervisor}/{path}", headers=headers, timeout=10, trust_env=False)
            if reply.status_code in (401, 403):
                raise ConnectionError("the Supervisor refused this app's token: restart the app")
            match reply.json():
                case {"data": dict(data)} if data.get(wanted):
                    return data
        except (httpx.HTTPError, ValueError):
            pass
        if not told:
            say(hint)
            told = True
        time.sleep(RETRY)


def broker(supervisor: str) -> Table:
    hint = "waiting for a broker: start the Mosquitto broker app, or set url in [mqtt]"
    service = ask(supervisor, "services/mqtt", "host", hint)
    scheme = "mqtts" if service.get("ssl") else "mqtt"
    keys: Table = {"url": f"{scheme}://{service['host']}:{service['port']}"}
    if service.get("username"):
        keys["username"] = service["username"]
    if service.get("password"):
        os.environ[PASSWORD] = service["password"]  # and so it stays off the disk
        keys["password"] = {"env": PASSWORD}
    return keys


def complete(tables: Table, options: argparse.Namespace) -> None:
    """The user's own zone and broker win. Ingress needs its own `[web]` keys."""
    home, mqtt, web = (tables.setdefault(name, {}) for name in ("home", "mqtt", "web"))
    if not all(isinstance(table, dict) for table in (home, mqtt, web)):
        raise InputError("home, mqtt and web must be tables: write [home], with its keys below")
    if "timezone" not in home:
        hint = "waiting for the Supervisor to name the time zone: or set timezone in [home]"
        home["timezone"] = ask(options.supervisor, "info", "timezone", hint)["timezone"]
    if "url" not in mqtt:
        offered = broker(options.supervisor)
        mqtt |= {"url": offered["url"]} if "username" in mqtt else offered
    web |= {"listen": options.listen, "trusted_proxy": options.ingress, "prefix": ""}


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
