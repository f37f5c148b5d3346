"""`model-q`: Q-learning with a learned model, so that one rating informs every state.

The daemon runs one copy for each device; the paper's experiment runs hundreds side by side.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ems.learning import regression
from ems.learning.arrays import Flags, Floats
from ems.learning.bellman import QTable, back_up
from ems.learning.causes import Causes, Outcomes

NOISE = 0.15  # of evidence that weighs 1


class Taste:
    """Beliefs about the dissatisfaction with one kind of ending."""

    def __init__(self, causes: Causes, runs: int = 1) -> None:
        self.causes = causes
        nothing = np.zeros((runs, 0))
        no_features = np.zeros((0, len(causes.prior.size)))
        self.posterior = regression.fit(causes.prior, no_features, nothing, nothing)

    def learn(
        self, outcomes: Outcomes, felt: Floats, weight: Floats, runs: Flags | slice = slice(None)
    ) -> None:
        """Believe this evidence, as `[run, outcome]`, in place of any before."""
        features, precision = self.causes.of(outcomes), weight[runs] / NOISE**2
        belief = regression.fit(self.causes.prior, features, felt[runs], precision)
        self.posterior.mean[runs], self.posterior.covariance[runs] = belief.mean, belief.covariance

    def believe(self, outcomes: Outcomes) -> "Beliefs":
        mean, deviation = self.posterior.predict(self.causes.of(outcomes))
        return Beliefs(mean, deviation, np.sqrt(np.log1p((deviation / mean) ** 2)))


@dataclass(frozen=True, slots=True)
class Beliefs:
    """Dissatisfaction as `[run, outcome]`. It cannot be negative, so it is taken as log-normal."""

    mean: Floats
    deviation: Floats
    doubt: Floats  # the deviation of its logarithm

    def quantile(self, z: float) -> Floats:
        """The value `z` standard deviations from the median."""
        return self.mean * np.exp(z * self.doubt - self.doubt**2 / 2)

    def hope(self, daring: float | Floats) -> Floats:
        """The mean when `daring` is zero, and less where little is known.

        Self-started jobs are planned with it, and so is the paper's experiment.
        """
        return self.mean * np.exp(-daring * self.doubt)


def chance(times_happened: Floats, times_possible: Floats, usually: float | Floats) -> Floats:
    """An estimate from counts, which starts at what `usually` holds."""
    return (times_happened + usually) / (times_possible + 1)


class Leaving(NamedTuple):
    """How the household may end a wait: by a cancellation, or for an idle device by a request."""

    hazard: Floats  # the chance, as `[..., step]`
    bill: Floats | float = 0.0
    minded: Floats | None = None


class Wait(NamedTuple):
    """What the learner has estimated of the steps ahead, as `[..., step, price state]`."""

    bill: Floats  # of "on" at each step, with all that follows it
    minded: Floats  # the dissatisfaction with that, as `[..., step]`
    beyond: Floats | float
    chain: Floats
    leaving: Leaving | None = None
    certain: int = 0
    discount: float = 1.0

    def solve(self, gamma: float) -> QTable:
        """The Q-table for a cost of the bill plus γ times dissatisfaction."""
        hazard, leave, minded = self.leaving or (None, 0.0, None)
        return back_up(
            self.bill + gamma * self.minded[..., None],
            self.beyond,
            self.chain,
            hazard=hazard,
            leave=leave if minded is None else leave + gamma * minded[..., None],
            certain=self.certain,
            discount=self.discount,
        )
