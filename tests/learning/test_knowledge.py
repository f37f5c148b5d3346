import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.learning.knowledge import gain_per_job
from ems.learning.regression import Posterior, Prior, fit

# One job: at once it costs 0.10, and at night nothing but the first of two causes.
JOBS, BILLS = np.array([[[0.0, 0], [1, 0]]]), np.array([[0.1, 0.0]])


def gain(mean, deviation, heard=(1, 0), noise=0.1):
    belief = Posterior(np.array([[mean, 0.3]]), np.diag([deviation**2, 0.09])[None])
    return gain_per_job(belief, np.array([heard], float), noise, JOBS, BILLS, gamma=0.3).item()


def test_the_gain_agrees_with_drawing_tastes_and_hearing_their_opinions():
    dice = np.random.default_rng(0)
    truth = dice.normal(0.4, 0.2, 200_000)
    believed = 0.4 + 0.8 * (truth + dice.normal(0, 0.1, len(truth)) - 0.4)
    gained = np.where(0.3 * believed < 0.1, 0.1 - 0.3 * truth, 0).mean()
    assert gain(0.4, 0.2) == pytest.approx(gained, rel=0.15)


def test_an_opinion_that_could_change_no_plan_is_worth_nothing():
    assert gain(0.4, 0.2) > gain(0.4, 0.2, noise=0.3) > 0
    assert gain(0.4, 0.001) == gain(1.0, 0.2) == gain(0.4, 0.2, heard=(0, 1)) == 0


@given(st.integers(0, 10**6), st.sampled_from([0, 0.3, 300]))
def test_knowledge_never_has_a_negative_worth(seed, gamma):
    dice = np.random.default_rng(seed)
    root = dice.normal(0, 0.1, (6, 6))
    belief = Posterior(dice.random((1, 6)), (root @ root.T)[None])
    jobs, bills = dice.random((4, 5, 6)), dice.normal(size=(4, 5))
    assert (gain_per_job(belief, jobs[0], 0.1, jobs, bills, gamma) >= 0).all()


def test_a_prior_with_gaussian_sizes_agrees_with_sampling():
    dice, shape = np.random.default_rng(0), (400_000, 3)
    prior = Prior(*(np.tile(row, (3, 1)) for row in ([0.7, 0.3], [0.02, 0.5], [0, 0.25])))
    features, values = np.array([[1.0, 1, 0], [0, 1, 1]]), np.array([0.7, 0.05])
    sizes = dice.normal(0.5, 0.25, 1_400_000)
    sizes = sizes[sizes > 0][:1_200_000].reshape(shape)
    weights = np.where(dice.random(shape) < 0.3, sizes, dice.exponential(0.02, shape))
    likelihood = np.exp(-(((weights @ features.T - values) / 0.13) ** 2).sum(1) / 2)
    posterior = fit(prior, features, values[None], np.full((1, 2), 0.13**-2))
    assert prior.moments[0] == pytest.approx(weights.mean(0), abs=0.003)
    assert posterior.mean[0] == pytest.approx(np.average(weights, 0, likelihood), abs=0.02)
