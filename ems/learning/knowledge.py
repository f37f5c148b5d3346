"""What it is worth to hear one more opinion: the knowledge gradient of Frazier, Powell and Dayanik.

An opinion of one outcome moves the belief about every outcome that shares a cause with it. It is
worth what jobs would then gain by moving to a better start, on average over what might be said.
"""

import numpy as np

from ems.learning.arrays import Floats
from ems.learning.regression import Posterior

# Four equally likely things to hear, in standard deviations from what is expected.
_HEARD = np.array([-1.37, -0.35, 0.35, 1.37])


def gain_per_job(
    belief: Posterior, heard: Floats, noise: float, jobs: Floats, bills: Floats, gamma: float
) -> Floats:
    """The expected gain in money, for an opinion of each outcome in `heard[outcome, cause]`.

    `jobs[job, start, cause]` and `bills[job, start]` stand for the jobs to come.
    """
    weights, covariance = belief.mean[0], belief.covariance[0]
    minded = jobs @ weights
    related = heard @ covariance
    spread = np.sqrt((related * heard).sum(-1) + noise**2)
    # For each standard deviation heard, a belief moves by its covariance over that deviation.
    moves = (related / spread[:, None]) @ jobs.reshape(-1, len(weights)).T
    moves = moves.reshape(len(heard), 1, *bills.shape) * _HEARD[:, None, None]
    costs = bills + gamma * np.maximum(minded + moves, 0)  # [outcome, heard, job, start]
    present_choice = (bills + gamma * np.maximum(minded, 0)).argmin(-1)
    unchanged = costs[..., np.arange(len(bills)), present_choice]
    gain: Floats = (unchanged - costs.min(-1)).mean((1, 2))
    return gain
