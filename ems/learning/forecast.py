"""Prices that are not yet published: a daily shape, a fading surprise, and the spread around it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ems.learning.arrays import Floats, Ints, is_weekend
from ems.model.time import DAY, HOUR

SLOT = HOUR / 4
HISTORY = 28 * DAY
STATES = 9

_PER_DAY = 96
_HALF_LIFE = 8 * DAY
_OTHER_DAYS = 0.4  # the weight of weekdays in the weekend's shape, and the reverse
# Noise hides how long a surprise lasts: its correlation after one hour still holds after two.
_LASTS = 9  # slots
_FINE, _SMOOTH = 1, 6  # slots to each side, over which the daily shape is averaged
_SETTLED = 256  # steps after which the chain has forgotten where it began
_LADDER = np.linspace(-1, 1, STATES) * np.sqrt(STATES - 1)


@lru_cache(maxsize=64)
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
    rows = np.eye(STATES)[[STATES // 2]]
    while len(rows) < _SETTLED:
        rows = np.vstack((rows, rows @ np.linalg.matrix_power(price_chain(persistence), len(rows))))
    return rows


@dataclass(frozen=True, slots=True)
class Forecast:
    """Fitted in asinh space: linear for usual prices, logarithmic for spikes, and signed."""

    centre: float
    scale: float
    shape: Floats  # [weekend, slot of day]
    spread: Floats  # [slot of day]
    persistence: float  # of a surprise, from slot to slot

    @classmethod
    def fit(cls, wall: Floats, prices: Floats) -> "Forecast":
        """From known quarter-hour prices, in order, and their `wall_clock` times."""
        low, centre, high = np.sort(prices)[len(prices) * np.arange(1, 4) // 4].tolist()
        scale = max(high - low, float(np.abs(prices - centre).mean()), 1e-9)
        values = np.arcsinh((prices - centre) / scale)
        slot, weekend = _slot_of_day(wall), is_weekend(wall)
        weight = 0.5 ** ((wall[-1] - wall) / _HALF_LIFE)
        alike = (np.where(weekend == kind, 1, _OTHER_DAYS) for kind in (False, True))
        detail = _share_that_repeats(wall, values, weight)
        shape = np.array([_shape(slot, values, weight * share, detail) for share in alike])
        surprise = values - shape[weekend.astype(int), slot]
        # The surprise's correlation with that of an hour before
        hourly = float(surprise[4:] @ surprise[:-4]) / max(float(surprise @ surprise), 1e-12)
        persistence = round(min(max(hourly, 0.2), 0.95) ** (1 / _LASTS), 3)
        spread = np.sqrt(_by_slot(slot, surprise**2, weight, reach=8))
        return cls(centre, scale, shape, spread, persistence)

    def surprise(self, wall: Floats, prices: Floats) -> float:
        """How far the last of these prices stands above the shape."""
        return float(
            np.arcsinh((prices[-1] - self.centre) / self.scale) - self._usual(wall[-1:])[0]
        )

    def levels(self, wall: Floats, ahead: Floats, surprise: float) -> Floats:
        """Prices as `[time, state]`, for times that are `ahead` seconds past the last known."""
        path = self._usual(wall) + surprise * self.persistence ** (ahead / SLOT)
        around = self.spread[_slot_of_day(wall), None] * _LADDER
        levels: Floats = self.centre + self.scale * np.sinh(
            np.clip(path[:, None] + around, -20, 20)
        )
        return levels

    def chain(self, step: float) -> Floats:
        return price_chain(self.persistence ** (step / SLOT))

    def mean(self, levels: Floats, certain: int, step: float) -> Floats:
        """The expected price in each slot, if the state leaves the middle after `certain` slots."""
        steps = np.clip(np.arange(len(levels)) + 1 - certain, 0, _SETTLED - 1)
        mean: Floats = (levels * _drift(self.persistence ** (step / SLOT))[steps]).sum(-1)
        return mean

    def _usual(self, wall: Floats) -> Floats:
        usual: Floats = self.shape[is_weekend(wall).astype(int), _slot_of_day(wall)]
        return usual


def _slot_of_day(wall: Floats) -> Ints:
    return (wall % DAY // SLOT).astype(np.int64)


def _shape(slot: Ints, values: Floats, weight: Floats, detail: float) -> Floats:
    """The usual day: a smooth curve, with this share of the finer detail."""
    smooth = _by_slot(slot, values, weight, _SMOOTH)
    return smooth + detail * (_by_slot(slot, values, weight, _FINE) - smooth)


def _share_that_repeats(wall: Floats, values: Floats, weight: Floats) -> float:
    """Of a day's finer detail: all of a night tariff's steps, and little of a market's jitter.

    It is the split-half reliability, between odd and even days.
    """
    if wall[-1] - wall[0] < 2 * DAY:
        return 1.0
    slot, is_odd = _slot_of_day(wall), wall // DAY % 2 == 1
    odd, even = (
        _by_slot(slot, values, half, _FINE) - _by_slot(slot, values, half, _SMOOTH)
        for half in (weight * is_odd + 1e-9, weight * ~is_odd + 1e-9)
    )
    return max(4 * float(odd @ even) / max(float((odd + even) @ (odd + even)), 1e-12), 0.0)


def _by_slot(slot: Ints, values: Floats, weight: Floats, reach: int) -> Floats:
    """The weighted mean for each slot of the day and its neighbours; the overall one if unseen."""
    kernel = np.bartlett(2 * reach + 3)[1:-1]

    def smooth(amounts: Floats) -> Floats:
        sums = np.bincount(slot, amounts, _PER_DAY)
        return np.convolve(np.concatenate((sums[-reach:], sums, sums[:reach])), kernel, "valid")

    overall = float(weight @ values / weight.sum())
    return (smooth(weight * values) + 1e-6 * overall) / (smooth(weight) + 1e-6)
