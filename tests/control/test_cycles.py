import random

import pytest

from ems.learning.home.model_learner import ModelLearner
from ems.model.events import PlugHealth, PlugState
from ems.model.reasons import Reason
from tests.support.home import DISHWASHER, Home, clock

HOUR = 3600


def home_with(start="2026-01-05T18:00", gamma=0, **keys):
    return Home({"dw": DISHWASHER | keys}, start, gamma=gamma)


def test_it_starts_in_the_cheapest_hour_and_says_why():
    home = home_with(gamma=0.3)
    home.prices([0.5, 0.5, 0.1] + [0.5] * 12)
    home.send("request", device="dw", id="a")
    assert home.view("dw").reason.startswith("Starts 20:00, saves 0.40 EUR. ")
    home.wait("4h")
    assert home.ran("dw") == ["20:00-21:00"]
    assert [notice.type for notice in home.notices] == ["accepted", "started", "completed"]
    assert (home.jobs["a"].cost, home.jobs["a"].saving) == (0.1, 0.4)
    assert [d.action for d in home.decisions] == ["accepted", "planned", "started", "completed"]


@pytest.mark.parametrize("shift", [0, -20, 9, 1000])
def test_negative_prices_are_prices_and_a_constant_changes_no_choice(shift):
    home = home_with(gamma=0.3, window="3h")
    home.prices([price + shift for price in (5, -2, -9, 4)])
    home.send("request", device="dw")
    home.wait("5h")
    assert home.ran("dw") == ["20:00-21:00"]


def test_the_short_spring_night_has_real_minutes():
    home = home_with("2026-03-28T22:00", duration="2h")
    home.prices([0.3] * 3 + [0.1] * 2 + [0.3] * 9)
    home.send("request", device="dw", target="07:00", deadline="07:00")
    home.wait("10h")
    ((start, end),) = home.spells("dw")
    assert (clock(start), clock(end), end - start) == ("01:00", "04:00", 2 * HOUR)


