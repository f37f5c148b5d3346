"""The house's net load ahead, as past days suggest it.

A mean day would hide the risk that matters: buying at night before a day that turns out sunny.
So each slot gets the loads of several past days. They are grouped by how the hours before had
gone on those days, which makes a load state: a bright or frugal day tends to stay one.
"""

from dataclasses import dataclass

import numpy as np

from ems.learning.arrays import Floats

PER_DAY = 96  # quarter-hours
PAST_DAYS = 18
TYPICAL_KW = 0.4  # of a home that has not been measured yet

_STATES = 3
_MEMORY = 8  # slots: the time constant of the recent load
_PERSISTENCE = 0.97  # the chance that a slot's load state is not drawn afresh


@dataclass(frozen=True, slots=True)
class LoadOutlook:
    kw: Floats  # [slot, load state, sample]; negative is surplus
    recent: Floats  # [slot, load state]: the recent load that is typical of each state
    chain: Floats

    def chances(self, slot: int, recent_kw: float | None) -> Floats:
        """Of each load state, given the `recent_load`."""
        states = np.arange(len(self.chain))
        if recent_kw is None:
            return np.full(len(states), 1 / len(states))
        position = np.interp(recent_kw, self.recent[slot], states)
        chances: Floats = np.maximum(1 - np.abs(states - position), 0)
        return chances


def recent_load(recent_kw: float | None, kw: float) -> float:
    """The fading mean, one slot later."""
    return kw if recent_kw is None else recent_kw + (kw - recent_kw) / _MEMORY


def fill_gaps(past: Floats, otherwise: float) -> Floats:
    """Whole days of quarter-hours as `[day, slot]`, from a series with NaN where none is known."""
    days = past.reshape(-1, PER_DAY)
    known = ~np.isnan(days)
    if not known.any():
        return np.full((1, PER_DAY), otherwise)
    # A morning of sun says nothing about the night.
    unseen = max(float(np.maximum(days[known], 0).mean()), 0.0) or otherwise
    counts = known.sum(0)
    usual = np.where(counts, np.nansum(days, 0) / np.maximum(counts, 1), unseen)
    kept = known.sum(1) >= min(PER_DAY // 2, known.sum(1).max())
    filled: Floats = np.where(known, days, usual)[kept]
    return filled


def expect_load(days: Floats, slots: int) -> LoadOutlook:
    """From past `days` as `[day, slot]`, oldest first, each beginning at this time of day."""
    states = _STATES if len(days) >= 2 * _STATES else 1
    fading = (1 - 1 / _MEMORY) ** np.arange(PER_DAY) / _MEMORY
    series = np.concatenate((days.mean(0), days.ravel()))
    recent = np.convolve(series, fading)[PER_DAY : len(series)].reshape(days.shape)
    spare = len(days) % states
    days, recent = days[spare:].T, recent[spare:].T
    order = recent.argsort(1, kind="stable")

    def grouped(values: Floats) -> Floats:
        by_state = np.take_along_axis(values, order, 1).reshape(PER_DAY, states, -1)
        return by_state[np.arange(slots) % PER_DAY]

    chain = _PERSISTENCE * np.eye(states) + (1 - _PERSISTENCE) / states
    return LoadOutlook(grouped(days), grouped(recent).mean(-1), chain)
