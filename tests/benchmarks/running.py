"""The real daemon's time to be ready, peak memory and idle CPU, in a plain home and a full one.

    python -m tests.benchmarks.running [IDLE_SECONDS]

Both have ten plugs on MQTT with two months of learning, a cap and a price service. The full one
adds Home Assistant's stand-in with two more plugs, a meter, solar and a battery, and a wallbox.
"""

import asyncio
import compileall
import io
import json
import math
import sys
import tempfile
import threading
import time
import urllib.request
from contextlib import contextmanager, redirect_stdout
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from ems.control.observe.usual_load import NET
from ems.daemon.engine import Engine
from ems.model.events import Signal
from ems.model.series import Interval
from simulators.household.household import Household
from simulators.household.scenario import DEVICES, devices_toml, generated, home
from simulators.replay.play import live
from simulators.wallbox.box import Car, SimulatedWallbox
from simulators.wallbox.client import WallboxClient
from tests.benchmarks.footprint import DAY, ROOT, proc
from tests.support.broker import Broker, free_port, wait_until
from tests.support.daemon import Daemon
from tests.support.hass_stand_in import StandIn

TEN = devices_toml([(f"{name}{n}", keys) for name, keys in DEVICES.items() for n in (1, 2)])
CAP = "max_power_kw = 11"
EVERYTHING = """
[homeassistant]
url = "{url}"
token = "{token}"
[ocpp]
listen = "127.0.0.1:{port}"
[devices.wallbox]
appliance = "car"
plug = {{ kind = "ocpp", id = "box" }}
[devices.kitchen]
appliance = "dishwasher"
plug = {{ kind = "homeassistant", entity = "switch.dishwasher", power = "sensor.dishwasher_power" }}
[devices.tank]
appliance = "water-heater"
plug = {{ kind = "homeassistant", entity = "switch.tank", power = "sensor.tank_power" }}
temperature = {{ entity = "sensor.tank_temperature", min = 45, max = 60 }}
[meter]
entity = "sensor.grid"
[solar]
entity = "sensor.sun"
[battery]
capacity_kwh = 10
power_kw = 5
modes = ["hold", "charge"]
level = {{ entity = "sensor.level" }}
power = {{ entity = "sensor.flow" }}
control = {{ kind = "mqtt", command_topic = "battery/mode" }}
"""
READS_EVERY = 10  # seconds: the meter, the sun and the battery


@contextmanager
def price_service():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            hours = [3_600_000 * (int(time.time() // 3600) + n) for n in range(-30, 48)]
            rows = [
                {
                    "start_timestamp": at,
                    "end_timestamp": at + 3_600_000,
                    "marketprice": 50 + at % 97,
                    "unit": "Eur/MWh",
                }
                for at in hours
            ]
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"data": rows}).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@contextmanager
def everything_else():
    """Home Assistant, and a wallbox with its car, on a thread. Gives their tables."""
    hass, port, stopped = StandIn(free_port()), free_port(), threading.Event()
    wallbox = WallboxClient(SimulatedWallbox(time.time()), f"ws://127.0.0.1:{port}/box")
    wallbox.box.plug_in(Car(20))

    async def run():
        await hass.start()
        dialling, turn = asyncio.create_task(wallbox.run()), 0
        while not stopped.is_set():
            turn += 1
            for name, watts in (("grid", 300), ("sun", 100), ("flow", 0)):
                await hass.set_state(
                    f"sensor.{name}", str(watts + turn % 7), {"unit_of_measurement": "W"}
                )
            await hass.set_state("sensor.level", "50", {"unit_of_measurement": "%"})
            wallbox.box.advance(time.time())
            await wallbox.flush()
            await asyncio.to_thread(stopped.wait, READS_EVERY)
        dialling.cancel()
        await hass.stop()

    (thread := threading.Thread(target=lambda: asyncio.run(run()))).start()
    try:
        yield EVERYTHING.format(url=hass.url, token=hass.token, port=port)
        assert hass.logins and wallbox.connections
    finally:
        stopped.set()
        thread.join()


def learn(database):
    settings = home(TEN, database=database)
    engine, began = Engine(settings), time.time() // 900 * 900 - 62 * DAY
    live(Household(generated(settings, began, 58)), engine.controller.handle, began + 60 * DAY)
    engine.process([], {})
    engine.database.close()


def learn_the_house(database):
    """Two months of its own load, with sun by day."""
    engine, now = Engine(home(TEN, database=database)), time.time() // 900 * 900
    starts = (now - 900 * n for n in range(60 * 96, 0, -1))
    net_kw = {at: 0.3 + 2 * min(math.cos(at / DAY * math.tau), 0) for at in starts}
    rows = (Interval(at, at + 900, kw) for at, kw in net_kw.items())
    engine.process([Signal(NET, tuple(rows))], {})
    engine.database.close()


def cpu_seconds(pid):
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def measure(folder, broker, tables, idle_seconds):
    def get(route):
        return urllib.request.urlopen(f"{daemon.url}/{route}").read()

    def overview():
        return json.loads(get("api/home"))

    with redirect_stdout(io.StringIO()), Daemon(folder, broker, tables, home=CAP) as daemon:
        daemon.stop()
        began = time.perf_counter()
        daemon.start()
        ready, pid = time.perf_counter() - began, daemon.process.pid
        ready_cpu = cpu_seconds(pid)
        wait_until(lambda: not overview()["prices"][30]["estimated"], "prices")
        if "[battery]" in tables:
            wait_until(lambda: overview()["battery"]["plan"], "the battery's plan", 60)
        for route in ("", "static/words.json"):
            get(route)
        for device in (view["name"] for view in overview()["devices"]):
            daemon.probe.send("request", {"device": device})
            for route in ("home", "savings", "history", f"learned?device={device}"):
                get(f"api/{route}")
        time.sleep(5)
        before = cpu_seconds(pid)
        time.sleep(idle_seconds)
        idle = (cpu_seconds(pid) - before) / idle_seconds
        peak = proc("status", "VmHWM", pid) / 1024
        assert "Traceback" not in daemon.log, daemon.log
        daemon.stop()
    return (
        f"ready in {ready:.2f} s ({ready_cpu:.2f} s of CPU), peak {peak:.1f} MiB, "
        f"idle {idle:.2%} of a core"
    )


def main(idle_seconds=30):
    for package in ("ems", "adapters"):  # as pip does on installing
        compileall.compile_dir(ROOT / package, quiet=1)
    with (
        tempfile.TemporaryDirectory() as name,
        price_service() as url,
        Broker(Path(name, "broker")) as broker,
    ):
        folder, seconds = Path(name), float(idle_seconds)
        tables = f'[prices]\nsource = "awattar"\narea = "DE-LU"\nurl = "{url}"\n{TEN}'
        learn(folder / "ems.db")
        print("ten plugs:", measure(folder, broker, tables, seconds), flush=True)
        learn_the_house(folder / "ems.db")
        with everything_else() as more:
            print("with everything:", measure(folder, broker, tables + more, seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
