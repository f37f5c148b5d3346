"""Stops, kills, a second daemon and changed settings."""

import signal
import subprocess

import pytest

from tests.faults.home import CAR, DISHWASHER, EXTERNAL, Home, at, rigged
from tests.support.broker import wait_until
from tests.support.daemon import plug


def test_sigterm_gives_a_held_appliance_its_power_before_going_offline(home):
    home.hold()
    assert home.stop() == 0
    messages = home.probe.messages
    assert messages[::-1].index(("plug/dishwasher/set", "ON")) > messages[::-1].index(
        ("ems/status", "offline")
    )
    assert home.commands()[-1] == "ON"
    assert "Traceback" not in home.log
    sent = len(home.commands())
    home.start()
    home.tick(0.25)
    assert "OFF" not in home.commands()[sent:]


def test_a_second_daemon_refuses_and_the_first_is_undisturbed(home):
    command = [*home.command, "run", "--config", home.config]
    second = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert second.returncode == 1
    assert "already running" in second.stderr
    assert "Traceback" not in second.stderr
    home.hold()
    assert home.probe.heard("ems/status") == ["online"]


def test_kills_while_holding_and_running_keep_the_job_and_never_flick_the_relay(tmp_path, broker):
    metered = DISHWASHER.replace(" }", ', power_topic = "plug/dishwasher/power" }')
    with Home(tmp_path, broker, metered) as home:

        def run(start, end, watts):
            for step in range(round(start * 12), round(end * 12) + 1):
                home.tick(step / 12)
                home.probe.publish("plug/dishwasher/power", str(watts))

        run(-1, 0, 0)
        home.hold()
        (held,), sent = home.jobs(), len(home.commands())
        home.kill()
        home.start()
        home.tick(0.25)
        (job,) = home.jobs()
        assert [job[key] for key in ("id", "due", "planned_start")] == [
            held[key] for key in ("id", "due", "planned_start")
        ]
        assert "ON" not in home.commands()[sent:]

        sent = len(home.commands())
        run(4, 4.5, 1000)
        home.kill()
        home.start()
        run(4.5, 5.9, 1000)
        run(6, 7.5, 0)
        assert set(home.commands()[sent:]) == {"ON"}
        for kind in ("accepted", "started", "completed"):
            assert [event["id"] for event in home.probe.events(kind)] == ["wash"]


@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_kill_at_the_commit_neither_loses_nor_doubles_a_command(tmp_path, broker, moment):
    trigger = tmp_path / "trigger"
    with Home(tmp_path, broker, command=rigged("commit", trigger)) as home:
        home.hold()
        home.probe.send("request", {"device": "car"})
        for kind, jobs in (("request", 2), ("cancel", 1)):  # neither names an id
            home.tick(0)
            trigger.write_text(moment)
            home.probe.send(kind, {"device": "car"})
            assert home.process.wait(30) == -signal.SIGKILL
            wait_until(lambda: not home.probe.online, "the will")
            home.start()
            home.tick(0)
            assert len(home.jobs("car")) == jobs


def test_kills_in_a_stream_of_requests_lose_and_double_none(tmp_path, broker):
    names = [f"pump{number}" for number in range(10)]
    text = "".join(CAR.replace("car", name) for name in names)
    with Home(tmp_path, broker, text) as home:
        for _ in range(3):
            home.tick(0)
            heard = len(home.probe.events("accepted"))
            for name in names * 5:
                home.probe.send("request", {"device": name, "energy_kwh": 2})
            wait_until(lambda: len(home.probe.events("accepted")) > heard)  # noqa: B023
            home.kill()
            home.start()
        home.tick(0)
        assert [len(home.jobs(name)) for name in names] == [15] * 10


def test_a_kill_while_migrating_leaves_a_database_that_either_version_opens(home, tmp_path):
    home.hold()
    home.kill()
    trigger, old = tmp_path / "trigger", home.command
    new = rigged("migration", trigger)
    trigger.touch()
    home.command = new
    home.start(wait=False)
    assert home.process.wait(60) == -signal.SIGKILL
    trigger.unlink()
    for home.command in (old, new):
        home.probe.messages.clear()
        home.start()
        home.tick(0.25)
        assert [(job["id"], job["status"]) for job in home.jobs()] == [("wash", "waiting")]
        home.kill()
    assert "damaged" not in home.log


def test_open_jobs_outlive_changed_settings_and_a_removed_device_leaves_nothing(home):
    home.hold()
    home.probe.send("request", {"device": "car", "id": "charge"})
    home.tick(0)
    (before,) = home.jobs()
    home.kill()
    pump = f'[devices.pump]\nkind = "flexible"\npower_kw = 1\n{plug("pump")}'
    changed = DISHWASHER.replace('"2h"', '"30m"\nwindow = "1h"\nlearner = "q-learning"')
    home.configure(changed + pump, home=f'{EXTERNAL}\ntick = "5m"')
    home.start()
    home.tick(0.25)
    assert [(job["id"], job["due"]) for job in home.jobs()] == [("wash", before["due"])]
    assert "no longer in the settings" in home.expect("cancelled", "charge")["reason"]
    wait_until(lambda: home.probe.heard("ems/device/car")[-1] == "", "the topic to be cleared")
    assert home.probe.device("pump")["state"] == "idle"
    for hour in range(1, 15):
        home.tick(hour)
    assert home.probe.device("dishwasher")["last_job"]["ended_at"] <= before["due"]
    assert at(0).isoformat() < home.expect("completed", "wash")["time"]
    assert "Traceback" not in home.log


def test_a_device_may_change_its_kind_while_a_job_is_open(home):
    home.hold()
    home.probe.send("request", {"device": "car", "id": "charge"})
    home.tick(0)
    home.tick(4)
    home.kill()
    swapped = CAR.replace("car", "dishwasher") + DISHWASHER.replace("dishwasher", "car")
    home.configure(swapped, home=EXTERNAL)
    home.start()
    for hour in range(5, 15):
        home.tick(hour)
    assert {event["id"] for event in home.probe.events("completed")} == {"wash", "charge"}
    assert "Traceback" not in home.log
