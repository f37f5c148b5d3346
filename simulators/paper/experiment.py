"""Runs a learner many times over in the device MDP, and measures RI."""

from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from ems.learning.arrays import Floats, Ints
from ems.learning.mdp import DeviceMdp, Instance
from ems.model import messages
from ems.model.errors import InputError
from ems.model.text import decode
from simulators.paper.agents import Agent, ModelQAgent, QLearningAgent, Transition
from simulators.plotting import figure

AGENTS: dict[str, type[Agent]] = {"q-learning": QLearningAgent, "model-q": ModelQAgent}

_NEGLIGIBLE = 1e-5  # once the discount is down to this, later steps cannot show in RI


@dataclass(frozen=True, slots=True)
class Result:
    gamma: float
    v_base: float
    v_opt: float
    rdrp: float
    ri: dict[str, float]


def load_instance(path: Path | None) -> Instance:
    """An instance file, or the reconstruction of the paper's example."""
    try:
        with (path or files(__package__) / "instance.json").open("rb") as file:
            text = decode(file.read(messages.MAX_BYTES + 4))
        return Instance.model_validate(messages.load(text.encode()))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValidationError as error:
        first = error.errors()[0]
        parts = path, ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        raise InputError(": ".join(str(part) for part in parts if part)) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def mean_cost(mdp: DeviceMdp, agent: Agent, gamma: float, runs: int, seed: int) -> float:
    """Ṽ: the mean discounted cost of the first ⌈2 / (1 − α)⌉ episodes."""
    space, rng = mdp.space, np.random.default_rng(seed)
    episodes_left = np.full(runs, np.ceil(round(2 / (1 - space.alpha), 6)))
    prices, devices = mdp.price_chain.cumsum(-1), mdp.after_off.cumsum(-1)

    def draw(sums: Floats, uniform: Floats) -> Ints:
        drawn: Ints = (uniform[:, None] >= sums[..., :-1]).sum(-1)
        return drawn

    price, device = draw(mdp.stationary.cumsum(), rng.random(runs)), np.zeros(runs, dtype=int)
    total, discount = 0.0, 1.0
    while discount > _NEGLIGIBLE and (counting := episodes_left > 0).any():
        uniforms = rng.random((3, runs))
        on = uniforms[0] < agent.chance_of_on(price, device)
        next_price, next_device = (
            draw(prices[price], uniforms[1]),
            ~on * draw(devices[device], uniforms[2]),
        )
        cancelled = ~on & (space.priority[device] > 0) & (next_device == 0)
        felt = on * mdp.minded_on[device] + cancelled * mdp.minded_cancel[device]
        cost = on * space.prices[price] * space.energy + gamma * felt
        agent.learn(
            Transition(price, device, on, on | cancelled, felt, cost, next_price, next_device)
        )
        total += discount * float(cost @ counting)
        discount *= space.alpha
        episodes_left -= on | cancelled
        price, device = next_price, next_device
    return total / runs


def measure(instance: Instance, gamma: float, runs: int, seed: int = 0) -> Result:
    mdp = DeviceMdp(instance)
    exact = mdp.potential(gamma)
    ri = {
        name: exact.improvement(mean_cost(mdp, agent(mdp.space, gamma, runs), gamma, runs, seed))
        for name, agent in AGENTS.items()
    }
    return Result(gamma, exact.v_base, exact.v_opt, exact.rdrp, ri)


def plot(results: list[Result], title: str, path: Path) -> None:
    results = sorted(results, key=lambda result: result.gamma)
    gammas = [result.gamma for result in results]
    with figure(path, title, size=(7.5, 4.8)) as page:
        axes = page.subplots()
        axes.axhline(0, color="0.8", linewidth=1)
        axes.plot(gammas, [r.rdrp for r in results], "k--", label="RDRP: the exact limit")
        for name in AGENTS:
            axes.plot(
                gammas, [r.ri[name] for r in results], "o-", markersize=4, label=f"RI of {name}"
            )
        axes.set(
            xlabel="γ: the weight of dissatisfaction", ylabel="Share of the baseline's cost saved"
        )
        axes.legend(frameon=False)
