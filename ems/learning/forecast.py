"""Prices that are not yet published: a daily shape, a fading surprise, and the spread around it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ems.learning.arrays import Floats, is_weekend
from ems.model.time import DAY, HOUR

SLOT = HOUR / 4
PER_DAY = 96
HISTORY = 28 * DAY
STATES = 9

_HALF_LIFE_DAYS = 7.0
_LEVEL_SLOTS = 48  # the day's level is the mean surprise over this many slots
_LEVEL_FADES = 24 * HOUR
_LADDER = np.linspace(-1, 1, STATES) * np.sqrt(STATES - 1)


@lru_cache(maxsize=16)
def price_chain(persistence: float) -> Floats:
    """Rouwenhorst's Markov chain on `_LADDER`, whose steps have this autocorrelation."""
    stay = (1 + persistence) / 2
    rows = []
    for state in range(STATES):
        row = np.ones(1)
        for bit in range(STATES - 1):
            row = np.convolve(row, (1 - stay, stay) if bit < state else (stay, 1 - stay))
        rows.append(row)
    return np.array(rows)


@lru_cache(maxsize=16)
def _drift(persistence: float) -> Floats:
    """The chance of each state, for each of the first steps away from the middle one."""
    rows = [np.eye(STATES)[STATES // 2]]
    for _ in range(63):
        rows.append(rows[-1] @ price_chain(persistence))
    return np.array(rows)


@dataclass(frozen=True, slots=True)
class Forecast:
    """Fitted in asinh space: linear for usual prices, logarithmic for spikes, fine with negatives."""

    centre: float
    scale: float
    shape: Floats  # [weekend, slot of day]
    spread: Floats  # [slot of day]
    persistence: float  # of a surprise, from slot to slot

    @classmethod
    def fit(cls, wall: Floats, prices: Floats) -> "Forecast":
        """From known quarter-hour prices, in order, and their `wall_clock` times."""
        low, centre, high = np.percentile(prices, (25, 50, 75))
        scale = max(high - low, float(np.std(prices)) / 4, 1e-9)
        values = np.arcsinh((prices - centre) / scale)
        slot, weekend = _slot_of_day(wall), is_weekend(wall)
        weight = 0.5 ** ((wall[-1] - wall) / DAY / _HALF_LIFE_DAYS)
        shape = np.array(
            [_by_slot(slot, values, weight * np.where(weekend == w, 1, 0.4), 1) for w in (0, 1)]
        )
        surprise = values - shape[weekend.astype(int), slot]
        level = np.convolve(surprise, np.full(_LEVEL_SLOTS, 1 / _LEVEL_SLOTS))[: len(surprise)]
        quick = surprise - level
        hourly = float(quick[4:] @ quick[:-4]) / max(float(quick @ quick), 1e-12)
        persistence = round(min(max(hourly, 0.2), 0.95) ** 0.25, 2)
        spread = np.sqrt(_by_slot(slot, quick**2, weight, 8))
        return cls(float(centre), scale, shape, spread, persistence)

    def surprise(self, wall: Floats, prices: Floats) -> tuple[float, float]:
        """How far the latest prices stand above the shape: for hours past, and beyond that now."""
        off = np.arcsinh((prices - self.centre) / self.scale) - self._usual(wall)
        level = float(off[-_LEVEL_SLOTS:].sum()) / _LEVEL_SLOTS
        return level, float(off[-1]) - level

    def levels(self, wall: Floats, ahead: Floats, surprise: tuple[float, float]) -> Floats:
        """Prices as `[time, state]`, for times that are `ahead` seconds past the last known."""
        level, quick = surprise
        path = self._usual(wall) + level * np.exp(-ahead / _LEVEL_FADES)
        path += quick * self.persistence ** (ahead / SLOT)
        around = self.spread[_slot_of_day(wall), None] * _LADDER
        return self.centre + self.scale * np.sinh(path[:, None] + around)

    def chain(self, step: float) -> Floats:
        return price_chain(self.persistence ** (step / SLOT))

    def mean(self, levels: Floats, certain: int, step: float) -> Floats:
        """The expected price in each slot, if the state leaves the middle after `certain` slots."""
        steps = np.clip(np.arange(len(levels)) + 1 - certain, 0, 63)
        mean: Floats = (levels * _drift(self.persistence ** (step / SLOT))[steps]).sum(-1)
        return mean

    def _usual(self, wall: Floats) -> Floats:
        usual: Floats = self.shape[is_weekend(wall).astype(int), _slot_of_day(wall)]
        return usual


def _slot_of_day(wall: Floats) -> np.typing.NDArray[np.int64]:
    return (wall % DAY // SLOT).astype(np.int64)


def _by_slot(
    slot: np.typing.NDArray[np.int64], values: Floats, weight: Floats, reach: int
) -> Floats:
    """The weighted mean for each slot of the day and its neighbours; the overall one if unseen."""
    kernel = np.bartlett(2 * reach + 3)[1:-1]

    def smooth(amounts: Floats) -> Floats:
        sums = np.bincount(slot, amounts, PER_DAY)
        return np.convolve(np.tile(sums, 3), kernel, "same")[PER_DAY : 2 * PER_DAY]

    overall = float(np.average(values, weights=weight))
    return (smooth(weight * values) + 1e-6 * overall) / (smooth(weight) + 1e-6)
