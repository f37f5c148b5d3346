"""The names that other programs may rely on, as lines of text. It runs on any version of ems.

`surface.txt` is its output for the release. To print it, run this in that release's source:

    PYTHONPATH=. python PATH/TO/surface.py
"""

import json
import re
import sys
import tempfile
from contextlib import redirect_stdout
from datetime import datetime, timedelta
from importlib import import_module
from pathlib import Path

import httpx
import typer
from pydantic.json_schema import GenerateJsonSchema

from ems.cli import COMMANDS
from ems.model.settings import Settings
from tests.support.broker import Broker, wait_until
from tests.support.daemon import Daemon, plug

START = datetime.fromisoformat("2031-03-03T18:00+01:00")
PASSWORD = "a long password"
HOME = f"""
[meter]
topic = "meter"
[devices.dishwasher]
kind = "cycle"
duration = "2h"
energy_kwh = 2
{plug("dishwasher")}
[devices.car]
kind = "flexible"
power_kw = 7
energy_kwh = 14
{plug("car")}
[devices.tank]
appliance = "water-heater"
temperature = {{ topic = "tank", min = 45, max = 60 }}
{plug("tank")}
[devices.washer]
appliance = "washer"
{plug("washer")}
[devices.dryer]
appliance = "dryer"
{plug("dryer")}
[clusters.laundry]
devices = ["washer", "dryer"]
confirm = true
"""
READS = ("home", "savings", "history", "decisions?id=first", "learned?device=dishwasher")
POSTS = "request request-now run cancel confirm evaluation pause gamma reset resume-test limit"


def commands():
    for name, entry in COMMANDS.items():
        module = import_module(f"ems.cli.{getattr(entry, 'module', entry)}")
        app = typer.Typer(add_completion=False)
        app.command(name)(getattr(module, name.replace("-", "_")))
        yield f"command {name}"
        for place, parameter in enumerate(typer.main.get_command(app).params):
            if parameter.param_type_name == "argument":
                yield f"command {name} argument {place}"
            else:
                yield from (f"command {name} {flag}" for flag in parameter.opts)


class _AnySchema(GenerateJsonSchema):
    def handle_invalid_for_json_schema(self, schema, error_info):
        return {}

    def default_schema(self, schema):
        return self.generate_inner(schema["schema"])


def settings():
    whole = Settings.model_json_schema(schema_generator=_AnySchema)

    def walk(schema, path):
        if ".fallback.fallback" in path:  # a price source's fallback is a price source
            return
        if "$ref" in schema:
            schema = whole["$defs"][schema["$ref"].rpartition("/")[2]]
        for value in schema.get("enum", [schema["const"]] if "const" in schema else []):
            yield f"{path} = {value}"
        for choice in schema.get("anyOf", []) + schema.get("oneOf", []):
            yield from walk(choice, path)
        for key, inner in schema.get("properties", {}).items():
            yield f"{path}.{key}"
            yield from walk(inner, f"{path}.{key}")
        for inner in (schema.get("items"), schema.get("additionalProperties")):
            if isinstance(inner, dict):
                yield from walk(inner, f"{path}.*")

    return walk(whole, "settings")


def keys(value, path):
    """Each path into a JSON value, and the type that is found there."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, f"{path}[]")
    elif value is not None:
        yield f"{path}: { {str: 'text', bool: 'boolean'}.get(type(value), 'number') }"


def new_home(folder, broker, **options):
    home = Daemon(folder, broker, HOME, **options)
    web = f'[web]\nlisten = "127.0.0.1:{home.web_port}"\npassword = "{PASSWORD}"\n'
    home.configure(web + HOME, home='clock = "external"\nmax_power_kw = 20')
    return home


def tick(home, hours):
    for _ in range(2):  # so that the plugs' answers to the first are in
        home.probe.publish("meter", "500")
        home.probe.publish("tank", "55")
        home.probe.tick(START + timedelta(hours=hours))


def send_prices(home, days=3):
    """Each day is cheap from 22:00 to 02:00."""
    times = [(START + timedelta(hours=hour)).isoformat() for hour in range(24 * days + 1)]
    rows = [
        {"start": times[n], "end": times[n + 1], "price": 0.05 if 4 <= n % 24 < 8 else 0.6}
        for n in range(24 * days)
    ]
    home.probe.send("price", {"prices": rows})


def play(home):
    """Leaves a job that is rated, one that is not, and some that wait."""
    tick(home, 0)
    send_prices(home)
    home.probe.send("gamma", {"gamma": 0.01, "ref": "mine"})
    home.probe.send("request", {"device": "dishwasher", "id": "first"})
    home.probe.send("request", {"device": "car", "id": "second"})
    for hours in range(13):
        tick(home, hours)
    home.probe.send("evaluation", {"id": "first", "rating": 4})
    home.probe.send("cancel", {"id": "no such job"})
    home.probe.send("limit", {"kw": 15})
    for device in ("dishwasher", "laundry"):
        home.probe.send("request", {"device": device})
    tick(home, 13)
    wait_until(lambda: home.probe.heard("ems/home"), "the home's topic")


def topics(home):
    for topic, text in list(home.probe.messages):
        if topic.startswith("homeassistant/") and text:
            config = json.loads(text)  # Home Assistant makes entity ids of these names
            yield f"discovery {topic} {config['device']['name']}"
            for entity in config["components"].values():
                yield f"entity {entity['unique_id']} {entity['platform']} {entity['name']}"
                used = (value for key, value in entity.items() if key.endswith("topic"))
                yield from (f"entity {entity['unique_id']} topic {name}" for name in used)
        elif topic.startswith("ems/"):
            yield f"topic {topic}"
            if text.startswith("{"):
                yield from keys(json.loads(text), f"topic {re.sub('device/.*', 'device/*', topic)}")
    yield from (f"event {event['type']}" for event in home.probe.events())


def routes(home):
    with httpx.Client(base_url=home.url, auth=("", PASSWORD), trust_env=False, timeout=60) as web:
        for path in (*(f"/api/{name}" for name in READS), "/healthz"):
            yield from keys(web.get(path).raise_for_status().json(), f"GET {path}")
        with web.stream("GET", "/api/live") as stream:
            yield f"GET /api/live {stream.headers['content-type']}"
        heads = web.get("/api/history.csv").content.decode("utf-8-sig").splitlines()[0]
        yield from (f"history.csv column {n} {head}" for n, head in enumerate(heads.split(",")))
        for line in web.get("/metrics").text.splitlines():
            yield "metric " + (line if line.startswith("#") else line.rpartition(" ")[0])
        yield from keys(web.post("/api/gamma", json={"gamma": 0.3}).json(), "POST /api/gamma")
        for name in (*POSTS.split(), "price", "signal/carbon"):
            yield f"POST /api/{name} refuses with {web.post(f'/api/{name}', json=[]).status_code}"
        for path in ("/login", "/logout"):
            yield f"POST {path} {web.post(path, json={'password': PASSWORD}).status_code}"


def lasting(lines):
    """Without what depends on the moment, or is only for people to read."""
    return {line for line in lines if "warnings[]" not in line and "# HELP" not in line}


if __name__ == "__main__":
    with (
        redirect_stdout(sys.stderr),
        tempfile.TemporaryDirectory() as folder,
        Broker(Path(folder)) as broker,
        new_home(Path(folder), broker) as home,
    ):
        play(home)
        lines = lasting([*commands(), *settings(), *routes(home), *topics(home)])
    print(*sorted(lines), sep="\n")
