"""Starts `ems run` on the user's `ems.toml`, completed with what the Supervisor knows."""

import argparse
import json
import os
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import httpx

from ems.cli.config import parse_settings
from ems.model.errors import InputError
from ems.model.text import decode

Table = dict[str, Any]

STARTER = Path(__file__).with_name("starter.toml")
COMPLETED = ".completed.toml"  # beside `ems.toml`, so that relative paths keep their meaning
PASSWORD = "EMS_MQTT_PASSWORD"
RETRY = 2.0


def say(text: str) -> None:
    print(f"ems: {text}", file=sys.stderr, flush=True)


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


def to_toml(value: object) -> str:
    match value:
        case dict():
            return "{" + ", ".join(f"{to_toml(k)} = {to_toml(v)}" for k, v in value.items()) + "}"
        case list():
            return "[" + ", ".join(map(to_toml, value)) + "]"
        case str() | bool():
            return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return str(value)  # numbers, dates and times


def prepare(options: argparse.Namespace) -> Path:
    """The file that the daemon is to run on. The user's own is never changed."""
    own: Path = options.folder / "ems.toml"
    if not own.exists():
        own.write_bytes(STARTER.read_bytes())
        say("wrote a first ems.toml to this app's config folder: add your plugs there and restart")
    text = decode(own.read_bytes())
    try:
        tables = tomllib.loads(text)
        complete(tables, options)
        text = "".join(f"{to_toml(key)} = {to_toml(value)}\n" for key, value in tables.items())
    except (tomllib.TOMLDecodeError, RecursionError):
        pass  # the next line says what is wrong, in a user's words
    parse_settings(text, options.folder)
    completed = own.with_name(COMPLETED)
    completed.touch(0o600)
    completed.write_text(f"# Written at each start. Edit ems.toml instead.\n{text}", "utf-8")
    return completed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--supervisor", required=True, help="the URL of its API")
    parser.add_argument("--ingress", required=True, help="the address that ingress connects from")
    parser.add_argument("--listen", required=True, help="the web page's address and port")
    parser.add_argument("--folder", required=True, type=Path, help="where ems.toml is kept")
    try:
        config = prepare(parser.parse_args())
    except InputError as error:
        say(f"ems.toml: {error}")
        sys.exit(2)
    except OSError as error:
        say(str(error))
        sys.exit(1)
    os.execv(sys.executable, [sys.executable, "-m", "ems", "run", "--config", str(config)])


if __name__ == "__main__":
    main()
