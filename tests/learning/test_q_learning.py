import math

import numpy as np
import pytest

from ems.learning.q_learning import OFF, ON, QLearning

STATE = np.array([0])


def test_an_update_is_algorithm_ones_with_the_papers_step_sizes():
    learner = QLearning(states=2, discount=0.9)
    learner.q[0, 1] = 5, 2
    for _ in range(2):
        learner.update(
            STATE, np.array([ON]), np.array([3.0]), learner.value(STATE + 1), np.array([True])
        )
    first = 10 / 21 * (3 + 0.9 * 2)
    assert learner.q[0, 0].tolist() == pytest.approx([0, first + 10 / 22 * (4.8 - first)])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("off", "on", "chance"),
    [
        (0, 0, 0.5),
        (1.1, 1.0, 0.95 + 0.05 / (1 + math.exp(-1))),
        (1e6, 1e6 + 0.1, 0.05 / (1 + math.exp(1))),
        (1e300, -1e300, 1),
    ],
)
def test_exploration_is_epsilon_boltzmann_and_never_overflows(off, on, chance):
    learner = QLearning(states=1, discount=0.9)
    learner.q[0, 0, [OFF, ON]] = off, on
    assert learner.chance_of_on(STATE)[0] == pytest.approx(chance)
