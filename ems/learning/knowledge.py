"""What it is worth to hear one more opinion: the knowledge gradient of Frazier, Powell and Dayanik.

An opinion of one outcome moves the belief about every outcome that shares a cause with it. It is
worth what jobs would then gain by moving to a better start, on average over what might be said.
"""

import numpy as np

from ems.learning.arrays import Floats
from ems.learning.regression import Posterior

# Four equally likely things to hear, in standard deviations from what is expected.
_HEARD = -1.37, -0.35, 0.35, 1.37


def gain_per_job(
    belief: Posterior, heard: Floats, noise: float, jobs: Floats, bills: Floats, gamma: float
) -> Floats:
    """The expected gain in money, for an opinion of each outcome in `heard[outcome, cause]`.

    `jobs[job, start, cause]` and `bills[job, start]` stand for the jobs to come.
    """
    weights, covariance = belief.mean[0], belief.covariance[0]
    related = heard @ covariance
    spread = np.sqrt((related * heard).sum(-1) + noise**2)
    minded = gamma * (jobs @ weights)
    # For each standard deviation heard, a belief moves by its covariance over that deviation.
    moves = jobs.reshape(-1, len(weights)) @ (gamma * related.T / spread)
    moves = moves.reshape(*bills.shape, len(heard))  # [job, start, outcome]
    present_choice = (bills + np.maximum(minded, 0)).argmin(-1)
    gain = np.zeros(len(heard))
    for deviations in _HEARD:
        costs = np.maximum(minded[..., None] + deviations * moves, 0) + bills[..., None]
        gain += (costs[np.arange(len(bills)), present_choice] - costs.min(1)).mean(0)
    return gain / len(_HEARD)
