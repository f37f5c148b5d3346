import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.learning.demand import Demand
from ems.learning.forecast import SLOT, STATES, Forecast
from ems.learning.regression import Prior, fit

DAY = 86400


def test_the_regression_agrees_with_sampling_from_its_prior():
    dice = np.random.default_rng(0)
    prior = Prior(np.tile([0.7, 0.3], (3, 1)), np.tile([0.02, 0.5], (3, 1)))
    features, values = np.array([[1.0, 1, 0], [0, 1, 1]]), np.array([0.7, 0.05])
    weights = dice.exponential(np.where(dice.random((400_000, 3)) < 0.3, 0.5, 0.02))
    likelihood = np.exp(-(((weights @ features.T - values) / 0.13) ** 2).sum(1) / 2)
    posterior = fit(prior, features, values[None], np.full((1, 2), 0.13**-2))
    assert posterior.mean[0] == pytest.approx(np.average(weights, 0, likelihood), abs=0.02)


@given(st.integers(0, 10**6), st.sampled_from([0, 1, 1e6]), st.sampled_from([1e-3, 60, 1e6]))
def test_any_evidence_gives_finite_beliefs(seed, size, precision):
    dice = np.random.default_rng(seed)
    prior = Prior(np.tile([0.9, 0.1], (8, 1)), np.tile([0.002, 0.5], (8, 1)))
    features = 1.0 * (dice.random((20, 8)) < 0.4)
    posterior = fit(prior, features, size * dice.random((1, 20)), np.full((1, 20), precision))
    assert np.isfinite(posterior.predict(features)).all()


def test_a_spike_neither_bends_the_daily_shape_nor_lasts():
    wall = np.arange(14 * 96) * SLOT + SLOT / 2
    usual = 0.1 + 0.05 * np.sin(2 * np.pi * wall / DAY)
    prices = usual + np.random.default_rng(0).normal(0, 0.005, len(wall))
    prices[-2:] = 17.5
    forecast = Forecast.fit(wall, prices)
    ahead = wall[:96] + SLOT / 2
    levels = forecast.levels(wall[-1] + ahead, ahead, forecast.surprise(wall, prices))
    mean = forecast.mean(levels, 0, SLOT)
    assert mean[0] > 0.3
    assert mean[48:88] == pytest.approx(usual[48:88], abs=0.04)


@pytest.mark.parametrize("jitter", [0, 0.05])
def test_the_daily_shape_keeps_a_tariffs_steps_but_not_a_markets_jitter(jitter):
    wall = np.arange(14 * 96) * SLOT + SLOT / 2
    usual = np.full(len(wall), 0.2) if jitter else np.where(wall % DAY < DAY / 4, 0.1, 0.3)
    forecast = Forecast.fit(wall, usual + np.random.default_rng(0).normal(0, jitter, len(wall)))
    shape = forecast.levels(wall[:96], np.zeros(96), 0)[:, STATES // 2]
    error = np.delete(np.abs(shape - usual[:96]), [0, 23, 24, 95])  # but for the slots at a step
    assert error.max() < 0.015


def test_demand_follows_the_week_and_the_temperature():
    demand, dice = Demand(), np.random.default_rng(0)
    for day in range(140):
        heat = dice.normal(25, 5)
        for hour in range(24):
            demand.counted = int(hour == 17 and day % 7 < 5 and heat > 25)
            demand.close_hour(day * DAY + hour * 3600, {"temperature": heat})
    monday, sunday, night = 17 * 3600, 6 * DAY + 17 * 3600, 3 * 3600
    wall, heat = np.array([monday, monday, sunday, night]), np.array([32.0, 18, 32, 32])
    hot, cool, weekend, asleep = demand.rates(wall, {"temperature": heat})
    assert hot > 0.7
    assert max(cool, weekend, asleep) < 0.15
