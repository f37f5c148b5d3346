"""The battery's Q-table over time and charge, filled by Bellman backups.

The state is (slot, load state, charge, price state), and an action is a mode. Because the table
covers loads and prices that may yet come, it stays good for hours: a decision only looks up what
each mode leaves behind, and adds what that mode costs at the live load and price.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ems.learning.arrays import FORBIDDEN, Flags, Floats, Ints
from ems.learning.battery.load import LoadOutlook
from ems.learning.battery.storage import Storage
from ems.learning.outlook import Outlook
from ems.model.battery import Mode
from ems.model.time import HOUR

LEVELS = 25

# The price forecast is fitted for a job's one start. A battery also lives on brief swings and rare
# spikes, which that fit smooths away: so its chain runs faster, and its top states reach higher.
_SWINGS = 3
_SPIKES = np.array([1, 1, 1, 1, 1, 1, 1.1, 1.5, 3])


@dataclass(frozen=True, slots=True, kw_only=True)
class Problem:
    storage: Storage
    modes: Sequence[Mode]  # "normal" first
    prices: Outlook
    earned: Floats  # [slot, price state]: for an exported kWh
    load: LoadOutlook
    margin: float  # what another mode must gain over "normal" in a slot
    allowed: Flags | None = None  # [slot, mode]


class PlannedSlot(NamedTuple):
    """A slot of the likely course."""

    start: float
    mode: Mode
    stored: float  # at its end
    flow: float  # kWh into the battery
    price: float


def with_spikes(levels: Floats, chain: Floats) -> tuple[Floats, Floats]:
    """A forecast's market prices `[slot, price state]` and their chain, as a battery needs them."""
    if len(chain) != len(_SPIKES):
        return levels, chain
    usual = levels[:, [len(chain) // 2]]
    return usual + (levels - usual) * _SPIKES, np.linalg.matrix_power(chain, _SWINGS)


class BatteryPlan:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.levels = np.linspace(0, problem.storage.usable_kwh, LEVELS)
        self._hours = problem.prices.step / HOUR
        self._net = problem.load.kw * self._hours
        self._back_up()

    def costs(
        self, slot: int, stored: float, chances: Floats, net_kw: Floats, buy: float, sell: float
    ) -> Floats:
        """The Q-value of each mode, if each of `net_kw` is equally likely in this slot."""
        storage, net = self.problem.storage, net_kw * self._hours
        flow = storage.flow(stored, storage.wishes(self.problem.modes, net, self._hours))
        grid = net + flow
        now = np.where(grid > 0, buy, sell) * grid - storage.wear * np.minimum(flow, 0)
        later = np.interp(stored + storage.rise(flow), self.levels, self._left(slot, chances, buy))
        costs: Floats = (now + later).sum(-1) / len(net)
        return costs

    def course(self, slot: int, stored: float, chances: Floats, mode: Mode) -> list[PlannedSlot]:
        """What follows `mode` now, if loads and prices turn out as expected."""
        problem, steps = self.problem, []
        prices, storage = problem.prices, problem.storage
        for k in range(slot, len(self.q)):
            net = float(chances @ self._net[k].mean(-1))
            if k > slot:
                mode = self._likely_mode(k, stored, chances, net)
            flow, stored = storage.step(mode, stored, net, self._hours)
            start = prices.start + k * prices.step
            steps.append(PlannedSlot(start, mode, stored, flow, float(prices.mean[k])))
            chances = chances @ problem.load.chain
        return steps

    def _likely_mode(self, slot: int, stored: float, chances: Floats, net: float) -> Mode:
        """The best in the table, unless "normal" would do the same at the expected load."""
        position = stored / float(self.levels[1])
        nearness = np.maximum(1 - np.abs(np.arange(LEVELS) - position), 0)
        mode = self.problem.modes[int((chances @ (self.q[slot] @ nearness)).argmin())]
        step = partial(self.problem.storage.step, stored=stored, net=net, hours=self._hours)
        return "normal" if step(mode) == step("normal") else mode

    def _left(self, slot: int, chances: Floats, buy: float) -> Floats:
        """The expected cost after this slot, for each level of charge that it ends with."""
        later = self._later[slot]
        if (states := later.shape[-1]) > 1:  # the price state is read from the price
            position = float(np.interp(buy, self.problem.prices.levels[slot], np.arange(states)))
            if slot < self.problem.prices.certain:
                position = states // 2
            low = min(int(position), states - 2)
            later = later[..., low : low + 2] @ np.array([[low + 1 - position], [position - low]])
        left: Floats = chances @ later[..., 0]
        return left

    def _back_up(self) -> None:
        problem, prices = self.problem, self.problem.prices
        slots, states, _ = self._net.shape
        wishes = problem.storage.wishes(problem.modes, self._net, self._hours)
        amounts = self._amounts(wishes).reshape(slots, -1, 3)
        buy = prices.levels[:slots]
        rates = np.stack((buy, problem.earned[:slots], np.ones_like(buy)), 1)
        moves, reached = self._moves(wishes)

        self.q = np.empty((slots, states, len(problem.modes), LEVELS))  # at the usual price
        self._later: list[Floats] = []
        onward = prices.chain.T.copy()
        value = np.zeros((states, LEVELS, buy.shape[1])) - self._worth_left() * self.levels[:, None]
        for k in reversed(range(slots)):
            if value.shape[-1] > 1:
                value = (value.reshape(-1, len(onward)) @ onward).reshape(value.shape)
                if k < prices.certain:
                    value = value[..., [prices.present_state]]
            width = value.shape[-1]
            later = (problem.load.chain @ value.reshape(states, -1)).reshape(value.shape)
            q = moves[k] @ later.take(reached, 1).reshape(states, len(reached), -1)
            q += (amounts[k] @ rates[k, :, :width]).reshape(q.shape)
            value = q.min(1).reshape(later.shape)
            self.q[k] = q[..., width // 2 :: width]
            self._later.append(later)
        self._later.reverse()

    def _worth_left(self) -> float:
        """Of a kWh that is still stored at the end: what it would save in a cheap hour."""
        storage, prices = self.problem.storage, np.sort(self.problem.prices.mean[: len(self._net)])
        return max(float(prices[len(prices) // 4]) - storage.wear, 0.0) * storage.efficiency

    def _amounts(self, wishes: Floats) -> Floats:
        """Mean kWh bought, kWh sold (negative) and other costs: `[slot, state, mode, level, 3]`."""
        problem, samples = self.problem, wishes.shape[-1]
        bought, grid, given = np.zeros((3, *wishes.shape[:-1], LEVELS))
        for sample in range(samples):
            flow = problem.storage.flow(self.levels, wishes[..., sample, None])
            given -= np.minimum(flow, 0)
            flow += self._net[:, :, None, sample, None]
            grid += flow
            bought += np.maximum(flow, 0)
        other = given * (problem.storage.wear / samples)
        other[:, :, 1:] += problem.margin
        if problem.allowed is not None:
            other += FORBIDDEN * ~problem.allowed[:, None, :, None]
        return np.stack((bought / samples, (grid - bought) / samples, other), -1)

    def _moves(self, wishes: Floats) -> tuple[Floats, Ints]:
        """The chance of moving by so many levels, `[slot, state, mode, move]`, and where it ends.

        A move is the same from every level, but for the ends. One that falls between two levels
        is shared between them.
        """
        rise = np.clip(self.problem.storage.rise(wishes) / self.levels[1], -LEVELS, LEVELS)
        reach = int(np.abs(rise).max()) + 1
        width, below = 2 * reach + 1, np.floor(rise)
        rows = np.arange(rise[..., 0].size).reshape(*rise.shape[:-1], 1)
        cells, size = (rows * width + reach + below.astype(int)).ravel(), rows.size * width
        upper = (rise - below).ravel()
        moves = np.bincount(cells, 1 - upper, size) + np.bincount(cells + 1, upper, size)
        reached = np.clip(np.arange(-reach, reach + 1)[:, None] + np.arange(LEVELS), 0, LEVELS - 1)
        return moves.reshape(*rise.shape[:-1], width) / rise.shape[-1], reached
