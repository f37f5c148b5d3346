"""How bold to be. Experiments are paid for out of what earlier ones have saved."""

import math
from dataclasses import dataclass

_CURIOUS, _CAUTIOUS = 1.6, -0.5  # the most and the least daring
_SETTLED = 0.3  # the share of its curiosity that a device keeps, however well it is known
_WORTHWHILE = 0.08  # where jobs can save less than this, curiosity is less too
_CREDIT = 0.15  # so much may be risked before caution sets in
_INCOME = 0.055  # the share of what a job might have saved that keeps curiosity alive
_RICHEST, _POOREST = 1.35, -1.5
_REMEMBERED = 20  # jobs


@dataclass
class Purse:
    """Sums are in one-star jobs, which makes them independent of the currency."""

    balance: float = 0.0
    at_stake: float = 0.0  # what a job could usually save, whatever people mind
    jobs: int = 0

    def daring(self, opinions: int, could_save: float) -> float:
        """For a device with so many opinions. Below zero it is caution."""
        seen = min(self.jobs, _REMEMBERED)
        at_stake = (self.at_stake * seen + could_save) / (seen + 1)
        curiosity = _CURIOUS + 0.6 * min(math.log(at_stake / _WORTHWHILE + 1e-3), 0)
        curiosity *= _SETTLED + (1 - _SETTLED) / (1 + opinions / 13)
        # A debt weighs most in the first weeks, when a household decides whether to keep us.
        debt = min(self.balance + _CREDIT, 0) * (0.6 + 4 / (1 + self.jobs / 8))
        return max(curiosity + debt, _CAUTIOUS)

    def settle(self, gain: float, could_save: float) -> None:
        """A job has run."""
        self.jobs += 1
        self.at_stake += (could_save - self.at_stake) / min(self.jobs, _REMEMBERED)
        self.earn(gain + _INCOME * could_save)

    def earn(self, amount: float) -> None:
        self.balance = min(max(self.balance + amount, _POOREST), _RICHEST)

    def shock(self) -> None:
        """The taste seems to have changed, so what was safe may not be."""
        self.balance = min(self.balance, 0.9 * _POOREST)
