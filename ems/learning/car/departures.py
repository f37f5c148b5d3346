"""When the car leaves: a rate for each quarter-hour of the week and each age of a stay.

The rate starts as a cautious guess. Each `Likeness` in turn then corrects it, from the broadest to
the narrowest, by the departures in moments like this one:

    rate *= (departures seen + doubt) / (departures that the rate so far expects + doubt)

That is the posterior mean of a Poisson rate with a gamma prior. A broad likeness learns from few
stays, and a narrow one takes over as its own evidence outgrows its doubt.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import Floats, Ints, wall_clock
from ems.learning.car.stays import Stay, weights
from ems.model.time import DAY, HOUR

_SLOT = HOUR / 4
_AGE_BANDS = HOUR * np.array([0, 1, 2, 3, 4.5, 7, 12, 24])  # where each begins
_GRID = _DAYS, _SLOTS, _BANDS = 7, 96, len(_AGE_BANDS)
_LONGEST = 2 * DAY  # the rest of a longer stay is a holiday, and says nothing of habits
_LEAST_PER_HOUR = 0.0003  # nobody is certain to stay


@dataclass(frozen=True, kw_only=True)
class Likeness:
    """How much a moment of a past stay says about another moment."""

    hours: float = np.inf  # the width of a bell over the time of day
    bands: float = np.inf  # and of one over the stay's age
    same_kind: float = 1.0  # the weight of other weekdays for a weekday, and so for the weekend
    other_kind: float = 1.0  # of the weekend for a weekday, and the reverse
    doubt: float = 0.5  # in departures
    half_life: float = 120.0  # in stays

    def total(self, counts: Floats) -> Floats:
        """For each cell of the grid, the sum of the counts in cells like it."""
        by_day, by_slot, by_band = self._weights
        return by_slot @ (by_day @ counts.reshape(_DAYS, -1)).reshape(_GRID) @ by_band

    @cached_property
    def _weights(self) -> tuple[Floats, Floats, Floats]:
        weekend = np.arange(_DAYS) >= 5
        by_day = np.where(weekend[:, None] == weekend, self.same_kind, self.other_kind)
        np.fill_diagonal(by_day, 1)
        hours = np.arange(_SLOTS) * _SLOT / HOUR
        hours_apart = (hours[:, None] - hours + 12) % 24 - 12
        bands_apart = np.arange(_BANDS)[:, None] - np.arange(_BANDS)
        return by_day, _bell(hours_apart / self.hours), _bell(bands_apart / self.bands)


_LIKENESSES = (
    Likeness(hours=1.5),  # people leave at some hours, and not at others
    Likeness(hours=1.5, bands=0.6),  # and at some of them only if they have just come
    Likeness(hours=1.5, other_kind=0),  # weekends differ
    Likeness(hours=0.4, other_kind=0),  # some are punctual
    Likeness(hours=1.5, other_kind=0, same_kind=0, doubt=1.5),  # Fridays may differ too
    Likeness(hours=1, other_kind=0.3, doubt=1, half_life=5),  # and so may these weeks
)
_FIRST_CAUTION = 3.0  # at first each doubt is greater by so many times itself
_CAUTION_HALF_LIFE = 8.0  # stays
_LATELY = Likeness(hours=0.5, other_kind=0.3, half_life=3)
_UNEXPECTED = 0.2  # a departure is a surprise where fewer than so many were expected lately
_QUIET_HOURS = 2.0  # with no departure, which are added to those seen lately


@dataclass(frozen=True, slots=True)
class Departures:
    per_hour: Floats  # [weekday, quarter-hour, age band]
    zone: ZoneInfo

    @classmethod
    def fit(cls, stays: Sequence[Stay], zone: ZoneInfo) -> Self:
        rate, count = _first_guess(), cache(_PastStays(stays, zone).count)
        caution = 1 + _FIRST_CAUTION * 0.5 ** (len(stays) / _CAUTION_HALF_LIFE)
        for likeness in _LIKENESSES:
            hours, departures = count(likeness.half_life)
            seen, expected = likeness.total(departures), likeness.total(hours * rate)
            doubt = caution * likeness.doubt
            rate = rate * (seen + doubt) / (expected + doubt)
        return cls(np.maximum(rate, _new_habit(rate, *count(_LATELY.half_life))), zone)

    def hazard(self, arrived: float, starts: Floats, step: float) -> Floats:
        """The chance of leaving in each slot, if the car is still there when it starts."""
        cells = _cells(wall_clock(starts, self.zone), np.maximum(starts - arrived, 0))
        return 1 - np.exp(-self.per_hour.ravel()[cells] * step / HOUR)


def _first_guess() -> Floats:
    """Anyone may leave by day, the more so soon after plugging in. Few leave in the small hours."""
    hours = np.arange(_SLOTS) * _SLOT / HOUR
    awake = np.interp(hours, [4, 7, 20.5, 24], [0.03, 1, 1, 0.03])
    by_age = 0.1 + 0.15 * np.exp(-_AGE_BANDS / (2.5 * HOUR))
    return np.broadcast_to(np.outer(awake, by_age), _GRID)


def _new_habit(rate: Floats, hours: Floats, departures: Floats) -> Floats:
    """The rate of the last few stays' surprises, which may be the first of many.

    Multiplying alone would take a week to raise a rate that months had brought close to zero.
    """
    surprise = np.exp(-_LATELY.total(hours * rate) / _UNEXPECTED)
    lately = _LATELY.total(departures) / (_LATELY.total(hours) + _QUIET_HOURS)
    return surprise * lately + _LEAST_PER_HOUR


class _PastStays:
    """The cells of the grid that past stays went through."""

    def __init__(self, stays: Sequence[Stay], zone: ZoneInfo) -> None:
        self._stays = stays
        arrived = np.array([stay.arrived for stay in stays])
        lengths = np.array([stay.ended for stay in stays]) - arrived
        self._left = np.array([stay.left for stay in stays], dtype=bool) & (lengths < _LONGEST)
        lengths = lengths.clip(1, _LONGEST)
        # Going by the clock at a stay's end keeps a departure's time right when the clocks change.
        ends = np.array([wall_clock(end, zone)[0] for end in (arrived + lengths)[:, None]])
        self._slots = np.ceil(lengths / _SLOT).astype(np.int64)
        after = self._slots.cumsum()
        to_go = _SLOT * (after.repeat(self._slots) - np.arange(self._slots.sum()) - 1) + 1
        self._cells = _cells(ends.repeat(self._slots) - to_go, lengths.repeat(self._slots) - to_go)
        self._last_cells = self._cells[after - 1]

    def count(self, half_life: float) -> tuple[Floats, Floats]:
        """The hours spent in each cell, and the departures from it. Older stays count for less."""
        weight, size = weights(self._stays, half_life), _DAYS * _SLOTS * _BANDS
        slots = np.bincount(self._cells, weight.repeat(self._slots), size)
        departures = np.bincount(self._last_cells, weight * self._left, size)
        return slots.reshape(_GRID) * _SLOT / HOUR, departures.reshape(_GRID).astype(float)


def _cells(wall: Floats, age: Floats) -> Ints:
    slot_of_week = (wall // _SLOT).astype(np.int64) % (_DAYS * _SLOTS)
    cells: Ints = slot_of_week * _BANDS + _AGE_BANDS[1:].searchsorted(age, "right")
    return cells


def _bell(deviations: Floats) -> Floats:
    return np.exp(-0.5 * deviations**2)
