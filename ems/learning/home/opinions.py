"""What a household has said and shown about one device, and what follows from it."""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import Floats, wall_clock
from ems.learning.causes import Causes, Ending, Outcomes
from ems.learning.home.purse import Purse
from ems.learning.model_q import RATING_NOISE, Beliefs, Taste
from ems.model.jobs import Job
from ems.model.time import DAY, HOUR

KNOTS = np.array([0, 0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12, 24, 48.0])  # hours late
_EARLY_KNOTS = np.array([0, 2, 6, 12.0])
_KEPT = 200
_MONTH = 30 * DAY
_HALF_LIFE = 12 * _MONTH

# Weights, where one of the device's own ratings has 1.
_OVERRIDE = 0.25  # a cancellation or "run now"
_BORROWED, _BORROWED_IN_ALL = 0.042, 1.7  # other devices' ratings
_BORROWS_UNTIL = 10  # opinions of its own; then they no longer call for a new fit

# A rating is a surprise if it is far from both the belief and the last few of jobs just like it.
_SURPRISE = 2.5  # standard deviations
_WITNESSES = 2
_AFTER_SURPRISE = 1.0  # the weight that is left to all the older ratings that it contradicts
_AFTER_CHANGE = 0.5  # and to the good ratings of every other device
_WARY = 2 * _MONTH  # for so long after a change, a surprise needs no witnesses


@dataclass(frozen=True)
class Opinion:
    """One piece of evidence: a rating, or an override that stands in for a bad one."""

    job: str
    device: str
    ending: Ending
    time: float
    late: float
    urgent: bool
    start: float  # by `wall_clock`
    length: float
    chosen: float
    felt: float
    rated: bool = True
    surprise: float = 0.0  # how far it was from what was firmly expected


@dataclass
class Record:
    opinions: list[Opinion] = field(default_factory=list)
    waited: list[float] = field(default_factory=lambda: [0.0] * len(KNOTS))  # hours, by knot
    cancelled: list[float] = field(default_factory=lambda: [0.0] * len(KNOTS))


@dataclass
class Shared:
    """What the devices of a home learn from each other."""

    opinions: list[Opinion] = field(default_factory=list)
    purse: Purse = field(default_factory=Purse)
    changed_at: float = 0.0  # when a rating was last far worse than was firmly expected


@cache
def _causes(ending: Ending) -> Causes:
    return Causes(ending, KNOTS, _EARLY_KNOTS, clock=True)


def outcomes(job: Job, starts: Floats, length: float, zone: ZoneInfo, flexible: bool) -> Outcomes:
    """The job's outcomes if it ran for `length` from each of these times."""
    late = (starts + length - job.target) / HOUR
    if job.origin == "self":
        late, chosen = 0 * late, np.ones(len(late))
    elif flexible:  # nobody minds a car that is full early, or hears when it charged
        late, chosen = np.maximum(late, 0), 0 * late
    else:
        chosen = np.ones(len(late)) if job.target_given else np.minimum(np.abs(late) * 4, 1)
    urgent, lengths = np.full(len(late), job.priority - 1.0), np.full(len(late), length)
    return Outcomes(late, urgent, wall_clock(starts, zone), lengths, chosen)


def _outcomes_of(opinions: list[Opinion]) -> Outcomes:
    rows = [(o.late, o.urgent, o.start, o.length, o.chosen) for o in opinions]
    return Outcomes(*np.array(rows, dtype=float).reshape(-1, 5).T)


