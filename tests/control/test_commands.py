import pytest

from ems.control.controller import Controller
from ems.model.changes import Snapshot
from ems.model.effects import TickDone
from ems.model.events import ClockStep, Request, Stop, Tick
from tests.support.home import CAR, DISHWASHER, Home, settings_of

DEAR_THEN_CHEAP = [0.5, 0.5, 0.5, 0.1] + [0.5] * 20


@pytest.fixture
def home():
    home = Home({"dw": DISHWASHER | {"rest": "on"}, "car": CAR})
    home.prices(DEAR_THEN_CHEAP)
    return home


@pytest.mark.parametrize(
    ("kind", "keys", "cause"),
    [
        ("request", {"device": "cra"}, "did you mean 'car'"),
        ("request", {"device": "dw", "target": "2031-01-01T00:00"}, "more than 14 days"),
        ("request", {"device": "dw", "earliest": "+3h", "deadline": "+2h"}, "before earliest"),
        ("request", {"device": "dw", "requested_at": "2026-01-06T00:00"}, "in the future"),
        ("request", {"device": "car", "energy_kwh": 999}, "more than seven days"),
        ("request", {"device": "dw", "deadline": "2026-01-04T07:00"}, "long passed"),
        ("cancel", {"id": "nope"}, "unknown job"),
        ("run", {"device": "dw"}, "no open job"),
        ("evaluation", {"device": "dw", "rating": 5}, "no ended job"),
        ("limit", {"kw": 3, "until": "2026-01-01T00:00"}, "next 14 days"),
        ("resume-test", {"device": "car"}, "only a single cycle"),
    ],
)
def test_what_cannot_be_used_is_rejected_by_cause_and_changes_nothing(home, kind, keys, cause):
    before = home.controller.overview()
    (answer,) = home.send(kind, ref="r", **keys)
    assert (answer.type, answer.ref) == ("rejected", "r")
    assert cause in answer.reason
    assert (home.controller.overview(), home.jobs) == (before, {})


def test_floods_of_requests_are_refused(home):
    answers = [home.send("request", device="dw")[0].type for _ in range(25)]
    assert answers == ["accepted"] * 20 + ["rejected"] * 5
    for _ in range(125):
        (answer, *_) = home.send("request", device="car", duration="1h", earliest="+3h")
        home.send("cancel", device="car")
    assert "in an hour" in answer.reason


def test_a_known_id_changes_nothing_even_after_its_job_has_ended(home):
    home.send("request", device="dw", id="a")
    home.wait("6h")
    assert home.send("request", device="car", id="a", duration="1h") == []
    assert len(home.said("accepted")) == 1


def test_decisions_wait_for_the_clock(home):
    assert [effect.type for effect in home.feed(Request(device="car", duration=900))[:1]] == [
        "accepted"
    ]
    assert not home.relays["car"]


def test_messages_before_the_first_clock_carry_its_time_even_over_a_kill(home):
    first = Controller(home.settings)
    first.start()
    assert first.handle(Request(device="dw", id="a")) == []
    second = Controller(home.settings, Snapshot(documents=first.take_changes().documents))
    effects = second.handle(Tick(home.now, echo="{}"))
    assert (effects[0].type, effects[0].time, effects[-1]) == ("accepted", home.now, TickDone("{}"))


def test_an_external_clock_cannot_go_back(home):
    rejected, done = home.feed(Tick(home.now - 60, echo="{}"))
    assert (rejected.type, done, home.controller.now) == ("rejected", TickDone("{}"), home.now)


def test_the_plugs_button_means_run_now(home):
    home.send("request", device="dw", id="a")
    home.wait("30m")
    home.press("dw", True)
    assert (home.jobs["a"].status, home.jobs["a"].forced) == ("running", True)


@pytest.mark.parametrize("hurry", ["deadline", "run", "pause"])
def test_a_plug_that_was_switched_off_stays_off_though_the_next_job_is_in_a_hurry(home, hurry):
    home.send("request", device="dw", id="a")
    home.send("run", id="a")
    home.send("request", device="dw", id="b", **{"deadline": "+15m"} if hurry == "deadline" else {})
    if hurry != "deadline":
        home.send(hurry, **{"id": "b"} if hurry == "run" else {"paused": True})
    home.press("dw", False)
    home.wait("45m")
    assert not home.relays["dw"]
    home.wait("14h")
    assert home.jobs["b"].status == "completed"


def test_switching_a_running_job_off_is_respected_and_reported(home):
    home.send("request", device="dw", id="a")
    home.send("run", id="a")
    home.press("dw", False)
    home.restart()
    home.wait("5h")
    assert (home.relays["dw"], home.jobs["a"].status) == (False, "cancelled")
    assert "off at the plug" in home.said("warning")[0].reason


def test_an_idle_plug_stays_as_a_person_left_it(home):
    home.press("car", True)
    home.restart()
    home.wait("5h")
    assert home.relays["car"]
    assert home.view("car").reason == "Switched on by hand."


def test_pause_gives_power_back_and_holds_nothing(home):
    home.send("request", device="dw")
    home.send("pause")
    assert home.relays["dw"]
    home.wait("1h")
    home.send("request", device="dw")
    assert (home.relays["dw"], home.view("dw").state) == (True, "paused")


