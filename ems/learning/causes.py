"""What a household might mind about a job, and how likely that is before it has said anything."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ems.learning.arrays import Floats, is_weekend, running_sum
from ems.learning.regression import Prior
from ems.model.time import DAY, HOUR

Ending = Literal["done", "cancelled", "self"]  # the paper's U_r, U_c and U_e

T = dict(
    lin=0.35,
    con=0.1,
    step=0.04,
    stepsz=0.4,
    night=0.2,
    run=0.01,
    fin=0.02,
    slight=0.002,
    base=0.05,
    cell=0.03,
)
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
        steps = len(late) + len(early) - 2
        always = {"done": (0.05, 0.2), "cancelled": (0.3, 1.0), "self": (0.7, 0.7)}[ending]
        # (how many, the chance that each is minded, and by how much if so)
        groups = [
            (1, *always),
            (1, T["lin"], 0.4),
            (1, T["con"], 0.6),
            (1, 0.3, 0.2),
            (steps, T["step"], T["stepsz"]),
        ]
        groups += [(1, 0.95, 1.0), (2, 0.3, 0.5)]
        if ending == "cancelled":
            groups[4] = (steps, 0.3, 0.6)
        if clock:
            groups += [
                (1, T["night"], 0.6),
                (2, T["night"] / 5, 0.5),
                (12, T["run"], 0.5),
                (24, T["fin"], 0.5),
            ]
            groups += [(2, 0.03, 0.3)]
        else:
            groups += [(2 * len(self._knots), T["cell"], 0.5)]
        counts, chance, size = np.array(groups).T
        chance, size = (np.repeat(column, counts.astype(int)) for column in (chance, size))
        slight = np.full(len(size), T["slight"])
        slight[1] = T["base"]  # nearly everyone minds a long wait a little
        self.prior = Prior(np.stack((1 - chance, chance), -1), np.stack((slight, size), -1))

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
