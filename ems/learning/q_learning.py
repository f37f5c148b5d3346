"""`q-learning`: the paper's Algorithm 1, for any number of independent runs at once."""

import numpy as np

from ems.learning.arrays import Flags, Floats, Ints

OFF, ON = 0, 1
EXPLORATION = 0.05  # ε
TEMPERATURE = 0.1  # η


class QLearning:
    def __init__(self, states: int, discount: float, runs: int = 1) -> None:
        self.q = np.zeros((runs, states, 2))
        self.episode = np.ones(runs)  # j
        self.discount = discount
        self._runs = np.arange(runs)

    @property
    def step_size(self) -> Floats:
        """As in the paper's experiment."""
        return 10 / (20 + self.episode)

    def chance_of_on(self, state: Ints) -> Floats:
        """Greedy with ties broken evenly, or with probability ε by Boltzmann's rule."""
        q = self.q[self._runs, state]
        advantage = q[:, OFF] - q[:, ON]
        # The softmin of two actions, as a tanh: no exponential can overflow.
        boltzmann = (1 + np.tanh(advantage / (2 * TEMPERATURE))) / 2
        chance: Floats = EXPLORATION * boltzmann + (1 - EXPLORATION) * (1 + np.sign(advantage)) / 2
        return chance

    def value(self, state: Ints) -> Floats:
        best: Floats = self.q[self._runs, state].min(-1)
        return best

    def update(self, state: Ints, action: Ints, cost: Floats, ahead: Floats, ended: Flags) -> None:
        """One temporal-difference step, where `ahead` is the value of the state that followed."""
        cell = self._runs, state, action
        self.q[cell] += self.step_size * (cost + self.discount * ahead - self.q[cell])
        self.episode += ended
