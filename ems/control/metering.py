"""What a job really drew, and what a machine's runs are like."""

from dataclasses import dataclass, field

import numpy as np

from ems.learning.arrays import Floats, running_sum
from ems.model.time import MINUTE

PARTS = 24
_RUNS_KEPT = 8
_MOST_KW = 50.0  # a counter that leaps faster has been reset or replaced


class Recording:
    """A job's energy over its seconds with power. It lives in memory: samples are never stored."""

    def __init__(self) -> None:
        self.samples = 0
        self.peak_kw = 0.0
        self._seconds, self._kwh = [0.0], [0.0]
        self._at = self._total = self._kw = 0.0
        self._counter: tuple[float, float, float] | None = None  # first, latest, our own at first

    def sample(self, worked: float, watts: float, total_kwh: float | None) -> None:
        self._advance(worked)
        self.samples, self._kw = self.samples + 1, max(watts, 0) / 1000
        self.peak_kw = max(self.peak_kw, self._kw)
        if total_kwh is not None:
            first, latest, own = self._counter or (total_kwh, total_kwh, self._total)
            sane = 0 <= total_kwh - latest <= _MOST_KW * (worked + MINUTE) / 3600
            self._counter = (first, total_kwh, own) if sane else (total_kwh, total_kwh, self._total)

    def close(self, worked: float) -> tuple[float, list[float]]:
        """The kWh of the first `worked` seconds, and the share of it in each of `PARTS` parts."""
        self._advance(max(worked, self._at))
        curve = [*self._seconds, self._at], [*self._kwh, self._total]
        parts = np.diff(np.interp(np.linspace(0, worked, PARTS + 1), *curve))
        if (kwh := float(parts.sum())) <= 0:
            return 0.0, [1 / PARTS] * PARTS
        shape = (parts / kwh).round(4).tolist()
        if self._counter:  # it sees between our samples, but may count in steps of 0.1 kWh
            first, latest, own = self._counter
            counted = own + latest - first
            if latest > first and abs(counted - self._total) > 0.1:
                kwh *= counted / self._total
        return kwh, shape

    def _advance(self, worked: float) -> None:
        self._total += self._kw * max(worked - self._at, 0) / 3600
        self._at = max(worked, self._at)
        if self._at - self._seconds[-1] >= MINUTE:
            self._seconds.append(self._at)
            self._kwh.append(self._total)


@dataclass(frozen=True)
class Measured:
    duration: float
    kwh: float
    peak_kw: float
    shape: list[float]


@dataclass
class Profile:
    """A machine's latest measured runs."""

    runs: list[Measured] = field(default_factory=list)
    shape: list[float] | None = None  # their mean

    def add(self, run: Measured) -> None:
        self.runs = [*self.runs[1 - _RUNS_KEPT :], run]
        self.shape = np.mean([run.shape for run in self.runs], axis=0).round(4).tolist()

    def typical(self, measure: str, percentile: int = 50) -> float | None:
        values: list[float] = sorted(getattr(run, measure) for run in self.runs)
        return values[len(values) * percentile // 100] if values else None


def shares(shape: list[float] | None, start: float, duration: float, edges: Floats) -> Floats:
    """The share of a run's energy that falls between each two edges."""
    progress = (edges - start) / duration
    if shape is None:
        done = np.minimum(np.maximum(progress, 0), 1)
    else:
        sums = running_sum(np.array(shape))
        done = np.interp(progress, np.linspace(0, 1, len(sums)), sums / sums[-1])
    return done[1:] - done[:-1]
