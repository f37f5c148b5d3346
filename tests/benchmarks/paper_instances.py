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
        "a hundredth as picky": scaled(0.01, *tastes),
        "a tenth of the prices": scaled(0.1, "prices"),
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
    named = {name: Instance(**example | change) for name, change in changes.items()}
    return named | {f"random {seed}": random_instance(seed) for seed in range(8)}


def random_instance(seed):
    """Other sizes, prices, habits and tastes, in the shapes that the paper describes."""
    dice = np.random.default_rng([1, seed])
    between = dice.uniform
    states, window, idle, priorities = dice.integers((2, 2, 2, 1), (6, 6, 8, 4)).tolist()
    apart = np.abs(np.arange(states)[:, None] - np.arange(states))
    chain = np.exp(-apart * between(0.3, 1.5)) * between(0.5, 1.5, apart.shape)
    late, scale = np.arange(-window, window + 1) / window, np.exp(between(-1, 1))
    done = np.abs(late) ** between(0.7, 2) * np.where(late > 0, between(0.6, 2), between(0.1, 1))
    dropped = (late >= 0) * (between(0.5, 2) + late * between(0, 3))
    cancels = np.where(late < 0, 0.01, between(0.02, 0.12) * (1 + late * between(0, 4)))
    weights = scale * (1 + np.arange(priorities) * between(0.4, 1.2))
    return Instance(
        prices=sorted(between(4, 30, states)),
        price_chain=(chain / chain.sum(1, keepdims=True)).tolist(),
        window=window,
        idle_window=idle,
        alpha=0.9995,
        energy=1,
        p_request=np.linspace(between(0.02, 0.2), between(0.2, 0.6), idle + 1).tolist(),
        p_cancel=[*cancels[:-1], 1],
        u_request=np.outer(weights, done).tolist(),
        u_cancel=np.outer(weights, dropped).tolist(),
        u_self=(scale * np.linspace(between(1, 4), between(0.2, 1), idle + 1)).tolist(),
    )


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
