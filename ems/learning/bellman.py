"""Bellman backups for a device that waits, whether for a cheap hour or for a request."""

from typing import NamedTuple

import numpy as np

from ems.learning.arrays import Floats, running_sum

_SAFE_TO_MULTIPLY = 0.9  # a long product of smaller chances of staying is lost in rounding


class QTable(NamedTuple):
    """The expected cost of each action, as `[..., step, price state]`."""

    on: Floats
    off: Floats

    @property
    def value(self) -> Floats:
        return np.minimum(self.on, self.off)


def expect(chain: Floats, values: Floats) -> Floats:
    """For each price state, the mean of `values[..., price state]` one step later."""
    return (chain @ values[..., None])[..., 0]


def back_up(
    on: Floats,
    beyond: Floats | float,
    chain: Floats,
    *,
    hazard: Floats | None = None,
    leave: Floats | float = 0.0,
    certain: int = 0,
    discount: float = 1.0,
) -> QTable:
    """Fill a Q-table from its last step to its first. Leading axes are independent runs.

    "On" ends the wait at cost `on[step]`. Under "off" the household ends it with the chance
    `hazard[step]`, at cost `leave[step]`; otherwise the next step follows, or `beyond` after the
    last. The price state moves by `chain`, except among the first `certain` steps:

        off[t] = hazard[t] × leave[t] + discount × (1 − hazard[t]) × E min(on[t + 1], off[t + 1])
    """
    known = on.ndim == 2 and on.shape[1] == 1  # one run, and one price state
    waiting_is_free = hazard is None and discount == 1
    if known and waiting_is_free:  # it leads to the best later step
        off = np.empty_like(on)
        off[:-1], off[-1] = on[1:], beyond
        return QTable(on, np.minimum.accumulate(off[::-1])[::-1])
    hazard = np.zeros(on.shape[-2]) if hazard is None else hazard
    left, stay = hazard[..., None] * leave, discount * (1 - hazard)
    value = beyond + np.zeros(on.shape[-1])
    if known and stay.min() > _SAFE_TO_MULTIPLY:
        return QTable(on, _on_known_prices(on[:, 0], left[:, 0], stay, value[0])[:, None])
    off = np.empty(np.broadcast_shapes(on.shape, left.shape))
    for step in reversed(range(on.shape[-2])):
        ahead = value if step + 1 < certain else expect(chain, value)
        off[..., step, :] = left[..., step, :] + stay[..., step, None] * ahead
        value = np.minimum(on[..., step, :], off[..., step, :])
    return QTable(on, off)


def _on_known_prices(on: Floats, left: Floats, stay: Floats, beyond: float) -> Floats:
    """The same backups with no loop: with one price state, the best step to stop at is known."""
    reach = np.concatenate(([1.0], stay.cumprod()))
    spent = running_sum(reach[:-1] * left)
    total = spent + reach * np.concatenate((on, [beyond]))
    best_later = np.minimum.accumulate(total[:0:-1])[::-1]
    return (best_later - spent[:-1]) / reach[:-1]
