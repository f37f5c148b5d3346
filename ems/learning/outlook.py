"""The prices ahead, as a learner sees them."""

from dataclasses import replace

import numpy as np

from ems.learning.arrays import Flags, Floats
from ems.model.passing import passing_value


@passing_value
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
        return len(self.chain) // 2

    def slot(self, at: float) -> int:
        return int((at - self.start + 1e-6) // self.step)

    def is_published(self, slots: int) -> bool:
        """Whether no price in so many first slots is an estimate."""
        return bool(np.count_nonzero(self.published[:slots]) == slots)

    def edges(self, slots: int) -> Floats:
        return self.start + self.step * np.arange(slots + 1.0)

    def since(self, start: float) -> "Outlook | None":
        """The same from a later slot on. None if by then an estimate would have become news."""
        if not 0 <= (passed := self.slot(start)) < self.certain:
            return None
        return replace(
            self,
            start=start,
            levels=self.levels[passed:],
            mean=self.mean[passed:],
            published=self.published[passed:],
            certain=self.certain - passed,
        )

    def bills(self, energy: Floats, starts: int) -> tuple[Floats, Floats]:
        """The bill for `energy[i]` in a run's i-th slot, by `[start, price state]` and by start."""
        slots = starts + len(energy) - 1
        mean = np.correlate(self.mean[:slots], energy)
        if self.certain >= slots:
            return mean[:, None], mean
        ahead, fixed = self.levels[:slots], self.certain
        total = energy[0] * ahead[:starts]
        for amount in energy[1:]:
            ahead = np.concatenate((ahead[1:fixed], ahead[fixed:] @ self.chain.T))
            total += amount * ahead[:starts]
        return total, mean
