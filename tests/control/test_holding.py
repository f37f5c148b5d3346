"""Press Start and walk away."""

import csv

import pytest

from adapters.files.traces import read_trace
from ems.control.observe.detector import find_runs
from ems.model.events import PlugPower, Stop
from tests.support.home import Home, clock


def calm_home(appliance="washer", **keys):
    home = Home(
        {"m": {"appliance": appliance, "hold": "always", "quiet": False} | keys},
        "2026-01-05T16:00",
        gamma=0,
    )
    home.prices([0.5] * 5 + [0.1] * 3 + [0.5] * 40)
    home.draw("m", 1, "2h", "5m")
    return home


def programme(home):
    for watts, duration in ((2000, "20m"), (100, "30m"), (400, "10m"), (1, "1h")):
        home.draw("m", watts, duration, "30s")


def held_until_nine(home):
    home.draw("m", 80, "1m")
    assert not home.relays["m"]
    home.draw("m", 0, "2h59m", "1m")
    assert home.ran("m") == ["16:00-18:00", "21:00-"]


def test_a_programme_is_held_released_seen_to_end_and_learned():
    home = calm_home()
    held_until_nine(home)
    programme(home)
    (job,) = home.jobs.values()
    assert (job.status, clock(job.ended_at)) == ("completed", "22:00")
    assert job.measured_kwh == pytest.approx(0.783, abs=0.01)
    assert job.cost == pytest.approx(0.1 * job.measured_kwh, abs=1e-5)
    learned = home.controller.learned("m")
    assert (learned.duration_minutes, learned.energy_kwh) == (60, 0.78)


def test_the_learned_profile_puts_the_heating_in_the_cheap_quarters():
    home = calm_home(hold="never")
    programme(home)
    home.prices([0.3] * 4 + [0.2] * 4 + [0.3] * 4 + [0.1] * 2 + [0.35] * 60, "15m")
    home.send("request", device="m")
    assert home.view("m").reason.startswith("Starts 23:00")


def test_nothing_is_held_before_the_resume_test_has_passed():
    home = calm_home(hold="after-test")
    programme(home)
    assert home.ran("m") == ["16:00-"]
    home.send("resume-test", device="m")
    home.draw("m", 80, "1m")
    assert "resume test" in home.view("m").reason
    home.draw("m", 80, "6m")
    assert (len(home.said("resume-passed")), len(home.spells("m"))) == (1, 2)
    assert home.view("m").holding == "on"


@pytest.mark.parametrize("spoiled", ["it only drains", "the cut is ended by hand"])
def test_the_resume_test_passes_only_on_proof(spoiled):
    home = calm_home(hold="after-test")
    home.send("resume-test", device="m", duration="5m")
    home.draw("m", 80, "1m")
    if spoiled == "it only drains":
        home.draw("m", 45, "6m")
        home.draw("m", 1, "15m")
    else:
        home.press("m", True)
        programme(home)
    assert (len(home.said("resume-failed")), home.said("resume-passed")) == (1, [])
    assert home.view("m").holding != "on"


@pytest.mark.parametrize(("away", "holding"), [(60, "failed"), (3 * 3600, "on")])
def test_a_restart_keeps_the_check_unless_the_programme_may_have_run_unseen(away, holding):
    home = calm_home()
    home.draw("m", 80, "1m")
    home.feed(Stop())
    home.now += away
    home.restart()
    home.draw("m", 1, "15m", "1m")
    assert home.view("m").holding == holding


@pytest.mark.parametrize("off_for", ["5s", "2h"])
@pytest.mark.parametrize("watts", [3, 150])
def test_a_wash_that_was_switched_off_and_on_again_is_not_taken_for_a_new_one(off_for, watts):
    home = calm_home()
    held_until_nine(home)
    home.draw("m", 2000, "10m")
    home.press("m", False)
    home.wait(off_for)
    home.press("m", True)
    home.prices([0.9] * 2 + [0.1] * 9)
    home.draw("m", watts, "20s")
    home.send("request", device="m")
    programme(home)
    assert len(home.spells("m")) == 3 and home.relays["m"]
    home.draw("m", 1, "2h", "5m")
    home.prices([0.5] * 3 + [0.1] * 9)
    home.draw("m", 80, "1m")
    assert not home.relays["m"]  # the next load is held as usual


@pytest.mark.parametrize(("silence", "cut"), [("10s", False), ("3h", True)])
def test_a_wash_that_began_before_the_daemon_is_not_cut(silence, cut):
    home = Home({"m": {"appliance": "washer"}}, gamma=0)
    home.prices([0.5] * 6 + [0.1] * 9)
    home.wait(silence)  # a plug that reports only changes is silent while its machine rests
    home.draw("m", 150, "20s")
    home.send("request", device="m")
    home.draw("m", 150, "10m")
    assert home.relays["m"] != cut


def test_a_job_whose_machine_was_never_started_is_reported_and_teaches_nothing():
    home = calm_home()
    home.send("request", device="m")
    home.draw("m", 1, "6h", "5m")
    (warning,) = home.said("warning")
    assert "drew no power" in warning.reason
    assert home.controller.overview().to_rate == ()


