"""What a household might mind about a job, and how likely that is before it has said anything."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ems.learning.arrays import Floats, is_weekend, running_sum
from ems.learning.regression import Prior
from ems.model.time import DAY, HOUR

EndingKind = Literal["done", "cancelled", "self"]  # the paper's U_r, U_c and U_e

_QUARTER = HOUR / 4
_QUARTERS = 96  # of a day
_HOURS = np.arange(_QUARTERS) / 4


def _during(start: float, end: float, edge: float = 1.0) -> Floats:
    """One within these hours of the day, with edges that are so many hours wide."""
    half = (end - start) % 24 / 2
    distance = np.abs((_HOURS - start - half + 12) % 24 - 12)
    return np.clip((half - distance) / edge + 0.5, 0, 1)


_NIGHTS = [_during(bed, up, edge=1.5) for bed in (20, 21.5, 23) for up in (5, 6.5, 8)]
_SPELLS = [_during(hour, hour + 4) for hour in range(0, 24, 2)]
_RUNNING_SUMS = running_sum(np.tile(np.array(_NIGHTS + _SPELLS).T, (2, 1)))
_SHORT_WINDOWS = [_during(hour, hour + 3) for hour in range(24)]
_LONG_WINDOWS = [_during(hour, hour + 6, edge=2) for hour in range(0, 24, 3)]
_FINISHING = np.array(_SHORT_WINDOWS + _LONG_WINDOWS).T


class _Group(NamedTuple):
    """The prior for some causes, in the order of their features."""

    causes: int
    chance: float  # that the household minds each
    size: float  # how much, if so
    otherwise: float = 0.0003


def _any_of(causes: int, chance: float, size: float) -> _Group:
    """Variants of one cause, which share its chance."""
    return _Group(causes, chance / causes, size)


def _in_a_home(ending: EndingKind, late: Floats, early: Floats) -> Prior:
    """Stars have a scale: what is minded at all costs about `size`, give or take 30%."""
    # The chance and size of what is minded about such an ending, whatever its time
    always = {"done": (0.01, 0.2), "cancelled": (0.3, 1.0), "self": (0.7, 0.7)}[ending]
    hours = np.concatenate((np.diff(late), np.diff(early)))
    groups = [
        _Group(1, *always),
        _Group(1, 0.12, 0.4, otherwise=0.07),  # lateness: nearly everyone minds it a little
        _Group(1, 0.05, 0.35),  # any wait at all
        _Group(1, 0.3, 0.2),  # earliness
        *(_Group(1, min(0.06 * span, 0.2), 0.33) for span in hours),  # patience that ends there
        _Group(1, 0.95, 1.0),  # any wait of an urgent job
        _Group(2, 0.3, 0.5),  # its lateness and earliness
        _any_of(len(_NIGHTS), 0.18, 0.55),  # running at night
        _any_of(len(_SPELLS), 0.12, 0.5),  # or in some four hours of the day
        _any_of(len(_SHORT_WINDOWS), 0.4, 0.5),  # finishing in some three hours
        _any_of(len(_LONG_WINDOWS), 0.1, 0.5),  # or some six
        _Group(2, 0.02, 0.3),  # lateness at the weekend, and on weekdays
    ]
    return _prior(groups, width=0.3)


def _in_the_paper(ending: EndingKind, late: Floats, early: Floats) -> Prior:
    """Its evaluations have no scale, so sizes are exponential; and its steps have no clock."""
    always = {"done": (0.028, 0.2), "cancelled": (0.3, 1.0), "self": (0.7, 0.7)}[ending]
    steps = len(late) + len(early) - 2
    groups = [
        _Group(1, *always),
        _Group(1, 0.13, 0.35, otherwise=0.074),
        _Group(1, 0.11, 0.6),
        _Group(1, 0.3, 0.2),
        _Group(steps, *((0.3, 0.6) if ending == "cancelled" else (0.25, 0.13))),
        _Group(1, 0.95, 1.0),
        _Group(2, 0.3, 0.5),
        _Group(2 * (steps + 1), 0.03, 0.5),  # just this delay, at each priority
    ]
    return _prior(groups, width=0.0)


def _prior(groups: list[_Group], width: float) -> Prior:
    _, chance, size, otherwise = np.repeat(groups, [group.causes for group in groups], axis=0).T
    pairs = (1 - chance, chance), (otherwise, size), (np.zeros_like(size), width * size)
    return Prior(*(np.stack(pair, -1) for pair in pairs))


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

    def __init__(
        self, ending: EndingKind, late: Floats, early: Floats, *, clock: bool = False
    ) -> None:
        """`late` and `early` are knots from zero up: the delays that can be told apart."""
        self._late, self._early, self._clock = late, early, clock
        self._span = min(max(late[-1], early[-1], 1.0), 12.0)
        self._knots = np.concatenate((-early[:0:-1], late))
        self.prior = (_in_a_home if clock else _in_the_paper)(ending, late, early)

    def of(self, outcomes: Outcomes) -> Floats:
        """The features, as `[outcome, cause]`."""
        late = np.maximum(outcomes.late, 0)[:, None]
        early = np.maximum(-outcomes.late, 0)[:, None]
        urgent = outcomes.urgent[:, None]
        lateness, earliness = late / self._span, early / self._span
        any_wait = -np.expm1(-6 * late / self._span)  # rises to one soon after the target
        columns = [np.ones_like(late), lateness, any_wait, earliness]
        columns += [_ramps(late, self._late), _ramps(early, self._early)]
        columns += [urgent * any_wait, urgent * lateness, urgent * earliness]
        if self._clock:
            columns += _by_the_clock(outcomes, lateness)
        else:
            at_knot = np.abs(outcomes.late[:, None] - self._knots) < 0.5
            columns += [at_knot * urgent, at_knot * (1 - urgent)]
        return np.hstack(columns)


def _ramps(amount: Floats, knots: Floats) -> Floats:
    """A feature for each two knots, which rises from zero at the first to one at the second."""
    return np.minimum(np.maximum((amount - knots[:-1]) / (knots[1:] - knots[:-1]), 0), 1)


def _by_the_clock(outcomes: Outcomes, delay: Floats) -> list[Floats]:
    start, length, chosen = outcomes.start, outcomes.length, outcomes.chosen
    assert start is not None and length is not None and chosen is not None
    first = (start % DAY // _QUARTER).astype(int)
    count = np.minimum(np.ceil(length / _QUARTER), _QUARTERS).astype(int)
    running = (_RUNNING_SUMS[first + count] - _RUNNING_SUMS[first]) / count[:, None]
    finishing = _FINISHING[(first + count) % _QUARTERS]
    weekend = is_weekend(start)[:, None]
    return [
        running * chosen[:, None],
        finishing * chosen[:, None],
        delay * weekend,
        delay * ~weekend,
    ]
