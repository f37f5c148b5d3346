"""What a household might mind about a job, and how likely that is before it has said anything."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ems.learning.arrays import Floats, is_weekend, running_sum
from ems.learning.regression import Prior
from ems.model.time import DAY, HOUR

Ending = Literal["done", "cancelled", "self"]  # the paper's U_r, U_c and U_e

_QUARTER = HOUR / 4
_HOURS = np.arange(96) / 4


def _during(start: float, end: float, hours: Floats = _HOURS) -> Floats:
    """One within these hours of the day, with edges an hour wide."""
    half = (end - start) % 24 / 2
    distance = np.abs((hours - start - half + 12) % 24 - 12)
    return np.clip(half + 0.5 - distance, 0, 1)


_NIGHTS = [(22.0, 7.0), (23.0, 6.0), (20.0, 8.0)]
_RUNNING = np.array([_during(*span) for span in _NIGHTS + [(h, h + 4) for h in range(0, 24, 2)]]).T
_RUNNING_SUMS = running_sum(np.tile(_RUNNING, (2, 1)))
_FINISHING = np.array([_during(h, h + 3) for h in range(24)]).T


class _Group(NamedTuple):
    """The prior for some causes, in the order of their features."""

    causes: int
    chance: float  # that the household minds each
    size: float  # how much, if so
    otherwise: float = 0.0006


_ALWAYS = {
    "done": _Group(1, 0.028, 0.2),
    "cancelled": _Group(1, 0.3, 1.0),
    "self": _Group(1, 0.7, 0.7),
}
_BY_THE_CLOCK = [
    _Group(1, 0.23, 0.6),  # running at night
    _Group(2, 0.044, 0.5),  # in a shorter or a longer one
    _Group(12, 0.039, 0.14),  # running in some four hours of the day
    _Group(24, 0.0037, 0.14),  # finishing in some three
    _Group(2, 0.023, 0.3),  # lateness at the weekend, and on weekdays
]


@dataclass(frozen=True, slots=True)
class Outcomes:
    """Ways in which a job could end, one for each element."""

    late: Floats  # past its target, in the unit of the knots; negative if early
    urgent: Floats
    start: Floats | None = None  # by `wall_clock`
    length: Floats | None = None
    chosen: Floats | None = None  # one where the manager picked the hour, zero where a person did


class Causes:
    """Turns outcomes into features. Each feature is one cause of dissatisfaction."""

    def __init__(self, ending: Ending, late: Floats, early: Floats, *, clock: bool = False) -> None:
        """`late` and `early` are knots from zero up: the delays that can be told apart."""
        self._late, self._early, self._clock = late, early, clock
        self._span = min(max(late[-1], early[-1], 1.0), 12.0)
        self._knots = np.concatenate((-early[:0:-1], late))
        groups = [
            _ALWAYS[ending],
            _Group(1, 0.13, 0.35, otherwise=0.074),  # lateness: nearly everyone minds it a little
            _Group(1, 0.11, 0.6),  # any wait at all
            _Group(1, 0.3, 0.2),  # earliness
            _Group(
                len(late) + len(early) - 2, *((0.3, 0.6) if ending == "cancelled" else (0.25, 0.13))
            ),
            _Group(1, 0.95, 1.0),  # any wait of an urgent job
            _Group(2, 0.3, 0.5),  # its lateness and earliness
            *(_BY_THE_CLOCK if clock else [_Group(2 * len(self._knots), 0.03, 0.5)]),
        ]
        _, chance, size, otherwise = np.repeat(groups, [group.causes for group in groups], axis=0).T
        self.prior = Prior(np.stack((1 - chance, chance), -1), np.stack((otherwise, size), -1))

    def of(self, outcomes: Outcomes) -> Floats:
        """The features, as `[outcome, cause]`."""
        late = np.maximum(outcomes.late, 0)[:, None]
        early = np.maximum(-outcomes.late, 0)[:, None]
        urgent = outcomes.urgent[:, None]
        trends = np.hstack(
            (late / self._span, -np.expm1(-6 * late / self._span), early / self._span)
        )
        columns = [np.ones_like(late), trends, _ramps(late, self._late), _ramps(early, self._early)]
        columns += [urgent * trends[:, [1, 0, 2]]]
        if self._clock:
            columns += _by_the_clock(outcomes, trends[:, :1])
        else:
            at_knot = np.abs(outcomes.late[:, None] - self._knots) < 0.5
            columns += [at_knot * urgent, at_knot * (1 - urgent)]
        return np.hstack(columns)


def _ramps(amount: Floats, knots: Floats) -> Floats:
    return np.minimum(np.maximum((amount - knots[:-1]) / (knots[1:] - knots[:-1]), 0), 1)


def _by_the_clock(outcomes: Outcomes, delay: Floats) -> list[Floats]:
    start, length, chosen = outcomes.start, outcomes.length, outcomes.chosen
    assert start is not None and length is not None and chosen is not None
    first = (start % DAY // _QUARTER).astype(int)
    count = np.minimum(np.ceil(length / _QUARTER), 96).astype(int)
    running = (_RUNNING_SUMS[first + count] - _RUNNING_SUMS[first]) / count[:, None]
    finishing = _FINISHING[(first + count) % 96]
    weekend = is_weekend(start)[:, None]
    return [
        running * chosen[:, None],
        finishing * chosen[:, None],
        delay * weekend,
        delay * ~weekend,
    ]
