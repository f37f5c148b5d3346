"""Bellman backups for a device that waits, whether for a cheap hour or for a request."""

from typing import NamedTuple

import numpy as np

from ems.learning.arrays import Floats, running_sum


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
    leave: Floats,
    hazard: Floats,
    beyond: Floats,
    chain: Floats,
    *,
    certain: int = 0,
    discount: float = 1.0,
) -> QTable:
    """Fill a Q-table from its last step to its first. Leading axes are independent runs.

    "On" ends the wait at cost `on[step]`. Under "off" the household ends it with the chance
    `hazard[step]`, at cost `leave[step]`; otherwise the next step follows, or `beyond` after the
    last. The price state moves by `chain`, except among the first `certain` steps.
    """
    left = hazard[..., None] * leave
    stay = discount * (1 - hazard)
    if on.ndim == 2 and on.shape[1] == 1 and stay.min() > 0.9:
        return QTable(on, _on_known_prices(on[:, 0], left[:, 0], stay, beyond[0])[:, None])
    off = np.empty(np.broadcast_shapes(on.shape, left.shape))
    value = beyond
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
