"""The two learners in the paper's MDP. Both are told the same, and nothing else."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ems.learning.arrays import Flags, Floats, Ints
from ems.learning.bellman import expect
from ems.learning.causes import Causes, EndingKind, Outcomes
from ems.learning.mdp import StateSpace
from ems.learning.model_q import Leaving, Taste, Wait, chance
from ems.learning.q_learning import QLearning

_EXACTNESS = 100  # an evaluation here is a number, not stars, and counts as so many ratings
_FIRST_GUESS = 0.4  # at the scale of evaluations, in bills, so that the currency does not matter


@dataclass(frozen=True, slots=True)
class Transition:
    """One step of every run."""

    price: Ints
    device: Ints
    on: Flags
    ended: Flags  # a job was done or cancelled, and `felt` is its evaluation
    felt: Floats
    cost: Floats
    next_price: Ints
    next_device: Ints


class Agent(Protocol):
    def __init__(self, space: StateSpace, gamma: float, runs: int) -> None: ...

    def chance_of_on(self, price: Ints, device: Ints) -> Floats: ...

    def learn(self, step: Transition) -> None: ...


class QLearningAgent:
    def __init__(self, space: StateSpace, gamma: float, runs: int) -> None:
        self._size = space.size
        self._learner = QLearning(len(space.prices) * space.size, space.alpha, runs)

    def chance_of_on(self, price: Ints, device: Ints) -> Floats:
        return self._learner.chance_of_on(price * self._size + device)

    def learn(self, step: Transition) -> None:
        ahead = self._learner.value(step.next_price * self._size + step.next_device)
        state = step.price * self._size + step.device
        self._learner.update(state, step.on.astype(int), step.cost, ahead, step.ended)


class Evaluations:
    """Every run's evaluations of one kind of ending, by device state, and its beliefs."""

    def __init__(self, ending: EndingKind, late: Ints, priority: Ints, runs: int) -> None:
        ends = max(late.max(), 0), -late.min()
        knots = (np.unique(np.linspace(0, end, 7).round()) for end in ends)
        self._cases = Outcomes(late.astype(float), (priority - 1) / max(priority.max() - 1, 1))
        self._taste = Taste(Causes(ending, *knots), runs)
        self._count, self._sum, self._fitted = np.zeros((3, runs, len(late)))
        self._unit = np.full((runs, 1), np.inf)
        self._beliefs = self._taste.believe(self._cases)
        self._prior = self._beliefs.mean

    def add(self, runs: Flags, case: Ints, felt: Floats) -> bool:
        """Says whether any run has met a case for the first time."""
        cell = np.flatnonzero(runs), case[runs]
        self._count[cell] += 1
        self._sum[cell] += felt[runs]
        return bool((self._count[cell] == 1).any())

    def against_prior(self) -> Floats:
        """Each run's sum of the cases that were minded at all, and of their prior means."""
        mean = self._sum / np.maximum(self._count, 1)
        return np.array([mean.sum(-1), (self._prior * (mean > 0)).sum(-1)])

    def hope(self, unit: Floats, daring: Floats) -> Floats:
        """In a home one star is the `unit`. Only runs with much more to go on are fitted again."""
        rescaled = np.abs(np.log(self._unit / unit))[:, 0] > 0.3
        if (runs := rescaled | (self._count > 8 * self._fitted).any(-1)).any():
            self._fitted[runs], self._unit[runs] = self._count[runs], unit[runs]
            felt = self._sum / np.maximum(self._count, 1) / self._unit
            self._taste.learn(self._cases, felt, _EXACTNESS * self._count, runs)
            self._beliefs = self._taste.believe(self._cases)
        hoped: Floats = self._unit * self._beliefs.hope(daring)
        return hoped


