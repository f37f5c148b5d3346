import time
from contextlib import closing

import pytest

from ems.daemon import clock
from ems.daemon.engine import Engine
from ems.model.events import ClockStep, Evaluation, Request, Tick
from tests.support.home import DISHWASHER, settings_of

NOW = 1_800_000_000.0
DAY = 86400


def test_a_job_that_ended_months_ago_is_still_known_and_can_be_rated(tmp_path):
    engine = Engine(settings_of({"dw": DISHWASHER}, database=tmp_path / "ems.db"))
    with closing(engine.database):
        engine.process([Tick(NOW), Request(device="dw", id="a"), Tick(NOW)], {})
        for day in (1, 3, 90):
            engine.process([Tick(NOW + day * DAY)], {})
        assert not engine.controller.knows("a")
        outcome = engine.process(
            [Request(device="dw", id="a"), Evaluation(id="a", dissatisfaction=1)], {}
        )
        assert [[notice.type for notice in answer] for answer in outcome.answers] == [
            [],
            ["evaluated"],
        ]


@pytest.fixture
def wall(monkeypatch):
    """Sets how far the wall clock is from a steady one."""
    offset = [NOW - time.monotonic()]
    monkeypatch.setattr(clock.time, "time", lambda: offset[0] + time.monotonic())
    monkeypatch.setattr(clock, "synchronised", lambda: None)
    return offset


def test_a_clock_behind_the_stored_time_is_doubted_until_it_is_set(wall):
    wall[0] -= 20 * 3600
    system = clock.SystemClock(900, stored=NOW)
    (tick,) = system.read()
    assert (tick.now, tick.trusted) == (pytest.approx(NOW, abs=60), False)
    wall[0] += 21 * 3600
    step, tick = system.read()
    assert (step, tick.trusted) == (ClockStep(pytest.approx(3600, abs=60)), True)


def test_a_step_back_is_reported_and_drift_is_not(wall):
    system = clock.SystemClock(900, stored=0)
    before = system.read()[0].now
    wall[0] -= 1
    (tick,) = system.read()
    assert tick.now >= before
    wall[0] -= 7200
    assert system.read()[0] == ClockStep(pytest.approx(-7200, abs=2))
