"""How much energy the car takes in a stay."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ems.learning.arrays import Floats
from ems.learning.car.stays import Stay, weights

_KWH = np.geomspace(0.25, 250, 128)
_HALF_LIFE = 60.0  # stays
_BLUR = 0.12  # of one stay's energy, as a share of it
_WIDE = 0.5  # the blur of an unusual day, and of the configured energy, which counts as one stay
_UNUSUAL = 0.05  # the share of such days
_ROUNDS = 4


@dataclass(frozen=True, slots=True)
class Needs:
    chances: Floats  # of each amount in `_KWH`

    @classmethod
    def fit(cls, stays: Sequence[Stay], guess_kwh: float) -> Self:
        """A car that left unfilled needed at least what it got.

        Its weight is shared among the greater amounts, as likely as they are: Efron's
        redistribution to the right. Otherwise each shortfall would teach that less is needed.
        """
        kwh = np.array([stay.kwh for stay in stays])
        full = np.array([stay.full for stay in stays], dtype=bool)
        weight = weights(stays, _HALF_LIFE)
        like = (1 - _UNUSUAL) * _blurred(kwh[full], _BLUR) + _UNUSUAL * _blurred(kwh[full], _WIDE)
        known = _blurred(np.array([guess_kwh]), _WIDE)[0] + weight[full] @ like
        greater = np.minimum(kwh[~full, None], _KWH[-1]) <= _KWH
        chances = known
        for _ in range(_ROUNDS):
            chances = known + chances * (weight[~full] / (greater @ chances) @ greater)
        return cls(chances / chances.sum())

    def beyond(self, kwh: Floats) -> Floats:
        """The chance that it takes more than each amount. Never quite zero."""
        chances: Floats = np.interp(kwh, _KWH, self.chances[::-1].cumsum()[::-1])
        return chances

    def quantile(self, share: float) -> float:
        return float(np.interp(share, self.chances.cumsum(), _KWH))


def _blurred(kwh: Floats, width: float) -> Floats:
    """For each amount, a log-normal bell around it that sums to 1."""
    bells = np.exp(-0.5 * (np.log(_KWH / kwh.clip(_KWH[0], _KWH[-1])[:, None]) / width) ** 2)
    shares: Floats = bells / bells.sum(axis=1, keepdims=True)
    return shares
