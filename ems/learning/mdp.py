"""The paper's device MDP, for any instance, and its exact solution."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from ems.learning.arrays import Flags, Floats, Ints
from ems.learning.q_learning import OFF, ON

MAX_STATES = 3000

Chance = Annotated[float, Field(ge=0, le=1)]


class Instance(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    prices: list[float] = Field(min_length=1)
    price_chain: list[list[Chance]]
    window: int = Field(ge=0)  # W
    idle_window: int = Field(ge=0)  # Ŵ
    alpha: float = Field(gt=0, lt=1)
    energy: float = Field(gt=0)  # C
    p_request: list[Chance]
    p_cancel: list[Chance]
    u_request: list[list[float]] = Field(min_length=1)  # U_r
    u_cancel: list[list[float]]  # U_c
    u_self: list[float]  # U_e

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        prices, span, idle = len(self.prices), 2 * self.window + 1, self.idle_window + 1
        shapes = {"price_chain": (prices, prices), "p_request": (idle,), "u_self": (idle,)}
        shapes |= dict.fromkeys(("u_request", "u_cancel"), (len(self.u_request), span))
        for key, shape in (shapes | {"p_cancel": (span,)}).items():
            rows = getattr(self, key)
            rows_fit = all(len(row) == width for width in shape[1:] for row in rows)
            if len(rows) != shape[0] or not rows_fit:
                raise ValueError(f"{key} must have {' rows of '.join(map(str, shape))} numbers")
        if not np.allclose(np.sum(self.price_chain, axis=1), 1, rtol=0, atol=1e-6):
            raise ValueError("each row of price_chain must add up to 1")
        if self.p_cancel[-1] != 1:
            raise ValueError("p_cancel must end in 1: a request expires at the end of its window")
        if prices * (idle + span * len(self.u_request)) > MAX_STATES:
            raise ValueError(f"it has more than {MAX_STATES} states")
        return self


@dataclass(frozen=True)
class StateSpace:
    """All that the paper's EMS knows at the start. A device state is (s, g); g = 0 is idle."""

    prices: Floats
    window: int
    idle_window: int
    priorities: int
    alpha: float
    energy: float

    @cached_property
    def elapsed(self) -> Ints:
        span = np.arange(-self.window, self.window + 1)
        return np.concatenate((np.arange(self.idle_window + 1), np.tile(span, self.priorities)))

    @cached_property
    def priority(self) -> Ints:
        counts = [self.idle_window + 1] + [2 * self.window + 1] * self.priorities
        return np.repeat(np.arange(self.priorities + 1), counts)

    @property
    def size(self) -> int:
        return len(self.elapsed)

    @property
    def kinds_of_request(self) -> Ints:
        return np.flatnonzero((self.priority > 0) & (self.elapsed <= 0))


@dataclass(frozen=True, slots=True)
class Potential:
    v_base: float
    v_opt: float

    @property
    def drp(self) -> float:
        """The paper's demand response potential."""
        return self.v_base - self.v_opt

    @property
    def rdrp(self) -> float:
        """The same as a share of the baseline's cost."""
        return self.improvement(self.v_opt)

    def improvement(self, value: float) -> float:
        """RI: the share of the baseline's cost that a policy with this value saves."""
        return (self.v_base - value) / self.v_base if self.v_base else 0.0


class DeviceMdp:
    def __init__(self, instance: Instance) -> None:
        self.space = space = StateSpace(
            np.array(instance.prices),
            instance.window,
            instance.idle_window,
            len(instance.u_request),
            instance.alpha,
            instance.energy,
        )
        self.price_chain = np.array(instance.price_chain)
        idle = np.zeros(space.idle_window + 1)
        self.minded_on = np.concatenate((instance.u_self, np.ravel(instance.u_request)))
        self.minded_cancel = np.concatenate((idle, np.ravel(instance.u_cancel)))
        self.cancel = np.concatenate((idle, np.tile(instance.p_cancel, space.priorities)))
        # The device state after "off". "On" and cancellations lead to state 0, a new episode.
        self.after_off = np.zeros((space.size, space.size))
        for state, chance in enumerate(instance.p_request):
            self.after_off[state, space.kinds_of_request] = chance / len(space.kinds_of_request)
            self.after_off[state, min(state + 1, space.idle_window)] += 1 - chance
        for state in range(len(idle), space.size):
            self.after_off[state, 0] = self.cancel[state]
            self.after_off[state, (state + 1) % space.size] += 1 - self.cancel[state]

    @cached_property
    def stationary(self) -> Floats:
        """π_P."""
        size = len(self.price_chain)
        equations = np.vstack((self.price_chain.T - np.eye(size), np.ones(size)))
        return np.asarray(np.linalg.lstsq(equations, np.eye(size + 1)[-1], rcond=None)[0], float)

    @property
    def baseline(self) -> Flags:
        """μ_base, as "on" by `[price, device state]`: no self-start, every job at its target."""
        on = (self.space.priority > 0) & (self.space.elapsed >= 0)
        return np.tile(on, (len(self.price_chain), 1))

    def q_of(self, policy: Flags, gamma: float) -> Floats:
        """The exact Q-function of a policy, as `[price, device state, action]`."""
        space, cost = self.space, np.zeros((*policy.shape, 2))
        cost[..., ON] = space.prices[:, None] * space.energy + gamma * self.minded_on
        cost[..., OFF] = gamma * self.cancel * self.minded_cancel
        moves = np.stack((self.after_off, np.tile(np.eye(space.size)[0], (space.size, 1))), axis=1)
        chosen = moves[np.arange(space.size), policy.astype(int)]
        chain = np.einsum("pq,pde->pdqe", self.price_chain, chosen).reshape(policy.size, -1)
        paid = np.where(policy, cost[..., ON], cost[..., OFF]).ravel()
        value = np.linalg.solve(np.eye(policy.size) - space.alpha * chain, paid)
        ahead = np.einsum("dae,pe->pda", moves, self.price_chain @ value.reshape(policy.shape))
        q: Floats = cost + space.alpha * ahead
        return q

    def value_of(self, policy: Flags, gamma: float) -> float:
        """V_μ, from a new episode at the stationary price."""
        q = self.q_of(policy, gamma)[:, 0]
        return float(self.stationary @ np.where(policy[:, 0], q[:, ON], q[:, OFF]))

    def optimal(self, gamma: float) -> Flags:
        """μ*, by policy iteration."""
        policy = self.baseline
        while True:
            q = self.q_of(policy, gamma)
            gain = q[..., OFF] - q[..., ON]
            better = np.where(np.abs(gain) > 1e-9 * (1 + np.abs(q).min(-1)), gain > 0, policy)
            if (better == policy).all():
                return policy
            policy = better

    def potential(self, gamma: float) -> Potential:
        values = (self.value_of(policy, gamma) for policy in (self.baseline, self.optimal(gamma)))
        return Potential(*values)
