"""The controller's time for many clusters and for a year, and the daemon's for a request.

python -m tests.benchmarks.speed clusters | replay | latency
"""

import sys
import tempfile
import time
import tracemalloc
import urllib.request
from pathlib import Path

import numpy as np

from ems.control.controller import Controller
from ems.model.events import Request, Tick
from simulators.household.scenario import generated, home
from simulators.replay.score import score
from tests.benchmarks.replan import START, signal
from tests.support.broker import Broker, wait_until
from tests.support.daemon import Daemon, plug
from tests.support.home import DISHWASHER, settings_of


def clusters():
    def day(count):
        controller = Controller(settings_of(dict.fromkeys(map(str, range(count)), DISHWASHER)))
        controller.handle(Tick(START))
        controller.handle(signal("price", 0.3 + 0.2 * np.cos(np.arange(200) / 15)))
        began = time.process_time()
        for tick in range(96):
            for name in range(tick % 24, count, 24) if tick < 24 else ():
                controller.handle(Request(device=str(name)))
            controller.handle(Tick(START + 900 * tick))
            controller.take_changes()
        return controller, (time.process_time() - began) / 96 / count

    day(10)
    for count in (10, 100, 1000):
        seconds = min(day(count)[1] for _ in range(3 if count < 1000 else 1))
        print(f"{count} clusters: {seconds * 1e6:.0f} µs a cluster a tick", flush=True)
    tracemalloc.start()
    kept = day(50)
    print(f"{tracemalloc.get_traced_memory()[0] / 50 / 1024:.0f} KiB a cluster")
    del kept


def replay():
    for policy in ("model-q", "q-learning"):
        began = time.process_time()
        score(generated(home(), START, 365), policy)
        print(f"a year of five devices, {policy}: {time.process_time() - began:.1f} s of CPU")


def latency():
    """From publishing a request to hearing its relay command, on the system clock."""
    tables = "".join(
        f'[devices.d{n}]\nkind = "flexible"\npower_kw = 2\nmin_off = "0s"\n{plug(f"d{n}")}\n'
        for n in range(10)
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(Path(folder, "broker")) as broker,
        Daemon(Path(folder), broker, tables, home="max_power_kw = 9") as daemon,
    ):
        probe, heard, seconds = daemon.probe, {}, []
        probe.client.message_callback_add(
            "plug/+/set",
            lambda c, d, m: (heard.update({m.payload: time.perf_counter()}), probe._hear(c, d, m)),
        )
        probe.send("price", 0.3)
        time.sleep(1)
        for n in range(500):
            heard.clear()
            began = time.perf_counter()
            probe.send("request", {"device": f"d{n % 10}", "duration": "1h"})
            seconds.append(wait_until(lambda: heard.get(b"ON")) - began)
            probe.send("cancel", {"device": f"d{n % 10}"})
            wait_until(lambda: heard.get(b"OFF"))
            if n % 10 == 0:
                urllib.request.urlopen(f"{daemon.url}/api/home").read()
        daemon.log_file.write_text("")
    print(
        "median {:.1f} ms, 99th percentile {:.1f} ms".format(
            *1000 * np.percentile(seconds, (50, 99))
        )
    )


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
