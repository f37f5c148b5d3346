"""The device MDP, and the four claims of the paper's Theorem 1."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.learning.mdp import DeviceMdp, Instance
from simulators.paper.experiment import load_instance


@st.composite
def instances(draw):
    """Instances that meet the theorem's conditions."""
    dice = np.random.default_rng(draw(st.integers(0, 10**6)))
    prices, window, idle, priorities = (draw(st.integers(low, 3)) for low in (1, 0, 0, 1))
    elapsed = np.arange(-window, window + 1)
    shape = priorities, len(elapsed)
    return Instance(
        prices=dice.uniform(1, 20, prices).tolist(),
        price_chain=dice.dirichlet(np.ones(prices), prices).tolist(),
        window=window,
        idle_window=idle,
        alpha=draw(st.sampled_from([0.8, 0.99, 0.9995])),
        energy=dice.uniform(0.5, 2),
        p_request=dice.uniform(0.05, 1, idle + 1).tolist(),
        p_cancel=[*dice.uniform(0, 0.9, 2 * window), 1],
        u_request=(dice.uniform(0.1, 3, shape) * (elapsed != 0)).tolist(),
        u_cancel=(dice.uniform(0.1, 3, shape) * (elapsed >= 0)).tolist(),
        u_self=dice.uniform(0.1, 3, idle + 1).tolist(),
    )


gammas = st.floats(0, 100)


@given(instances(), gammas)
def test_the_baselines_value_does_not_depend_on_gamma(instance, gamma):
    mdp = DeviceMdp(instance)
    assert mdp.potential(gamma).v_base == pytest.approx(mdp.potential(0).v_base)


@given(instances())
def test_the_baseline_is_optimal_beyond_some_gamma(instance):
    assert DeviceMdp(instance).potential(1e7).rdrp == pytest.approx(0, abs=1e-6)


@given(instances(), gammas, gammas)
def test_the_potential_never_grows_with_gamma(instance, first, second):
    low, high = (DeviceMdp(instance).potential(gamma) for gamma in sorted((first, second)))
    assert high.drp <= low.drp + 1e-6
    assert high.rdrp <= low.rdrp + 1e-9


@given(instances())
def test_at_gamma_zero_the_whole_bill_can_be_saved(instance):
    assert DeviceMdp(instance).potential(0).rdrp == pytest.approx(1)


@given(instances(), gammas, st.integers(0, 1000))
def test_no_policy_beats_the_optimal_one(instance, gamma, seed):
    mdp = DeviceMdp(instance)
    policy = np.random.default_rng(seed).random(mdp.baseline.shape) < 0.5
    assert mdp.value_of(policy, gamma) >= mdp.potential(gamma).v_opt - 1e-6


@pytest.mark.parametrize(
    ("gamma", "v_opt", "rdrp"),
    [
        (0, 0, 1),
        (1, 688.975, 0.81132),
        (3, 1986.167, 0.45608),
        (4.4, 2539.332, 0.30459),
        (20, 3623.0, 0.00782),
    ],
)
def test_the_example_matches_a_separate_implementation(gamma, v_opt, rdrp):
    exact = DeviceMdp(load_instance(None)).potential(gamma)
    assert (exact.v_base, exact.v_opt, exact.rdrp) == pytest.approx(
        (3651.568, v_opt, rdrp), abs=1e-3
    )
