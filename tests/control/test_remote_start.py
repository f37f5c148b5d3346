"""A machine with a remote start is started once, and never cut."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from ems.model.effects import Setpoint
from ems.model.events import MachineState, Stop
from tests.support.home import Home, clock, settings_of

PLUG = {"kind": "remote-start", "entity": "sensor.state", "start": "button.start"}
MACHINE = {"kind": "cycle", "duration": "1h", "energy_kwh": 1.0, "plug": PLUG}
HASS = '[homeassistant]\nurl = "http://127.0.0.1:1"\ntoken = "a-token"'


class Kitchen(Home):
    """It is 18:00, and power is cheap from 02:00 to 03:00."""

    def __init__(self, phase="idle", **keys):
        self.starts, self.phase = [], None
        super().__init__({"it": MACHINE | keys}, tables=HASS, gamma=0)
        self.answering = False
        self.prices(([0.4] * 8 + [0.1] + [0.4] * 15) * 3)
        self.becomes(phase)

    def feed(self, event):
        effects = super().feed(event)
        for setpoint in (effect for effect in effects if isinstance(effect, Setpoint)):
            assert setpoint.start and setpoint.on and self.phase in ("ready", "loaded")
            assert [job for job in self.stored().jobs if job.powered], "it is stored first"
            self.starts.append(clock(self.now))
        return effects

    def becomes(self, phase):
        self.phase = phase
        self.feed(MachineState("it", phase))
        self.tick()

    def kill(self, for_minutes=0, then=None):
        self.now += 60 * for_minutes
        self.restart()
        self.becomes(then or self.phase)

    def washes(self):
        self.becomes("running")
        self.wait("1h")
        self.becomes("finished")

    @property
    def endings(self):
        return [job.status for job in self.jobs.values()]


def test_a_loaded_machine_is_started_when_power_is_cheap():
    home = Kitchen("loaded")
    view = home.view("it")
    assert (f"{view.planned_start:%H:%M}", view.holding, view.relay) == ("02:00", "off", None)
    home.wait("8h")
    assert home.starts == ["02:00"]
    home.washes()
    home.becomes("ready")
    home.wait("30h")
    (job,) = home.jobs.values()
    assert (job.status, job.cost, job.saving) == ("completed", *map(pytest.approx, (0.1, 0.3)))
    assert home.starts == ["02:00"] and not home.warned()


def test_a_machine_that_is_merely_ready_needs_a_request():
    home = Kitchen("ready")
    home.wait("1h")
    assert not home.jobs
    home.send("request", device="it")
    home.wait("7h")
    assert home.starts == ["02:00"]


@pytest.mark.parametrize(
    ("minutes", "then", "ending", "warning"),
    [
        (0, "loaded", "expired", "did not"),
        (300, "loaded", "expired", "did not"),
        (1, "running", "running", None),
        (300, "finished", "completed", "not seen at work"),
        (300, "ready", "completed", "not seen at work"),
    ],
)
def test_a_kill_just_after_the_start_never_repeats_it(minutes, then, ending, warning):
    home = Kitchen("loaded")
    home.wait("8h")
    home.kill(minutes, then)
    home.wait("30m")
    assert (home.starts, home.endings) == (["02:00"], [ending])
    assert [warning in text for text in home.warned()] == [True] * bool(warning)


def test_a_stop_a_restart_and_a_reload_keep_the_plan():
    home = Kitchen("loaded")
    home.feed(Stop())
    home.kill(30)
    home.reload()
    home.wait("450m")
    assert (home.starts, home.endings) == (["02:00"], ["running"])


def test_an_open_door_is_told_of_and_even_run_now_waits_for_it():
    home = Kitchen("loaded")
    home.becomes("idle")
    home.wait("5m")
    assert not home.warned()
    home.wait("15m")
    assert home.warned("shut its door") and "shut its door" in home.view("it").reason
    home.send("run", device="it")
    assert not home.starts
    home.becomes("loaded")
    assert (home.starts, home.endings) == (["18:20"], ["running"])


def test_a_start_at_the_machine_takes_the_waiting_job():
    home = Kitchen("loaded")
    home.washes()
    home.wait("12h")
    assert (home.starts, home.endings) == ([], ["completed"])


def test_a_cancelled_load_stays_cancelled():
    home = Kitchen("loaded")
    home.send("cancel", device="it")
    home.becomes(None)
    home.kill(5, "loaded")
    home.wait("14h")
    assert (home.starts, home.endings) == ([], ["cancelled"])


def test_a_request_takes_over_the_load_and_a_second_waits_for_another():
    home = Kitchen("loaded")
    home.send("request", device="it", deadline="21:00")
    home.send("request", device="it")
    home.washes()
    home.becomes("ready")
    home.wait("20h")
    assert len(home.starts) == 1 and home.endings == ["cancelled", "completed", "waiting"]
    home.becomes("loaded")
    assert len(home.starts) == 2


def test_a_pause_starts_what_waits_and_leaves_a_new_load_alone():
    home = Kitchen("loaded")
    home.send("pause", paused=True)
    home.washes()
    home.becomes("loaded")
    assert (home.starts, home.endings) == (["18:00"], ["completed"])


def test_quiet_hours_hold():
    home = Kitchen("loaded", quiet="18:00-06:00", window="16h")
    home.wait("12h")
    assert home.starts == ["06:00"]


@pytest.mark.parametrize(
    ("phase", "ending"), [("failed", "cancelled"), (None, "completed"), ("running", "completed")]
)
def test_no_run_stays_open_for_ever(phase, ending):
    home = Kitchen("running")
    home.wait("30m")
    home.becomes(phase)
    home.wait("10h")
    assert home.endings == [ending] and bool(home.warned()) == (phase == "failed")


def test_a_load_that_was_taken_back_does_not_start_the_next_one():
    home = Kitchen("loaded")
    home.becomes("idle")
    home.wait("14h")
    home.becomes("ready")
    assert (home.starts, home.endings) == ([], ["expired"])


def test_it_has_no_resume_test_and_is_no_flexible_load():
    assert "never cut" in Kitchen().send("resume-test", device="it")[0].reason
    with pytest.raises(ValidationError, match="always has power"):
        settings_of({"it": {"appliance": "car", "plug": PLUG}}, HASS)


PHASES = (None, "idle", "ready", "loaded", "scheduled", "running", "finished", "failed")
ACTS = ("request", "run", "cancel", "pause", "kill", "stop", "reload", "wait", "wait")


@settings(max_examples=25)
@given(st.lists(st.sampled_from(PHASES + ACTS), min_size=8, max_size=25))
def test_whatever_happens_no_job_is_started_twice(steps):
    home = Kitchen("loaded", window="1h")
    for step in steps:
        if step in PHASES:
            home.becomes(step)
        elif step == "wait":
            home.wait("30m")
        elif step == "reload":
            home.reload()
        elif step in ("kill", "stop"):
            if step == "stop":
                home.feed(Stop())
            home.kill(3)
        else:
            home.send(step, device="it")
    ours = [
        notice.id for notice in home.said("started") if notice.why.code != "job.running_by_hand"
    ]
    assert len(home.starts) == len(ours) == len(set(ours))
    assert not home.warned("left safe") and not home.controller.overview().devices[0].relay