class ModelQAgent:
    """Its price model is a counted Markov chain; the rest is what a home's `model-q` is made of."""

    def __init__(self, space: StateSpace, gamma: float, runs: int) -> None:
        self._space, self._gamma, self._runs = space, gamma, np.arange(runs)
        self._idle = idle = space.idle_window + 1
        late, priority, prices = space.elapsed[idle:], space.priority[idle:], len(space.prices)
        self._done = Evaluations("done", late, priority, runs)
        self._cancelled = Evaluations("cancelled", late + 1, priority, runs)  # at the step's end
        self._unasked = Evaluations("self", np.arange(1 - idle, 1), np.ones(idle, dtype=int), runs)
        self._price_moves = np.zeros((runs, prices, prices))
        self._waited, self._left, self._requested = np.zeros((3, runs, space.size))
        self._new_episode, self._longest_idle = np.zeros((2, runs, prices))
        self._on = np.zeros((runs, prices, space.size))
        self._steps, self._planned_at, self._news = 0, 0, False
        self._plan(sweeps=8)

    def chance_of_on(self, price: Ints, device: Ints) -> Floats:
        on: Floats = self._on[self._runs, price, device]
        return on

    def learn(self, step: Transition) -> None:
        runs, device, idle = self._runs, step.device, step.device < self._idle
        requested = idle & (step.next_device >= self._idle)
        self._price_moves[runs, step.price, step.next_price] += 1
        self._waited[runs, device] += ~step.on
        self._left[runs, device] += ~step.on & (step.ended | requested)
        self._requested[runs, step.next_device] += requested
        self._news |= self._unasked.add(step.on & idle, device, step.felt)
        self._news |= self._done.add(step.on & ~idle, device - self._idle, step.felt)
        self._news |= self._cancelled.add(step.ended & ~step.on, device - self._idle, step.felt)
        self._steps += 1
        if self._steps - self._planned_at >= (3 + self._steps / 50) * (1 if self._news else 4):
            self._planned_at, self._news = self._steps, False
            self._plan(sweeps=3)

    def _hopes(self) -> list[Floats]:
        """Evaluations here have no known scale, so it is estimated, and with it the stakes."""
        endings = self._done, self._cancelled, self._unasked
        felt, expected = np.sum([ending.against_prior() for ending in endings], axis=0)[..., None]
        guess = _FIRST_GUESS * np.abs(self._space.prices).mean() * self._space.energy + 1e-9
        unit = (felt + guess) / (expected + 1)
        at_stake = np.ptp(self._space.prices) * self._space.energy / (self._gamma * unit + 1e-9)
        daring = np.clip(1.5 + 0.25 * np.log(at_stake + 1e-9), 0, 2)
        return [ending.hope(unit, daring) for ending in endings]

    def _plan(self, sweeps: int) -> None:
        """Back up requests, then idle states, and again, since each episode leads to the next."""
        space, idle, runs = self._space, self._idle, len(self._runs)
        shape = runs, space.priorities, 2 * space.window + 1
        bill, kinds = space.prices * space.energy, space.kinds_of_request
        seen = self._price_moves.sum(-1, keepdims=True)
        chain = chance(self._price_moves, seen, 1 / len(bill))
        mix = chance(
            self._requested[:, kinds], self._requested.sum(-1, keepdims=True), 1 / len(kinds)
        )
        arrives = chance(self._left[:, :idle], self._waited[:, :idle], 0.3)
        left, waited = (counts[:, idle:].reshape(shape) for counts in (self._left, self._waited))
        cancels = chance(left, waited, chance(left.sum(1), waited.sum(1), 0.1)[:, None])
        cancels[..., -1] = 1

        done, cancelled, unasked = self._hopes()

        def sweep(new_episode: Floats, longest_idle: Floats) -> tuple[Floats, Floats, Floats]:
            after = space.alpha * expect(chain, new_episode)
            waiting = Wait(
                bill=(bill + after)[:, None, None],
                minded=done.reshape(shape),
                leaving=Leaving(cancels, after[:, None, None], cancelled.reshape(shape)),
                beyond=0.0,
                chain=chain[:, None],
                discount=space.alpha,
            ).solve(self._gamma)
            request = (
                mix[..., None] * waiting.value.reshape(runs, -1, len(bill))[:, kinds - idle]
            ).sum(1)
            resting = Wait(
                bill=(bill + after)[:, None],
                minded=unasked,
                leaving=Leaving(arrives, space.alpha * expect(chain, request)[:, None]),
                beyond=longest_idle,
                chain=chain,
                discount=space.alpha,
            ).solve(self._gamma)
            on = [(t.on < t.off).reshape(runs, -1, len(bill)) for t in (resting, waiting)]
            return resting.value[:, 0], resting.value[:, -1], np.concatenate(on, axis=1)

        for _ in range(sweeps):
            first, last, on = sweep(self._new_episode, self._longest_idle)
            # With α near 1 the values' common level settles far more slowly than their differences:
            # see how much of a rise in it one sweep passes on, and jump to where it would end.
            kept = (sweep(self._new_episode + 1, self._longest_idle + 1)[0] - first).mean(
                -1, keepdims=True
            )
            rest = (first - self._new_episode).mean(-1, keepdims=True) * kept / (1 - kept)
            self._new_episode, self._longest_idle = first + rest, last + rest
        self._on = on.transpose(0, 2, 1).astype(float)
