"""What a machine's runs are like."""

from dataclasses import dataclass

import numpy as np

from ems.learning.arrays import Floats, running_sum
from ems.model.memory import Document
from ems.model.progress import Progress

_PARTS = 24
_RUNS_KEPT = 8
_RUNS_TO_TRUST = 3  # one odd run must not outweigh the settings


@dataclass(frozen=True)
class Measured:
    duration: float
    kwh: float
    peak_kw: float  # for a flexible load, its usual power
    shape: tuple[float, ...]  # the share of its energy in each equal part of the run

    @classmethod
    def of(cls, progress: Progress, peak_kw: float) -> "Measured":
        seconds, kwh = np.array(progress.curve).T
        parts = np.diff(np.interp(np.linspace(0, seconds[-1], _PARTS + 1), seconds, kwh))
        shape = (parts / max(parts.sum(), 1e-9)).round(4).tolist()
        return cls(progress.seconds, float(kwh[-1]), peak_kw, tuple(shape))


@dataclass
class Profile(Document):
    """A machine's latest measured runs."""

    runs: tuple[Measured, ...] = ()
    shape: tuple[float, ...] | None = None  # their mean

    def add(self, run: Measured) -> None:
        self.runs = (*self.runs[1 - _RUNS_KEPT :], run)
        self.shape = tuple(np.mean([run.shape for run in self.runs], axis=0).round(4).tolist())

    def measured(self, what: str, percentile: int = 50) -> float | None:
        values: list[float] = sorted(getattr(run, what) for run in self.runs)
        return values[len(values) * percentile // 100] if values else None

    def usual(self, what: str, configured: float | None, percentile: int = 50) -> float | None:
        """As measured, once there are enough runs to outweigh what is configured."""
        if configured is not None and len(self.runs) < _RUNS_TO_TRUST:
            return configured
        return self.measured(what, percentile)


def shares(shape: tuple[float, ...] | None, start: float, duration: float, edges: Floats) -> Floats:
    """The share of a run's energy that falls between each two edges."""
    progress = (edges - start) / duration
    if shape is None:
        done = np.minimum(np.maximum(progress, 0), 1)
    else:
        sums = running_sum(np.array(shape))
        done = np.interp(progress, np.linspace(0, 1, len(sums)), sums / sums[-1])
    return done[1:] - done[:-1]