def test_a_machine_that_does_not_resume_is_left_on_reported_and_no_longer_held():
    home = calm_home()
    held_until_nine(home)
    home.draw("m", 1, "2h", "1m")
    assert "did not carry on" in home.said("warning")[0].reason
    home.send("evaluation", device="m", rating=1)
    home.restart()
    home.prices([0.9, 0.9, 0.9, 0.0, 0.0, 0.0])
    home.draw("m", 1, "1h", "1m")
    programme(home)
    assert (len(home.spells("m")), home.controller.learned("m").ratings) == (2, 0)


def test_a_quiet_spell_after_the_release_is_no_finish_and_no_new_start():
    home = calm_home()
    held_until_nine(home)
    for _ in range(3):
        home.draw("m", 3, "5m")
        home.draw("m", 2000, "5m")
    assert (len(home.spells("m")), len(home.jobs), home.said("completed")) == (2, 1, [])


def test_stale_wattage_with_the_relay_off_is_no_energy_and_no_resumption():
    home = calm_home()
    home.draw("m", 80, "1m")
    home.wait("2h58m", "1m", lambda: home.feed(PlugPower("m", 80)))
    home.wait("30m", "1m")
    (job,) = home.jobs.values()
    assert (job.measured_kwh, home.view("m").holding) == (0, "failed")


def test_one_zero_reading_and_then_silence_ends_the_job_by_the_clock():
    home = calm_home(hold="never")
    home.draw("m", 2000, "30m")
    home.feed(PlugPower("m", 0))
    home.wait("2h", "1m")
    assert (len(home.said("completed")), home.view("m").warnings) == (1, ())


@pytest.mark.parametrize(
    ("appliance", "watts", "gap"),
    [("dryer", 85, "2m"), ("dryer", 275, "11m"), ("washer", 200, "3m")],
)
def test_anti_crease_tumbles_are_no_job_no_cut_and_no_part_of_the_profile(appliance, watts, gap):
    home = calm_home(appliance)
    held_until_nine(home)
    home.draw("m", 2000, "1h", "30s")
    for _ in range(30):
        home.draw("m", 2, gap, "1m")
        home.draw("m", watts, "20s")
    home.draw("m", 2, "1h", "1m")
    assert (len(home.jobs), len(home.spells("m"))) == (1, 2)
    assert home.controller.learned("m").duration_minutes == 60


def test_a_request_does_not_cut_a_machine_that_is_warm():
    home = calm_home(hold="never")
    home.draw("m", 2000, "10m")
    home.send("request", device="m", id="a")
    programme(home)
    assert (home.ran("m"), home.jobs["a"].status) == (["16:00-"], "completed")


def test_a_request_just_after_start_was_pressed_holds_that_load():
    home = calm_home(hold="never")
    home.draw("m", 60, "2m")
    home.send("request", device="m", id="a")
    assert (home.relays["m"], [job.id for job in home.view("m").jobs]) == (False, ["a"])


def test_after_a_restart_a_running_machine_is_not_taken_for_a_new_start():
    home = calm_home()
    held_until_nine(home)
    home.draw("m", 2000, "10m")
    home.restart()
    home.draw("m", 2, "10m")
    programme(home)
    assert (len(home.spells("m")), len(home.jobs)) == (2, 1)


def test_a_metered_cycle_that_rests_off_keeps_power_until_it_has_really_ended():
    home = calm_home(rest="off", duration="30m")
    home.send("request", device="m")
    home.send("run", device="m")
    programme(home)
    assert home.ran("m") == ["18:00-19:30"]


def thinned(samples, seconds, phase):
    due = phase
    for at, watts in samples:
        if at >= due:
            due = at + seconds
            yield at, watts


def test_real_runs_are_found_whole_and_on_time(shared):
    with (shared / "data/traces/expected.csv").open() as file:
        for row in csv.DictReader(file):
            runs = find_runs(read_trace(shared / "data/traces" / row["file"]), row["appliance"])
            assert 1 <= len(runs) <= int(row["runs"]), row
            assert abs(runs[0].start - float(row["first_on_s"])) <= 180, row
            assert sum(run.kwh for run in runs) == pytest.approx(float(row["kwh"]), rel=0.1), row


@pytest.mark.parametrize(("every", "phase"), [(5, 0), (60, 0), (60, 37), (300, 0), (300, 170)])
def test_no_real_trace_is_cut_in_mid_cycle(shared, every, phase):
    """Each trace goes on as recorded after a cut, and is released at once: all later cuts show."""
    held = 0
    for path in sorted((shared / "data/traces").glob("*-*.csv")):
        appliance = next(name for name in ("dishwasher", "washer", "dryer") if name in path.name)
        samples = read_trace(path)
        if "refit" in path.name and every == 5:
            continue
        home = calm_home(appliance)
        began, last = home.now, None
        for at, watts in thinned(samples, every, phase):
            if watts == last == 0 and int(at) % 600 > every:
                continue
            home.now, last = began + at, watts
            home.tick()
            home.feed(PlugPower("m", watts))
            home.tick()
            if not home.relays["m"]:
                held += 1
                before = [w for when, w in samples if at - 1800 <= when < at - 240]
                assert max(before, default=0) < 15, (path.name, at)
                home.send("run", device="m")
            elif at // 3600 != (at - every) // 3600:
                home.prices([0.9, 0.9] + [0.0] * 20)
    assert held > 10 if every == 5 else held == 0 if every == 300 else held > 0
