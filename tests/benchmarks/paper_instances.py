"""`model-q` on instances other than the paper's example.

python -m tests.benchmarks.paper_instances [RUNS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from ems.learning.mdp import DeviceMdp, Instance
from simulators.paper.agents import ModelQAgent
from simulators.paper.experiment import load_instance, mean_cost

GAMMAS = (1, 4, 10, 20)


def instances():
    example, dice = load_instance(None).model_dump(), np.random.default_rng(0)

    def scaled(factor, *keys):
        return {key: (factor * np.array(example[key])).tolist() for key in keys}

    tastes, late = ("u_request", "u_cancel", "u_self"), np.arange(-6, 7)
    changes = {
        "example": {},
        "twice as picky": scaled(2, *tastes),
        "a fifth as picky": scaled(0.2, *tastes),
        "a tenth of every sum": scaled(0.1, "prices", *tastes),
        "likes self-starts": scaled(0.1, "u_self") | {"prices": [2, 10, 15, 30]},
        "ragged taste": {
            "u_request": (dice.uniform(0, 2, (2, 9)) * (np.arange(9) != 4)).tolist(),
            "u_cancel": (dice.uniform(1, 6, (2, 9)) * (np.arange(9) >= 4)).tolist(),
        },
        "wider, three priorities": {
            "window": 6,
            "p_cancel": [0.01] * 6 + [0.03] * 6 + [1],
            "u_request": [(g * 0.08 * np.abs(late)).tolist() for g in (1, 2, 4)],
            "u_cancel": [(g * (2 + late / 3) * (late >= 0)).tolist() for g in (1, 2, 4)],
        },
    }
    return {name: Instance(**example | change) for name, change in changes.items()}


def measure(instance, gamma, runs):
    mdp = DeviceMdp(instance)
    exact = mdp.potential(gamma)
    cost = mean_cost(mdp, ModelQAgent(mdp.space, gamma, runs), gamma, runs, seed=0)
    return f"{exact.improvement(cost):7.3f} of {exact.rdrp:.3f}"


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 200
    print(f"{'RI of RDRP at γ':26}" + "".join(f"{gamma:>16}" for gamma in GAMMAS))
    with ProcessPoolExecutor() as pool:
        for name, instance in instances().items():
            figures = pool.map(measure, [instance] * 4, GAMMAS, [runs] * 4)
            print(f"{name:26}" + "".join(figures), flush=True)
