"""The commands, as processes, against the real daemon."""

import json
import signal
import subprocess
import sys
from datetime import datetime, timedelta

import pytest

from adapters.mqtt import remote
from ems.cli.config import load_settings
from ems.cli.remote import job_times
from ems.cli.status import print_answers
from ems.model.errors import InputError
from tests.adapters.web.staged import device
from tests.faults.home import CAR, DISHWASHER, SYSTEM, ZONE, Home, at
from tests.support.broker import Broker, wait_until
from tests.support.daemon import plug

ODD = "[red]a/b+#"
DEVICES = f"""{DISHWASHER}{CAR}
[devices."{ODD}"]
kind = "cycle"
duration = "1s"
rest = "off"
{plug("odd")}
[devices.dryer]
kind = "cycle"
duration = "1h"
{plug("dryer")}
[clusters.laundry]
devices = ["{ODD}", "dryer"]
confirm = true
"""


def start(home, *words):
    command = [sys.executable, "-m", "ems", *words, "--config", home.config]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def ems(home, *words, status=0):
    """Its output; or, if it is to fail, its complaint."""
    process = start(home, *words)
    output, complaint = process.communicate(timeout=60)
    assert process.returncode == status, complaint
    assert "Traceback" not in complaint
    assert not (output if status else complaint)
    return complaint if status else output


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """On the system clock. Each test leaves no job open."""
    folder = tmp_path_factory.mktemp("live")
    with Broker(folder / "mosquitto") as broker, Home(folder, broker, DEVICES, home=SYSTEM) as home:
        home.send_prices(datetime.now(ZONE).replace(minute=0, second=0, microsecond=0))
        yield home


@pytest.fixture
def home(tmp_path, broker):
    with Home(tmp_path, broker) as running:
        yield running


def test_an_answer_comes_with_the_warnings_of_its_device(capsys):
    devices = [device(name, warnings=("Its plug is offline.",)) for name in ("car", "washer")]
    print_answers([{"type": "updated", "device": "car", "reason": "It runs now."}], devices)
    printed = capsys.readouterr().out.splitlines()
    assert printed == ["car: updated. It runs now.", "Warning: car: Its plug is offline."]


def test_status_keeps_a_long_id_on_one_line(live):
    name = "long-" * 20
    live.probe.send("request", {"device": "car", "id": name, "energy_kwh": 7})
    wait_until(lambda: live.probe.device("car")["jobs"], "the job")
    table = ems(live, "status")
    ems(live, "cancel", "--id", name)
    live.expect_relay(False, "car")
    assert name in table


def test_a_job_is_changed_its_device_kept_off_and_the_home_left(live):
    live.probe.send("request", {"device": "car", "id": "trip", "energy_kwh": 7})
    wait_until(lambda: live.probe.device("car")["jobs"], "the job")
    printed = ems(live, "change", "car", "--by", "tomorrow 11pm", "--energy-kwh", "9")
    (job,) = live.probe.device("car")["jobs"]
    assert (job["id"], job["due"][11:16], job["wanted_kwh"]) == ("trip", "23:00", 9)
    assert "23:00" in printed
    assert "kept off" in ems(live, "off", "car")
    live.expect_relay(False, "car")
    live.probe.send("keep-off", {"device": "car", "off": False})
    assert "Away until" in ems(live, "away", "until", "tomorrow", "4pm")
    wait_until(lambda: "T16:00" in live.probe.heard("ems/home")[-1], "the absence")
    assert "Welcome back" in ems(live, "back")


def test_a_job_is_requested_shown_run_cancelled_and_rated(live):
    by = (datetime.now(ZONE) + timedelta(hours=10)).strftime("%H:%M")
    printed = ems(live, "request", "car", "--by", by, "--energy-kwh", "7", "--urgent")
    (job,) = json.loads(ems(live, "status", "--json"))["devices"][1]["jobs"]
    assert (job["target"], job["priority"], job["energy_kwh"]) == (job["due"], 2, 7)
    assert job["due"][11:16] == by or job["due"][-6:] != job["requested_at"][-6:]  # summer time
    assert job["id"] in printed
    assert job["reason"] and job["reason"] in printed
    table = ems(live, "status")
    assert job["id"] in table
    assert ODD in table

    ems(live, "now", "car")
    live.expect_relay(True, "car")
    assert "cancelled" in ems(live, "cancel", "--id", job["id"])
    ems(live, "rate", "car", "2")
    assert live.probe.device("car")["last_job"]["rating"] == 2
    ems(live, "rate", "--id", job["id"], "5")
    assert live.probe.device("car")["last_job"]["rating"] == 5


def test_a_cluster_is_requested_and_confirmed(live):
    assert ems(live, "request", "laundry").count("accepted") == 2
    assert live.jobs("dryer")[0]["needs_confirm"]
    ems(live, "confirm", "dryer")
    assert not live.jobs("dryer")[0]["needs_confirm"]


