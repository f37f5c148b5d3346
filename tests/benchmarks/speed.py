"""Speed, beside EMHASS where it has a counterpart.

    python -m tests.benchmarks.speed replan EMHASS_PYTHON   # an environment with `emhass` in it
    python -m tests.benchmarks.speed optimum | clusters | replay | latency

`replan` and `optimum` take their problems from ../shared/peers/emhass_bench.py.
"""

import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
import urllib.request
from pathlib import Path
from statistics import median

import numpy as np

from ems.control.controller import Controller
from ems.control.observe.grid import NET
from ems.model.events import Request, Signal, Tick
from ems.model.series import Interval
from simulators.household.scenario import generated, home
from simulators.replay.score import score
from tests.support.broker import Broker, wait_until
from tests.support.daemon import Daemon, plug
from tests.support.home import DISHWASHER, settings_of
from tests.support.optimum import least_cost, jobs_of

PEERS = Path(__file__).parents[3] / "shared/peers"
sys.path.insert(0, str(PEERS))
START = 1_768_435_200.0


def signal(name, values, start=START):
    return Signal(
        name,
        tuple(
            Interval(start + 900 * n, start + 900 * (n + 1), float(v)) for n, v in enumerate(values)
        ),
    )


def replanned(loads, capped, seed, gamma):
    """EMHASS's warm problem through the whole controller: seconds, our cost and the exact one."""
    from emhass_bench import cap_for, instance

    price, base, wanted = instance(loads, seed)
    cap = cap_for(price, base, wanted) / 1000 if capped else None
    devices = {str(n): DISHWASHER | {"window": "24h"} for n in range(loads)}
    controller = Controller(settings_of(devices, gamma=gamma, max_power_kw=cap), shows=False)
    events = [Tick(START - 900), signal("price", [9, *price, *[9] * 100], START - 900)]
    events.append(signal(NET, [0, *base / 1000, *[0] * 200], START - 900))
    for n, load in enumerate(wanted):
        times = {"earliest": START + 900 * load["start"], "deadline": START + 900 * load["end"]}
        size = {"duration": 900 * load["dur"], "energy_kwh": load["w"] * load["dur"] / 4000}
        events.append(Request(device=str(n), **times, **size))
    for event in [*events, Tick(START - 900)]:
        controller.handle(event)

    warm = price + np.random.default_rng(99).normal(0, 0.005, 96)
    seconds = []
    for prices in [warm, price] * 2 + [warm]:
        update, began = signal("price", prices), time.process_time()
        controller.handle(update)
        controller.handle(Tick(START - 900))
        seconds.append(time.process_time() - began)

    drawn, late = np.zeros(400), False
    for load, view in zip(wanted, controller.overview().devices, strict=True):
        first = round((view.planned_start.timestamp() - START) / 900)
        drawn[first : first + load["dur"]] += load["w"] / 1000
        late |= first + load["dur"] > load["end"]
    room = (cap or 1e3) - base / 1000
    assert np.all(drawn[:96] <= room + 1e-6)
    jobs = jobs_of(wanted)
    return median(seconds), np.inf if late else drawn[:96] @ warm / 4, least_cost(warm, room, jobs)


def replan(python):
    for loads, mode in ((10, "free"), (30, "free"), (10, "cap"), (30, "cap")):
        for seed in (1, 2, 3):
            theirs = []
            for form in ("block", "sequence"):
                command = [python, PEERS / "emhass_bench.py", str(loads), mode, str(seed), form]
                result = subprocess.run(command, capture_output=True, text=True, check=True)
                theirs.append(json.loads(result.stdout.splitlines()[-1])["warm"]["cpu"])
            ours = max(replanned(loads, mode == "cap", seed, gamma)[0] for gamma in (0, 0.3))
            print(
                f"{loads} {mode} seed {seed}: {ours * 1000:.1f} ms, "
                f"EMHASS {theirs} s: 1/{min(theirs) / ours:.0f}",
                flush=True,
            )


def optimum():
    for loads in (10, 30):
        results = [replanned(loads, True, seed, gamma=0) for seed in range(1, 21)]
        gaps = [100 * (ours / exact - 1) for _, ours, exact in results if exact]
        print(
            f"{loads} loads, {len(gaps)} solvable: mean {np.mean(gaps):.2f}%, "
            f"worst {max(gaps):.2f}% over",
            end=" ",
        )
        print(f"the optimum, in {1000 * median(result[0] for result in results):.0f} ms")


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
        seconds = min(day(count)[1] for _ in range(3))
        tracemalloc.start()
        kept = day(count)
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        print(
            f"{count} clusters: {seconds * 1e6:.0f} µs a cluster a tick, "
            f"{size / count / 1024:.0f} KiB each"
        )
        del kept


def replay():
    for policy in ("model-q", "q-learning", "at-once"):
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