def test_shutdown_gives_power_back_and_the_machine_is_not_cut_again(home):
    home.send("request", device="dw", id="a")
    home.feed(Stop())
    assert (home.relays["dw"], "ems was stopped" in home.view("dw").reason) == (True, True)
    home.restart()
    home.wait("4h")
    assert (home.ran("dw"), home.jobs["a"].status) == (["18:00-18:00", "18:00-"], "completed")


def test_a_kill_while_holding_or_running_changes_nothing(home):
    home.send("request", device="dw", id="a")
    for _ in range(10):
        before = home.view("dw")
        home.restart()
        assert (home.view("dw").planned_start, home.view("dw").state) == (
            before.planned_start,
            before.state,
        )
        home.wait("30m")
    assert home.ran("dw") == ["18:00-18:00", "21:00-"]
    assert len(home.said("started")) == len(home.said("completed")) == 1


def test_a_hold_that_the_plugs_timer_ended_is_not_made_again(home):
    home.send("request", device="dw", id="a")
    home.relays["dw"], home.now = True, home.now + 3000
    home.restart()
    assert (home.relays["dw"], home.jobs["a"].status) == (True, "running")


def test_jobs_of_a_device_that_left_the_settings_are_cancelled(home):
    home.send("request", device="car", id="a", duration="1h", earliest="+2h")
    home.restart(settings_of({"dw": DISHWASHER}))
    assert "no longer in the settings" in home.said("cancelled")[0].reason


def test_a_clock_that_boots_slow_runs_nothing_twice_and_teaches_no_delay(home):
    home.tick(trusted=False)
    home.feed(Request(device="dw", id="a"))
    home.tick(trusted=False)
    assert home.jobs["a"].status == "running"  # doubted prices are not cheap ones
    home.now += 600
    home.tick(trusted=False)
    home.feed(ClockStep(20 * 3600))
    home.now += 20 * 3600
    home.wait("2h", "5m")
    home.send("evaluation", id="a", rating=1)
    assert (len(home.said("started")), home.jobs["a"].progress.seconds) == (1, 3600)
    assert home.controller.learned("dw").ratings == 0


def test_gamma_set_by_a_command_lasts_until_the_file_changes(home):
    home.send("gamma", gamma=2)
    home.restart()
    assert home.controller.overview().gamma == 2
    home.restart(settings_of({"dw": DISHWASHER}, gamma=0.1))
    assert home.controller.overview().gamma == 0.1


def test_prices_that_run_out_are_warned_of_once(home):
    home.wait("30h")
    assert [n.reason[:14] for n in home.said("warning")] == ["Prices ran out"]
    home.prices([0.2] * 5)
    assert home.controller.overview().warnings == ()


def test_grid_fees_decide_where_they_outweigh_the_market():
    fees = (
        '[tariff]\ngrid_fee = 0.02\n[[tariff.grid_periods]]\nhours = "17:00-21:00"\nprice = 0.15\n'
    )
    home = Home({"dw": DISHWASHER}, "2026-01-05T17:00", fees, gamma=0)
    home.prices([0.05] + [0.2] * 8 + [0.08] + [0.2] * 9)
    home.send("request", device="dw", id="a")
    home.wait("12h")
    assert (home.ran("dw"), home.jobs["a"].cost) == (["02:00-03:00"], 0.1)


def test_hourly_billing_hides_a_cheap_quarter():
    home = Home(
        {"dw": DISHWASHER | {"duration": "15m"}}, tables='[tariff]\nbilling = "1h"', gamma=0
    )
    home.prices([0.3] * 4 + [0.0, 0.5, 0.5, 0.5] + [0.2] * 4 + [0.3] * 50, "15m")
    home.send("request", device="dw")
    assert home.view("dw").reason.startswith("Starts 20:00, saves 0.10")


@pytest.mark.parametrize("device", ["dw", "car"])
def test_a_job_for_tomorrow_holds_up_none_for_tonight(device):
    home = Home({"dw": DISHWASHER, "car": CAR})
    home.send("price", 0.3)
    home.send("request", device=device, id="tomorrow", duration="1h", earliest="+14h")
    home.send(
        "request", device=device, id="tonight", duration="1h", earliest="+1h", deadline="22:00"
    )
    home.restart()
    home.wait("16h")
    assert (home.ran(device), home.said("warning")) == (["19:00-20:00", "08:00-09:00"], [])


def test_a_job_that_its_place_in_line_makes_late_is_warned_of_at_once(home):
    home.send("request", device="car", duration="3h")
    home.send("request", device="car", id="b", duration="1h", deadline="21:00")
    assert [notice.id for notice in home.said("warning")] == ["b"]


def test_a_paused_flexible_job_goes_on_when_its_device_becomes_a_cycle(home):
    home.send("request", device="car", id="a", duration="1h")
    home.send("run", id="a")
    home.wait("30m")
    home.feed(Stop())
    home.restart(settings_of({"car": DISHWASHER}))
    home.wait("3h")
    assert (home.jobs["a"].progress.seconds, home.relays["car"]) == (3600, False)


def test_a_pause_leaves_quiet_hours_and_the_cap_in_force():
    devices = {"dryer": DISHWASHER | {"quiet": "17:00-21:00"}, "a": CAR, "b": CAR}
    home = Home(devices, max_power_kw=5)
    home.send("pause")
    for name in devices:
        home.send("request", device=name, duration="1h")
    home.wait("5h")
    assert sorted(span for name in devices for span in home.ran(name)) == [
        "18:00-19:00",
        "19:00-20:00",
        "21:00-22:00",
    ]
