"""Each of the paper's extensions lowers the cost or keeps an order in a replay."""

from collections import Counter

import pytest

from simulators.replay.play import play
from simulators.replay.score import score, tally
from tests.support import extensions


def cost(scenario, policy="model-q"):
    return score(scenario, policy).cost


def self_starts(household):
    return [run.spells[0][0] for run in household.runs.values() if not run.wish and run.spells]


def test_self_started_jobs_lower_the_cost_within_their_daily_limit():
    household = play(extensions.hot_water(40, self_start=True), "model-q")
    assert tally(household, "").cost < 0.7 * cost(extensions.hot_water(40, self_start=False))
    assert max(Counter(at // 86400 for at in self_starts(household)).values()) == 1


def test_self_starts_stop_when_they_are_disliked():
    scenario = extensions.hot_water(40, self_start=True, disliked=1)
    starts = self_starts(play(scenario, "model-q"))
    assert 0 < len(starts) < 8


def test_a_temperature_signal_tells_the_days_on_which_to_cool_ahead():
    assert cost(extensions.cooling(50, True)) < 0.9 * cost(extensions.cooling(50, False))


def test_a_routine_costs_less_than_a_timer_for_the_same_energy():
    timer, managed = (score(extensions.pool(20), policy) for policy in ("at-once", "model-q"))
    assert managed.bill / managed.energy_kwh < 0.6 * timer.bill / timer.energy_kwh


@pytest.mark.parametrize("confirm", [False, True])
def test_a_cluster_keeps_its_order_and_lowers_the_cost(confirm):
    scenario = extensions.laundry(30, confirm)
    household = play(scenario, "model-q")
    for wish in scenario.wishes:
        washed, dried = (household.runs[name].spells for name in (f"{wish.id}:washer", wish.id))
        assert dried[0][0] >= washed[0][1] + 1800 * confirm
    assert tally(household, "").cost < cost(scenario, "at-once")


def test_a_carbon_price_lowers_emissions():
    free, priced = (score(extensions.carbon(20, price), "model-q") for price in (0, 0.3))
    assert priced.carbon_kg < 0.9 * free.carbon_kg


def test_run_now_teaches_a_household_that_never_rates():
    silent, overriding = (
        score(extensions.never_rates(50, chance), "model-q") for chance in (0, 0.5)
    )
    assert sum(overriding.cost_by_day[25:]) < sum(silent.cost_by_day[25:])
    assert overriding.mean_delay_hours < 0.9 * silent.mean_delay_hours
    assert overriding.nuisances < silent.nuisances
