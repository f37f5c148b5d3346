"""What the daemon stores and keeps, and its size on disk.

python -m tests.benchmarks.footprint years | writes | limits | scrape | size | wheels
"""

import gc
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from ems.cli.config import parse_settings
from ems.daemon.engine import Engine
from ems.model.changes import Changes
from ems.model.events import GridPower, PlugPower, Signal, Tick
from ems.model.series import Interval
from ems.model.views import DayTotal
from simulators.household.household import Household
from simulators.household.scenario import devices_toml, generated, home
from simulators.replay.play import live

ROOT = Path(__file__).parents[2]
START, DAY = 1_768_435_200.0, 86400


def proc(file, key, pid="self"):
    return int(Path(f"/proc/{pid}/{file}").read_text().split(f"{key}:")[1].split()[0])


def years():
    """Five years of the five-device home, stored once a day."""
    with tempfile.TemporaryDirectory() as name:
        database = Path(name, "ems.db")
        settings, saved = home(database=database), 0
        engine = Engine(settings)

        def handle(event):
            if isinstance(event, Tick) and event.now % DAY == 0:
                return engine.process([event], {}).effects
            return engine.controller.handle(event)

        for year in range(5):
            start = START + 365 * DAY * year
            scenario = generated(settings, start, 362, year)
            scenario.wishes[:] = [replace(w, id=f"{year}-{w.id}") for w in scenario.wishes]
            live(Household(scenario), handle, start + 365 * DAY)
            engine.process([], {})
            saved = sum(view.saved for view in engine.controller.overview().devices)
            totals = sum(total.saving_micro for total in engine.database.store.totals()) / 1e6
            assert abs(saved - totals) < 1e-4
            del scenario
            gc.collect()
            size = database.stat().st_size / 2**20
            print(
                f"year {year + 1}: {proc('status', 'VmRSS') / 1024:.1f} MiB, "
                f"database {size:.1f} MiB, {sys.getallocatedblocks()} Python objects",
                flush=True,
            )


def writes():
    """A day of five plugs and a meter that report every second, on a database of 14 months."""
    with tempfile.TemporaryDirectory(dir=ROOT) as name:
        settings = home(devices_toml() + '[meter]\ntopic = "m"', database=Path(name, "ems.db"))
        household, engine = Household(generated(settings, START, 430)), Engine(settings)
        last_day, written = START + 425 * DAY, []

        def handle(event):
            now, ticks = engine.controller.now or START, isinstance(event, Tick)
            if now < last_day and not (ticks and event.now % DAY == 0):
                return engine.controller.handle(event)
            if now >= last_day and not written:
                written.append(proc("io", "write_bytes"))
                engine.database.store.backup(Path(name, "daily"))
            effects, running = [], {run.device for run in household.runs.values() if run.on_since}
            for second in range(1, int(event.now - now)) if ticks and written else ():
                watts = [
                    PlugPower(d, (1500 + second % 7) * (d in running)) for d in settings.devices
                ]
                effects += engine.process(
                    [*watts, GridPower(second % 5), Tick(now + second)], {}
                ).effects
            return effects + engine.process([event], {}).effects

        live(household, handle, last_day + DAY + 900)
        engine.database.store.close()
        print(f"{(proc('io', 'write_bytes') - written[0]) / 1e6:.1f} MB in a day, with its backup")


def limits():
    """The memory of signals that are as full as they may be, while a reload holds them twice."""
    with tempfile.TemporaryDirectory() as name:
        engine, taken = Engine(settings := empty_home(name)), 0
        starts = [START + 20 * row for row in range(12_000)]
        for number in range(32 * 10):  # ten such messages would fill a signal
            shift = number // 32 * 240_000
            rows = tuple(Interval(at + shift, at + shift + 20, at % 997) for at in starts)
            signal = Signal("price" if number % 32 == 0 else f"s{number % 32}", rows)
            taken += len(rows) * (not any(engine.process([Tick(START), signal], {}).answers))
        engine.reload(settings)
        print(f"{taken} rows taken; at most {proc('status', 'VmHWM') / 1024:.0f} MiB")


def scrape():
    """What /metrics asks of the controller's thread, against reading every day's totals."""
    with tempfile.TemporaryDirectory() as name:
        store = Engine(empty_home(name)).database.store
        one = {"jobs": 1, "energy_kwh": 1, "cost_micro": 1, "saving_micro": 1}
        days = [date(2024, 1, 1) + timedelta(day) for day in range(730)]
        totals = [DayTotal(day=day, device=str(n), **one) for day in days for n in range(100)]
        store.commit(Changes(totals=totals))
        for title, read in (("all", store.totals), ("first", store.sums), ("later", store.sums)):
            began = time.process_time()
            read()
            print(f"{title}: {1000 * (time.process_time() - began):.3f} ms")


def empty_home(folder):
    return parse_settings('[home]\ntimezone = "UTC"\nclock = "external"', Path(folder))


def size():
    with tempfile.TemporaryDirectory() as name:
        subprocess.run([sys.executable, "-m", "venv", name], check=True)
        subprocess.run([f"{name}/bin/pip", "install", "-q", f"git+file://{ROOT}"], check=True)
        subprocess.run(
            [f"{name}/bin/ems", "demo", "--days", "3", "--port", "0"], check=True, cwd=name
        )
        subprocess.run(["du", "-sm", name], check=True)


def wheels():
    """Whether a Pi can install it with no compiler."""
    with tempfile.TemporaryDirectory() as name:
        subprocess.run([sys.executable, "-m", "venv", name], check=True)
        platforms = [f"--platform=manylinux{tag}_aarch64" for tag in ("2014", "_2_28")]
        wheel = [f"{name}/bin/pip", "wheel", "-q", "--no-deps", "-w", f"{name}/own", ROOT]
        subprocess.run(wheel, check=True)
        for python in ("3.11", "3.13"):
            fetch = [
                f"{name}/bin/pip",
                "download",
                "-q",
                "--only-binary=:all:",
                "-d",
                f"{name}/{python}",
            ]
            subprocess.run(
                [*fetch, *platforms, "--python-version", python, *Path(name, "own").iterdir()],
                check=True,
            )
            print(f"Python {python}: {len(list(Path(name, python).iterdir()))} aarch64 wheels")


if __name__ == "__main__":
    globals()[sys.argv[1]]()