def test_the_home_is_paused_tuned_and_resumed(live):
    def shows(key, value):
        wait_until(lambda: json.loads(live.probe.heard("ems/home")[-1])[key] == value, key)

    ems(live, "pause")
    shows("paused", True)
    assert "whole home is paused" in ems(live, "status")
    ems(live, "resume")
    shows("paused", False)
    ems(live, "pause", "dishwasher")
    states = [live.probe.device(name)["state"] for name in ("dishwasher", "car")]
    assert states == ["paused", "idle"]
    ems(live, "gamma", "0.001")
    shows("gamma", 0.001)
    assert "forgotten" in ems(live, "reset", "car")


def test_a_limit_names_its_loads_and_is_lifted(live):
    assert "4.2 kW for: car." in ems(live, "limit", "4.2", "car")
    assert "did you mean 'car'" in ems(live, "limit", "4.2", "cars", status=2)
    assert "4.2" not in ems(live, "limit")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("request dishwaser", "did you mean 'dishwasher'"),
        ("request car --duration 5", "not a duration"),
        ("cancel", "--id"),
        ("rate car 6", "1 to 5 stars"),
        ("gamma nan", "finite"),
    ],
)
def test_a_mistake_exits_with_2(live, words, cause):
    assert cause in ems(live, *words.split(), status=2)


def test_with_the_daemon_or_the_broker_down_it_says_so_and_queues_nothing(home, broker):
    home.kill()
    assert "daemon is offline" in ems(home, "request", "car", status=1)
    home.start()
    home.tick(0)
    assert home.jobs("car") == []
    broker.stop()
    assert "nothing listens" in ems(home, "status", status=1)


async def test_a_daemon_that_died_unnoticed_never_gets_the_command(home, monkeypatch):
    monkeypatch.setattr(remote, "TIMEOUT", 0.3)
    home.process.send_signal(signal.SIGSTOP)  # so the broker still shows it online
    async with remote.open_remote(load_settings(home.config)) as daemon:
        with pytest.raises(ConnectionError, match="did not answer"):
            await daemon.command("request", {"device": "car"})
    home.kill()
    home.start()
    home.tick(0)
    assert home.jobs("car") == []


def test_on_an_external_clock_a_time_of_day_is_in_its_time(home):
    process = start(home, "request", "dishwasher", "--by", "7:00")
    wait_until(lambda: home.tick(0) or process.poll() is not None, "the command")
    assert "due Tue 07:00" in process.communicate()[0]
    assert home.jobs()[0]["due"] == at(13).isoformat()


@pytest.mark.parametrize(
    ("present", "by", "after", "deadline", "earliest"),
    [
        ("03-02T18:00", "7:00", "22:00", "03-03T07:00:00+01", "03-02T22:00:00+01"),
        ("03-02T23:00", "7:00", "22:00", "03-03T07:00:00+01", "03-02T22:00:00+01"),
        ("03-02T18:00", "17:00", "13:00", "03-03T17:00:00+01", "03-03T13:00:00+01"),
        ("03-02T18:00", "7am", "10 PM", "03-03T07:00:00+01", "03-02T22:00:00+01"),
        ("03-02T03:00", "tomorrow 7:00", "12am", "03-03T07:00:00+01", "03-03T00:00:00+01"),
        ("03-02T18:00", "Mon at 6.30pm", "today 5pm", "03-02T18:30:00+01", "03-02T17:00:00+01"),
        ("03-02T18:00", "noon monday", "today 24:00", "03-09T12:00:00+01", "03-03T00:00:00+01"),
        ("03-28T22:00", "7:00 tomorrow", "11pm", "03-29T07:00:00+02", "03-28T23:00:00+01"),
        ("03-28T22:00", "7:00", "2026-03-28T23:00Z", "03-29T07:00:00+02", "03-29T00:00:00+01"),
    ],
)
def test_times_mean_what_a_person_means(present, by, after, deadline, earliest):
    moment = datetime.fromisoformat(f"2026-{present}").replace(tzinfo=ZONE).timestamp()
    times = job_times(by, after, moment, ZONE)
    assert times["target"] == times["deadline"] == f"2026-{deadline}:00"
    assert times["earliest"] == f"2026-{earliest}:00"


def test_a_time_that_has_passed_today_is_questioned():
    with pytest.raises(InputError, match='has passed: did you mean "tomorrow 07:00"'):
        job_times("today 7am", None, at(0).timestamp(), ZONE)


@pytest.mark.parametrize("text", ["7", "25:00", "13pm", "", "tomorrow", "sat sun 7:00"])
def test_what_is_no_time_names_its_flag(text):
    with pytest.raises(InputError, match=r"--by.*7:00"):
        job_times(text, None, at(0).timestamp(), ZONE)
