"""The prices ahead, as a learner sees them."""

from dataclasses import dataclass

import numpy as np

from ems.learning.arrays import Flags, Floats


@dataclass(frozen=True, slots=True, kw_only=True)
class Outlook:
    """What a kWh costs in each slot from the present one on.

    Where prices are estimates, they depend on a price state that starts in the middle and moves
    by `chain`. That is what gives waiting an option value.
    """

    start: float
    step: float
    levels: Floats  # [slot, price state]
    mean: Floats  # [slot]
    published: Flags
    certain: int  # the price state does not move among so many first slots
    chain: Floats
    blind: bool = False  # there are no prices at all

    @classmethod
    def of(cls, start: float, step: float, prices: Floats, *, blind: bool = False) -> "Outlook":
        """An outlook with nothing uncertain in it."""
        return cls(
            start=start,
            step=step,
            levels=prices[:, None],
            mean=prices,
            published=np.full(len(prices), not blind),
            certain=len(prices),
            chain=np.ones((1, 1)),
            blind=blind,
        )

    @property
    def present_state(self) -> int:
        return self.levels.shape[1] // 2

    def slot(self, at: float) -> int:
        return int((at - self.start + 1e-6) // self.step)

    def edges(self, slots: int) -> Floats:
        return self.start + self.step * np.arange(slots + 1.0)

    def bills(self, energy: Floats, starts: int) -> Floats:
        """The expected bill, as `[start, price state]`, of drawing `energy[i]` in the i-th slot."""
        slots = starts + len(energy) - 1
        if self.certain >= slots:
            return np.correlate(self.mean[:slots], energy)[:, None]
        ahead = self.levels[:slots]
        total = energy[0] * ahead[:starts]
        for amount in energy[1:]:
            moves = self.certain - 1
            ahead = np.vstack((ahead[1 : moves + 1], ahead[moves + 1 :] @ self.chain.T))
            total += amount * ahead[:starts]
        return total  # type: ignore[no-any-return]
