"""A system clock that is wrong at boot, or is set while jobs are open."""

import httpx
import pytest

from tests.faults.home import at
from tests.support.broker import wait_until


def kinds(home):
    return [event["type"] for event in home.probe.events() if event.get("id") == "wash"]


@pytest.mark.parametrize("hours", [-20, -60 * 8760], ids=["yesterday", "1971"])
def test_a_boot_with_a_slow_clock_is_doubted_and_the_job_runs_once(timed, hours):
    timed.hold()
    timed.kill()
    timed.set_clock(hours)
    timed.start()
    timed.expect("warning", "clock seems wrong")
    timed.set_clock(-hours)
    timed.tick()
    timed.pass_time(4.1)
    timed.expect_relay(True)
    timed.pass_time(2.1)
    timed.expect("completed", "wash")
    assert kinds(timed) == ["accepted", "started", "completed"]
    assert timed.expect("started")["time"] >= at(0).isoformat()


def test_steps_either_way_neither_cut_nor_stretch_a_running_job(timed):
    timed.probe.send("request", {"device": "car", "id": "wash", "duration": "20m"})
    timed.probe.send("run", {"id": "wash"})
    timed.expect_relay(True, "car")
    for hours in (20, -40):
        timed.set_clock(hours)
        timed.tick()
        timed.pass_time(9 / 60)
        timed.tick()
        assert timed.probe.relays["car"] is True
    timed.pass_time(3 / 60)
    timed.expect_relay(False, "car")
    timed.expect("completed", "wash")
    assert [kind for kind in kinds(timed) if kind in ("started", "completed")] == [
        "started",
        "completed",
    ]


def test_a_step_past_its_latest_start_releases_a_held_job(timed):
    timed.hold()
    timed.set_clock(20)
    timed.expect_relay(True)


def test_a_step_back_does_not_hold_a_job_past_its_window(timed):
    timed.hold()
    timed.set_clock(-24 * 365)
    timed.tick()
    timed.pass_time(12.1)
    wait_until(lambda: timed.probe.relays["dishwasher"], "power")


def test_a_moment_two_years_ahead_costs_neither_history_nor_prices(timed):
    timed.send_prices()
    timed.probe.send("request", {"device": "dishwasher", "id": "early"})
    timed.probe.send("cancel", {"id": "early"})
    timed.tick()
    for hours in (2 * 8760, -2 * 8760):
        timed.set_clock(hours)
        timed.tick()
    timed.probe.send("request", {"device": "dishwasher", "id": "wash"})
    wait_until(lambda: timed.probe.device("dishwasher")["planned_start"] == at(4).isoformat())
    assert [job["id"] for job in httpx.get(f"{timed.url}/api/history").json()["jobs"]] == ["early"]
