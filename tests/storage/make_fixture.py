"""Makes the stored database of the present schema: `python -m tests.storage.make_fixture`.

Run it for a new schema, until that is released. A released one is never made again.
"""

import shutil
import tempfile
from pathlib import Path

from ems.cli.config import load_settings
from ems.daemon.engine import Engine
from ems.model.effects import Setpoint
from ems.model.events import Evaluation, PlugState, Request, Signal, Temperature, Tick
from ems.model.series import PRICE, Interval
from ems.model.time import DAY, HOUR
from ems.storage import migrations

HERE = Path(__file__).parent
BEGAN, DAYS = 1767636000.0, 6  # a Monday, 19:00 in Berlin
STORED_AT = BEGAN + DAYS * DAY
REQUESTS = {"dishwasher": {}, "washer": {}, "car": {"energy_kwh": 11}, "cooler": {}}


def step(engine, now, *events):
    """A tick in a simulated home whose plugs obey."""
    effects = engine.process([Tick(now), *events, Tick(now)], {}).effects
    if states := {e.device: PlugState(e.device, e.on) for e in effects if isinstance(e, Setpoint)}:
        step(engine, now, *states.values())


def prices(start):
    hours = [start + hour * HOUR for hour in range(48)]
    rows = (Interval(at, at + HOUR, 0.1 if at % DAY < 4 * HOUR else 0.4) for at in hours)
    return Signal(PRICE, tuple(rows))


def live(engine, days):
    degrees = 55.0
    for day in days:
        evening = BEGAN + day * DAY
        requests = [
            Request(device=name, id=f"{name}-{day}", **more) for name, more in REQUESTS.items()
        ]
        step(engine, evening, prices(evening), *requests)
        for quarter in range(1, 96):
            tank = next(
                view for view in engine.controller.overview().devices if view.name == "tank"
            )
            degrees += 2.0 if tank.relay else -0.3
            step(engine, evening + quarter * 900, Temperature("tank", degrees))
        ratings = [Evaluation(id=job.id, dissatisfaction=day % 2 / 4) for job in requests]
        step(engine, evening + DAY, *ratings)


def make(folder):
    """Its first day is booked in another currency, and it ends with a job open."""
    shutil.copy(HERE / "schema-1.toml", folder / "ems.toml")
    settings = load_settings(folder / "ems.toml")
    in_francs = settings.home.model_copy(update={"currency": "CHF"})
    engine = Engine(settings.model_copy(update={"home": in_francs}))
    live(engine, range(1))
    engine.reload(settings)
    live(engine, range(1, DAYS))
    step(engine, STORED_AT, prices(STORED_AT), Request(device="dishwasher", id="open"))
    engine.process([], {"example": "a note"})
    engine.database.close()
    return folder / "ems.db.backup"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(shutil.copy(make(Path(name)), HERE / f"schema-{migrations.latest()}.sqlite"))
