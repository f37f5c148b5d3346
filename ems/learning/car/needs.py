"""How much energy the car takes in a stay."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ems.learning.arrays import Floats
from ems.learning.car.stays import Stay, weights
from ems.model.time import HOUR

_KWH = np.geomspace(0.25, 250, 128)
_HALF_LIFE = 60.0  # stays
_LATELY, _LATELY_HALF_LIFE = 3.0, 4.0  # the last few count extra: winter, or a longer way to work
_BLUR = 0.12  # of one stay's energy, as a share of it
_WIDE = 0.5  # the blur of an unusual day, and of the configured energy, which counts as one stay
_UNUSUAL = 0.05  # the share of such days
_ROUNDS = 4
_BRIEF = 7 * HOUR
_DOUBT = 2.0  # stays, that brief and long ones differ


@dataclass(frozen=True, slots=True)
class Needs:
    """The chance of each amount in `_KWH`: in any stay, in a brief one and in a long one.

    Many drivers top up between errands, and stay for the night when the battery is low.
    """

    overall: Floats
    brief: Floats
    long: Floats

    @classmethod
    def fit(cls, stays: Sequence[Stay], guess_kwh: float) -> Self:
        kwh = np.array([stay.kwh for stay in stays])
        full = np.array([stay.full for stay in stays], dtype=bool)
        brief = np.array([stay.ended - stay.arrived < _BRIEF for stay in stays], dtype=bool)
        like = (1 - _UNUSUAL) * _blurred(kwh[full], _BLUR) + _UNUSUAL * _blurred(kwh[full], _WIDE)
        greater = np.minimum(kwh[~full, None], _KWH[-1]) <= _KWH

        def chances(prior: Floats, weight: Floats) -> Floats:
            """A car that left unfilled needed at least what it got.

            Its weight is shared among the greater amounts, as likely as they are: Efron's
            redistribution to the right. Otherwise each shortfall would teach that less is needed.
            """
            counts = known = prior + weight[full] @ like
            for _ in range(_ROUNDS):
                counts = known + counts * (weight[~full] / (greater @ counts) @ greater)
            shares: Floats = counts / counts.sum()
            return shares

        weight = weights(stays, _HALF_LIFE) + _LATELY * weights(stays, _LATELY_HALF_LIFE)
        overall = chances(_blurred(np.array([guess_kwh]), _WIDE)[0], weight)
        return cls(overall, *(chances(_DOUBT * overall, weight * kind) for kind in (brief, ~brief)))

    def beyond(self, kwh: Floats, lengths: Floats) -> Floats:
        """The chance that it takes more, as `[length of the stay, amount]`. Never quite zero."""
        brief, long = (
            np.interp(kwh, _KWH, kind[::-1].cumsum()[::-1]) for kind in (self.brief, self.long)
        )
        chances: Floats = np.where(lengths[:, None] < _BRIEF, brief, long)
        return chances

    def quantile(self, share: float) -> float:
        return float(np.interp(share, self.overall.cumsum(), _KWH))


def _blurred(kwh: Floats, width: float) -> Floats:
    """For each amount, a log-normal bell around it that sums to 1."""
    bells = np.exp(-0.5 * (np.log(_KWH / kwh.clip(_KWH[0], _KWH[-1])[:, None]) / width) ** 2)
    shares: Floats = bells / bells.sum(axis=1, keepdims=True)
    return shares