@pytest.mark.parametrize(("cheap", "offset"), [(2, "+02:00"), (3, "+01:00")])
def test_the_two_autumn_hours_are_told_apart(cheap, offset):
    home = home_with("2026-10-25T00:00")
    home.prices([0.1 if quarter // 4 == cheap else 0.3 for quarter in range(100)], "15m")
    home.send("request", device="dw")
    assert home.view("dw").planned_start.isoformat() == f"2026-10-25T02:00:00{offset}"


def test_a_run_across_hourly_and_quarter_hourly_prices_keeps_its_length():
    home = home_with(duration="2h")
    home.prices([0.3] * 5 + [0.1])
    home.prices([0.1] * 4 + [0.3] * 92, "15m", start=home.at("00:00"))
    home.send("request", device="dw", id="a")
    home.wait("9h")
    assert home.ran("dw") == ["23:00-01:00"]
    assert home.jobs["a"].cost == 0.1


def test_a_cheap_midday_beats_an_estimate_of_tomorrow_and_the_estimate_is_labelled():
    home = home_with("2026-01-12T09:00", duration="3h", window="24h")
    usual = [0.2] * 6 + [0.3] * 18
    home.prices(usual * 7 + usual[:10] + [0.05] * 3 + usual[13:], start=home.at("2026-01-05T00:00"))
    home.send("request", device="dw", target="07:00", deadline="07:00")
    assert home.view("dw").reason.startswith("Starts 10:00")
    prices = home.controller.overview().prices
    assert {p.estimated for p in prices if p.start.day == 12} == {False}
    assert {p.estimated for p in prices if p.start.day == 13} == {True}


def test_a_plan_on_estimates_says_so():
    home = home_with("2026-01-12T22:00")
    home.prices(([0.1] * 6 + [0.3] * 18) * 8, start=home.at("2026-01-05T00:00"))
    home.send("request", device="dw")
    assert "saves about" in home.view("dw").reason
    assert "estimates" in home.view("dw").reason


def test_a_started_cycle_is_not_cut_for_any_price():
    home = home_with(duration="150m", window="30m")
    home.prices([0.1, 0.9, 0.1, 0.1])
    home.send("request", device="dw")
    home.wait("45m")
    home.prices([99, 99, -5, -5])
    assert "never cut" in home.send("cancel", device="dw")[0].reason
    home.wait("4h")
    ((start, end),) = home.spells("dw")
    assert end - start == 150 * 60


def test_on_flat_prices_it_runs_at_once_and_stays_on():
    home = home_with()
    home.prices([0.3] * 24)
    home.send("request", device="dw")
    home.wait("2h", "1m", lambda: home.prices([0.3] * 24, start=home.now - 60))
    assert home.ran("dw") == ["18:00-19:00"]


def test_a_plan_does_not_move_for_jitter_but_does_for_a_real_gain():
    home, dice = home_with(), random.Random(1)
    curve, start = [0.4, 0.4, 0.4, 0.1, 0.4, 0.1] + [0.4] * 9, home.now
    home.prices(curve)
    home.send("request", device="dw")
    starts = set()
    for _ in range(30):
        home.prices([price * dice.uniform(0.999, 1.001) for price in curve], start=start)
        starts.add(home.view("dw").planned_start)
    assert len(starts) == 1
    home.prices([0.05], start=home.at("01:00"))
    assert home.view("dw").reason.startswith("Starts 01:00")


def test_a_length_of_no_whole_slots_costs_its_minutes():
    home = home_with(duration="100m")
    home.prices([0.3] * 4 + [0.1] * 6 + [0.25] + [0.9] * 60, "15m")
    home.send("request", device="dw", id="a")
    home.wait("4h")
    assert home.ran("dw") == ["19:00-20:45"]
    assert home.jobs["a"].cost == pytest.approx(0.9 * 0.1 + 0.1 * 0.25)


def test_a_job_that_cannot_be_on_time_starts_at_once_with_a_warning():
    home = home_with("2026-01-05T07:45", duration="2h")
    home.prices([0.9, 0.9, 0.1, 0.1])
    home.send("request", device="dw", deadline="08:00")
    assert "late" in home.said("warning")[0].reason
    home.wait("3h")
    assert home.ran("dw") == ["07:45-09:45"]


def test_with_the_papers_rule_such_a_job_expires():
    home = home_with(duration="2h", on_expiry="cancel")
    home.send("request", device="dw", deadline="+1h")
    assert (len(home.said("expired")), home.ran("dw")) == (1, [])


@pytest.mark.parametrize(("rule", "ending"), [("run", "completed"), ("cancel", "expired")])
def test_only_the_papers_rule_may_drop_a_job_to_save_its_bill(rule, ending):
    home = home_with(gamma=0.3, on_expiry=rule, window="2h")
    home.prices([5.0] * 6)
    home.send("request", device="dw", id="a")
    home.wait("4h")
    assert (home.jobs["a"].status, home.jobs["a"].saving) == (ending, 0)


@pytest.mark.parametrize("learner", ["model-q", "q-learning"])
def test_with_no_prices_jobs_run_on_time(learner):
    home = home_with(gamma=0.3, learner=learner)
    home.send("request", device="dw")
    home.wait("2h")
    home.send("request", device="dw", target="07:00")
    home.wait("14h")
    assert home.ran("dw") == ["18:00-19:00", "06:00-07:00"]


def test_a_learner_that_fails_delays_nothing(monkeypatch):
    home = home_with(rest="on")
    home.prices([0.5, 0.5, 0.1] + [0.5] * 12)
    home.send("request", device="dw")
    assert not home.relays["dw"]
    monkeypatch.setattr(ModelLearner, "plan_cycle", lambda *_: 1 / 0)
    home.prices([0.2], start=home.at("20:00"))
    assert home.relays["dw"]
    assert "learner failed" in home.said("warning")[0].reason


def test_a_held_machine_gets_power_though_the_clock_leaps_past_its_window():
    home = home_with(rest="on")
    home.prices([0.5, 0.5, 0.1] + [0.5] * 12)
    home.send("request", device="dw")
    home.wait("20h", "20h")
    assert home.relays["dw"]


@pytest.mark.parametrize(
    ("keys", "ran"),
    [
        ({"earliest": "21:00"}, "09:00-10:00"),
        ({"deadline": "23:00"}, "22:00-23:00"),
        ({"target": "+20h"}, "17:00-18:00"),
    ],
)
def test_window_earliest_and_deadline_bound_the_start(keys, ran):
    home = home_with()
    home.prices([1 - hour / 50 for hour in range(24)] + [1] * 24)
    home.send("request", device="dw", **keys)
    home.wait("30h")
    assert home.ran("dw") == [ran]


def test_it_finishes_no_sooner_than_a_window_before_its_target():
    home = home_with(window="2h")
    home.prices([hour / 50 for hour in range(24)])
    home.send("request", device="dw", target="07:00")
    home.wait("16h")
    assert home.ran("dw") == ["04:00-05:00"]


def test_quiet_hours_hold_even_against_a_deadline_but_not_against_run_now():
    home = home_with("2026-01-05T21:30", quiet="22:00-07:00")
    home.send("request", device="dw", deadline="03:00")
    home.wait("11h")
    assert (home.ran("dw"), len(home.said("warning"))) == (["07:00-08:00"], 2)
    home.wait("15h")
    home.send("request", device="dw")
    home.send("run", device="dw")
    assert home.ran("dw")[1] == "23:30-"


def test_several_jobs_run_in_order_and_the_first_leaves_room_for_the_second():
    home = home_with()
    home.prices([0.5, 0.4, 0.3, 0.2, 0.1] + [0.5] * 20)
    home.send("request", device="dw", id="a")
    home.send("request", device="dw", id="b", deadline="22:00")
    home.wait("6h")
    assert [(n.id, clock(n.time)) for n in home.said("started")] == [("a", "20:00"), ("b", "21:00")]


def test_a_second_job_does_not_cut_the_machine_just_as_the_first_should_end():
    home = home_with(rest="on")
    home.prices([0.1] + [0.5] * 5 + [0.1] + [0.5] * 20)
    home.send("request", device="dw")
    home.send("request", device="dw")
    home.wait("8h")
    assert home.ran("dw") == ["18:00-19:30", "00:00-"]


def test_a_week_on_a_flat_tariff_saves_exactly_nothing():
    home = home_with(gamma=0.3, duration="100m", energy_kwh=1.37)
    home.send("price", 0.3137)
    for day in range(7):
        home.send("request", device="dw", **{"target": "07:00"} if day % 2 else {})
        home.wait("24h")
    assert [total.saving_micro for total in home.totals] == [0] * 7
    assert home.view("dw").saved == 0


def test_daily_savings_add_up_to_the_total():
    home, dice = home_with(), random.Random(2)
    home.prices([dice.random() for _ in range(200)])
    for _ in range(7):
        home.send("request", device="dw")
        home.wait("24h")
    assert sum(total.saving_micro for total in home.totals) / 1e6 == home.view("dw").saved > 0


def test_a_cycle_whose_plug_was_away_gets_its_whole_length():
    home = home_with()
    home.answering = False
    home.send("request", device="dw")
    home.feed(PlugHealth("dw", Reason.text("It does not answer.")))
    home.wait("2h")
    home.feed(PlugState("dw", True))
    home.feed(PlugHealth("dw", None))
    home.wait("2h")
    assert [clock(notice.time) for notice in home.said("completed")] == ["21:00"]


def test_a_clock_that_ticks_off_the_grid_does_not_miss_the_latest_start():
    home = home_with("2026-01-05T18:07")
    home.prices([1 - hour / 20 for hour in range(15)], start=home.now - 420)
    home.send("request", device="dw", id="a", deadline="22:00")
    home.wait("5h")
    assert home.jobs["a"].ended_at == home.now - 75 * 60  # 21:52
