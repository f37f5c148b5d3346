"""How bold to be. Experiments are paid for out of what earlier ones have saved."""

import math
from dataclasses import dataclass

_CURIOUS, _CAUTIOUS = 1.9, -1.5  # the most and the least daring
_SETTLED = 0.15  # the share of its curiosity that a device keeps, however well it is known
_WORTHWHILE = 0.073  # where jobs can save less than this, curiosity is less too
_CREDIT = 0.065  # so much may be risked before caution sets in
_INCOME = 0.12  # the share of what a job might have saved that keeps curiosity alive
_RICHEST, _POOREST = 2.3, -2.1
_SHOCKED = -1.6
# One bad rating outweighs a small bill, so it is shy until bills reach about `_ACQUAINTED`.
# What a job could save counts `_TEMPTING` times as much: a clear saving is taken on day one.
_SHY, _ACQUAINTED, _TEMPTING = 1.9, 4.5, 23
_REMEMBERED = 20  # jobs


@dataclass
class Purse:
    """Sums are in one-star jobs, which makes them independent of the currency."""

    balance: float = 0.0
    at_stake: float = 0.0  # what a job could usually save, whatever people mind
    jobs: int = 0
    billed: float = 0.0  # for all those jobs, had they run on time

    def daring(self, opinions: int, could_save: float) -> float:
        """For a device with so many opinions. Below zero it is caution."""
        seen = min(self.jobs, _REMEMBERED)
        at_stake = (self.at_stake * seen + could_save) / (seen + 1)
        curiosity = _CURIOUS + 0.96 * min(math.log(at_stake / _WORTHWHILE + 1e-3), 0)
        curiosity *= _SETTLED + (1 - _SETTLED) / (1 + opinions / 33)
        # A debt weighs most in the first weeks, when a household decides whether to keep us.
        debt = min(self.balance + _CREDIT, 0) * (0.66 + 2.1 / (1 + self.jobs / 8))
        shyness = _SHY * math.exp(-(((self.billed + _TEMPTING * could_save) / _ACQUAINTED) ** 2))
        return max(curiosity + debt - shyness, _CAUTIOUS)

    def settle(self, gain: float, could_save: float, bill: float) -> None:
        """A job has run."""
        self.jobs += 1
        self.billed += abs(bill)
        self.at_stake += (could_save - self.at_stake) / min(self.jobs, _REMEMBERED)
        self.earn(gain + _INCOME * could_save)

    def earn(self, amount: float) -> None:
        self.balance = min(max(self.balance + amount, _POOREST), _RICHEST)

    def shock(self) -> None:
        """The taste seems to have changed, so what was safe may not be."""
        self.balance = min(self.balance, _SHOCKED)