class Opinions:
    """A device's record, with the beliefs that it leads to."""

    def __init__(self, device: str, record: Record, shared: Shared) -> None:
        self.device, self.record, self._shared = device, record, shared
        self._fitted: dict[Ending, Taste] = {}
        self._fitted_on: object = None
        self._unfitted = 0

    def believe(self, ending: Ending, cases: Outcomes, now: float) -> Beliefs:
        return self.taste(ending, now).believe(cases)

    def taste(self, ending: Ending, now: float) -> Taste:
        borrowed = (
            self._shared.opinions[-1:] if len(self.record.opinions) < _BORROWS_UNTIL else None
        )
        if self._fitted_on != (state := (borrowed, self._shared.changed_at, now // _MONTH)):
            self._fitted_on = state
            self.refresh()
        if ending not in self._fitted:
            self._fitted[ending] = self._fit(ending, now)
        return self._fitted[ending]

    def refresh(self) -> None:
        self._fitted, self._unfitted = {}, 0

    def add(self, opinion: Opinion) -> tuple[Opinion, float]:
        """Keep an opinion, in place of any earlier one of its job. Returns it, and its error."""
        kept = [o for o in self.record.opinions if (o.job, o.rated) != (opinion.job, opinion.rated)]
        if len(kept) < len(self.record.opinions):
            if any(
                o.job == opinion.job and o.time == self._shared.changed_at
                for o in self.record.opinions
            ):
                self._shared.changed_at = 0.0  # it was a slip of the finger, not a change
            self.record.opinions = kept
            self.refresh()
        belief = self.believe(opinion.ending, _outcomes_of([opinion]), opinion.time)
        expected, doubt = belief.mean.item(), belief.deviation.item()
        error = opinion.felt - expected
        surprise = opinion.rated and abs(error) > _SURPRISE * math.hypot(doubt, RATING_NOISE)
        changing = error > 0 and opinion.time < self._shared.changed_at + _WARY
        if surprise and not changing:
            alike = [o.felt for o in kept if o.rated and _alike(o, opinion)][-4:]
            surprise = len(alike) >= _WITNESSES and all(abs(f - opinion.felt) > 0.3 for f in alike)
            if surprise and error > 0:
                self._shared.changed_at = opinion.time
        self.record.opinions = [*kept[1 - _KEPT :], replace(opinion, surprise=error * surprise)]
        # A fit takes milliseconds, and a rating that was well foreseen would hardly move it.
        self._unfitted += 1
        if doubt > 0.06 or abs(error) > 0.3 or self._unfitted > 5:
            self.refresh()
        return self.record.opinions[-1], error

    def _fit(self, ending: Ending, now: float) -> Taste:
        taste = Taste(_causes(ending))
        own = [o for o in self.record.opinions if o.ending == ending]
        others = [
            o for o in self._shared.opinions if o.ending == ending and o.device != self.device
        ]
        if evidence := own + others:
            share = min(_BORROWED, _BORROWED_IN_ALL / max(len(others), 1)) / (1 + len(own) / 5)
            weight = np.concatenate(
                (_trust(own, self._shared.changed_at), np.full(len(others), share))
            )
            age = np.maximum(now - np.array([o.time for o in evidence]), 0)
            felt = np.array([[o.felt for o in evidence]])
            taste.learn(_outcomes_of(evidence), felt, (weight * 0.5 ** (age / _HALF_LIFE))[None])
        return taste


def _trust(opinions: list[Opinion], changed_at: float) -> Floats:
    """A surprise hints that the taste has changed, so older ratings that misled us count less."""
    trust = np.array([1.0 if opinion.rated else _OVERRIDE for opinion in opinions])
    felt = np.array([opinion.felt for opinion in opinions])
    for place, opinion in enumerate(opinions):
        if opinion.surprise:
            misled = (opinion.felt - felt[:place]) * np.sign(opinion.surprise) > 0.3
            left = min(_AFTER_SURPRISE / max(trust[:place][misled].sum(), 1e-9), 0.5)
            trust[:place] *= np.where(misled, left, 1)
    before = np.array([opinion.time < changed_at for opinion in opinions], dtype=bool)
    good = before & (felt < 0.3)
    trust[good] *= min(_AFTER_CHANGE / max(trust[good].sum(), 1e-9), 1)
    return trust


def _alike(one: Opinion, other: Opinion) -> bool:
    apart = abs((one.start + one.length - other.start - other.length + DAY / 2) % DAY - DAY / 2)
    same = (one.ending, one.urgent) == (other.ending, other.urgent)
    return same and apart < 2 * HOUR and abs(one.late - other.late) < 3
