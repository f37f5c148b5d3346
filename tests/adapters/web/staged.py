"""A hub that shows an invented home and records what it is sent, with the real adapter on it."""

import asyncio
import math
import random
import threading
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from adapters.web import Web
from ems.cli.config import parse_settings
from ems.model.effects import Notice
from ems.model.errors import InputError
from ems.model.jobs import Decision
from ems.model.views import (
    Belief,
    DayTotal,
    DeviceView,
    HomeView,
    JobView,
    LearnedView,
    PriceView,
    QTableView,
)
from ems.storage.queries import add_up
from tests.support.broker import free_port, listening, wait_until

ZONE = ZoneInfo("Europe/Berlin")
NOW = datetime(2026, 3, 10, 11, 20, tzinfo=ZONE)
HOUR = timedelta(hours=1)


def job(id="j1", device="dishwasher", ended=NOW, **changes):
    usual = JobView(
        id=id,
        device=device,
        origin="request",
        status="completed",
        priority=1,
        requested_at=ended - 6 * HOUR,
        target=ended - 4 * HOUR,
        due=ended + 2 * HOUR,
        planned_start=None,
        started_at=ended - 2 * HOUR,
        ended_at=ended,
        delay_hours=4.0,
        energy_kwh=1.1,
        cost=0.21,
        saving=0.12,
        rating=None,
        late=False,
        needs_confirm=False,
        reason="it ran in the cheapest hours",
    )
    return replace(usual, **changes)


def device(name="dishwasher", **changes):
    usual = DeviceView(
        name=name,
        kind="cycle",
        appliance="dishwasher",
        state="idle",
        relay=True,
        planned_start=None,
        plan=(),
        reason="no job",
        jobs=(),
        last_job=None,
        saved=0.0,
        holding="off",
        temperature=None,
        warnings=(),
    )
    return replace(usual, **changes)


def prices():
    """Quarter hours, published until midnight."""
    starts = [NOW.replace(hour=5, minute=15) + n * HOUR / 4 for n in range(168)]
    for start in starts:
        hour = start.hour + start.minute / 60
        value = 0.2 + 0.08 * math.cos((hour - 7) * math.pi / 6) + 0.03 * math.sin(start.timestamp())
        estimated = start.day > NOW.day
        yield PriceView(
            start=start, end=start + HOUR / 4, price=value, market=value, estimated=estimated
        )


def totals(names, days):
    chance = random.Random(1)
    return [
        DayTotal(
            day=NOW.date() - timedelta(days=ago),
            device=name,
            jobs=1,
            energy_kwh=chance.uniform(1, 5),
            cost_micro=chance.randrange(1_500_000),
            saving_micro=chance.randrange(-60_000, 250_000),
        )
        for ago in reversed(range(days))
        for name in names
    ]


class StagedHome:
    """Runs the adapter on a loop in a thread, so that tests can use blocking clients."""

    def __init__(self, web="", *, names=("dishwasher",), tables="", port=None, notes=None):
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        text = f'[home]\ntimezone = "{ZONE.key}"\n[web]\nlisten = "127.0.0.1:{self.port}"\n{web}\n'
        for number, name in enumerate(names):
            plug = f'{{ kind = "tasmota", topic = "plug{number}" }}'
            text += f"[devices.'{name}']\nappliance = 'dishwasher'\nplug = {plug}\n"
        self.settings = parse_settings(text + tables, Path())
        self.backlog, self.problem, self.refusal = 0, None, None
        self.events, self.jobs, self.days, self.overviews = [], [], [], 0
        self.notes = {} if notes is None else notes
        self.view = HomeView(
            now=NOW,
            currency="EUR",
            gamma=0.3,
            paused=False,
            power_limit_kw=None,
            grid_kw=None,
            prices=tuple(prices()),
            devices=tuple(device(name) for name in names),
            clusters={},
            to_rate=(),
            warnings=(),
        )

    def show(self, **changes):
        self.view = replace(self.view, **changes)
        self._loop.call_soon_threadsafe(self._web.handle, Notice("updated", NOW.timestamp()))

    def start(self):
        self._loop, self._web = asyncio.new_event_loop(), Web(self)
        self._task = self._loop.create_task(self._web.run())
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def stop(self):
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._task.cancel)
            self._thread.join()

    def _serve(self):
        with asyncio.Runner(loop_factory=lambda: self._loop), suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._task)

    def __enter__(self):
        self.start()
        wait_until(lambda: listening(self.port), "the page")
        return self

    def __exit__(self, *_):
        self.stop()

    # The hub

    def post(self, event):
        self.events.append(event)

    async def submit(self, event):
        if self.refusal:
            raise InputError(self.refusal)
        self.post(event)
        return [Notice("accepted", NOW.timestamp(), id="j1")]

    def recall(self, key):
        return self.notes.get(key)

    def remember(self, key, text):
        self.notes[key] = text

    async def overview(self):
        self.overviews += 1
        return self.view

    async def preview(self, command):
        return job(status="waiting", planned_start=NOW + HOUR, expected_cost=0.2)

    async def totals(self):
        return self.days

    async def sums(self):
        add_up(sums := {}, self.days)
        return sums

    async def history(self, *, limit, offset=0):
        return self.jobs[offset : offset + limit]

    async def decisions(self, job):
        return [Decision(NOW.timestamp(), "dishwasher", job, "planned", f"{job} waits for noon")]

    async def learned(self, device):
        if device not in self.settings.devices:
            raise InputError("no such device")
        return LearnedView(
            device=device,
            learner="model-q",
            ratings=12,
            summary="you hardly mind up to 4 hours",
            by_delay=tuple(Belief(x, x * x / 200, x * x / 400, x / 14 + 0.05) for x in range(13)),
            by_hour=tuple(Belief(x, 0.3, 0.1, 0.5) for x in range(24)),
            duration_minutes=134.0,
            energy_kwh=1.05,
            q_table=QTableView(
                title="expected cost of a job",
                row_title="Hours waited",
                column_title="Time of day",
                rows=tuple(f"{n} h" for n in range(12)),
                columns=tuple(f"{n:02}:00" for n in range(24)),
                on=[[0.3 + math.cos(c / 2) / 9 for c in range(24)] for _ in range(12)],
                off=[[0.25 + r / 90 if r < 11 else None] * 24 for r in range(12)],
            ),
        )
