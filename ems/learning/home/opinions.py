"""What a household has said and shown about one device, and what follows from it."""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import Floats, wall_clock
from ems.learning.causes import Causes, EndingKind, Outcomes
from ems.learning.model_q import NOISE, Beliefs, Taste
from ems.model.jobs import Job
from ems.model.time import DAY, HOUR, MINUTE

KNOTS = np.array([0, 0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12, 24, 48.0])  # hours late
_EARLY_KNOTS = np.array([0, 2, 6, 12.0])
ON_TIME = 10 * MINUTE  # from its target
_KEPT, _SHARED = 200, 30  # opinions: of a device, and for other devices to borrow
_MONTH = 30 * DAY
_HALF_LIFE = 12 * _MONTH

RATING_NOISE = 0.11  # of five stars: mood and rounding
_NOISE_OF_MINDING = 0.07  # more at one star, since the causes fit a real dislike only roughly
_BAD = 0.3  # three stars or fewer

# Weights, where a rating of a real run has 1.
ANSWER = 0.55
_OVERRIDE = 0.25  # a cancellation or "run now"
_BORROWED = 0.01  # another device's opinion
_BORROWED_IF_EASYGOING = 0.1  # more, while the household minds nothing
# The dissatisfaction that an answer's stars stand for, from five down. A nuisance that is only
# imagined is judged too kindly, while four stars are often just a shrug.
_STARS, _MEANT = (0, 0.25, 0.5, 0.75, 1), (0, 0.2, 0.575, 0.86, 1)

# An opinion is a surprise if it is far from both the belief and the last few of jobs just like it.
_SURPRISE = 2.5  # standard deviations
_WITNESSES = 2
_AFTER_SURPRISE = 1.0  # the weight that is left to all the older opinions that it contradicts
_AFTER_CHANGE = 0.5  # and to the good opinions of every other device
_WARY = 2 * _MONTH  # for so long after a change, a surprise needs no witnesses


@dataclass(frozen=True)
class Opinion:
    """One piece of evidence: a rating, an answer, or an override that stands for a bad rating."""

    job: str
    device: str
    ending: EndingKind
    time: float
    late: float
    urgent: bool
    start: float  # by `wall_clock`
    length: float
    chosen: float
    felt: float
    rated: bool = True  # False for an override
    imagined: bool = False  # it answers a question, and the job did not run then
    surprise: float = 0.0  # how far it was from what was firmly expected

    @property
    def weight(self) -> float:
        if self.imagined:
            return ANSWER
        return 1.0 if self.rated else _OVERRIDE

    @property
    def meant(self) -> float:
        return float(np.interp(self.felt, _STARS, _MEANT)) if self.imagined else self.felt

    def replaces(self, other: "Opinion") -> bool:
        return (self.job, self.rated, self.imagined) == (other.job, other.rated, other.imagined)


@dataclass
class Record:
    opinions: list[Opinion] = field(default_factory=list)
    waited: list[float] = field(default_factory=lambda: [0.0] * len(KNOTS))  # hours, by knot
    cancelled: list[float] = field(default_factory=lambda: [0.0] * len(KNOTS))


@dataclass
class Shared:
    """What the devices of a home learn from each other."""

    opinions: list[Opinion] = field(default_factory=list)
    changed_at: float = 0.0  # when a rating was last far worse than was firmly expected
    purse: dict[str, float] = field(default_factory=dict)  # from the first release; never read

    def lend(self, opinion: Opinion) -> None:
        others = [other for other in self.opinions if not opinion.replaces(other)]
        self.opinions = [*others[1 - _SHARED :], opinion]

    @property
    def easygoing(self) -> float:
        """Roughly the chance that nothing is minded: good opinions raise it, bad ones cut it."""
        felt = [opinion.felt for opinion in self.opinions if not opinion.urgent]
        return len(felt) / (len(felt) + 10) * math.pow(0.3, sum(value > _BAD for value in felt))


@cache
def causes(ending: EndingKind) -> Causes:
    return Causes(ending, KNOTS, _EARLY_KNOTS, clock=True)


def outcomes(job: Job, starts: Floats, length: float, zone: ZoneInfo, flexible: bool) -> Outcomes:
    """The job's outcomes if it ran for `length` from each of these times."""
    late = (starts + length - job.target) / HOUR
    if job.origin == "self":
        late, chosen = np.zeros(len(late)), np.ones(len(late))
    elif flexible:  # nobody minds a car that is full early, or hears when it charged
        late, chosen = np.maximum(late, 0), np.zeros(len(late))
    elif job.target_given:
        chosen = np.ones(len(late))
    else:  # within a quarter of an hour of the request, the hour was the person's choice
        chosen = np.minimum(np.abs(late) * 4, 1)
    urgent, lengths = np.full(len(late), job.priority - 1.0), np.full(len(late), length)
    return Outcomes(late, urgent, wall_clock(starts, zone), lengths, chosen)


def _outcomes_of(opinions: list[Opinion]) -> Outcomes:
    rows = [(o.late, o.urgent, o.start, o.length, o.chosen) for o in opinions]
    return Outcomes(*np.array(rows, dtype=float).reshape(-1, 5).T)


class Opinions:
    """A device's record, with the beliefs that it leads to.

    They depend only on what is stored and on the month, so a restart or a look changes nothing.
    """

    def __init__(self, device: str, record: Record, shared: Shared) -> None:
        self.device, self.record, self._shared = device, record, shared
        self._fitted: dict[EndingKind, tuple[object, Taste]] = {}

    def believe(self, ending: EndingKind, cases: Outcomes, now: float) -> Beliefs:
        return self.taste(ending, now).believe(cases)

    def taste(self, ending: EndingKind, now: float) -> Taste:
        month = now // _MONTH * _MONTH
        basis = self.record.opinions, self._shared.opinions, self._shared.changed_at, month
        if ending not in self._fitted or self._fitted[ending][0] != basis:
            self._fitted[ending] = basis, self._fit(ending, month)
        return self._fitted[ending][1]

    def add(self, opinion: Opinion) -> Opinion:
        """Keep an opinion, in place of any earlier one of its kind about its job."""
        shared, before = self._shared, self.record.opinions
        if any(opinion.replaces(o) and o.time == shared.changed_at and o.surprise for o in before):
            shared.changed_at = 0.0  # it was a slip of the finger, not a change
        self.record.opinions = kept = [other for other in before if not opinion.replaces(other)]
        opinion = replace(opinion, surprise=self._surprise(opinion))
        if opinion.surprise > 0 and opinion.time >= shared.changed_at + _WARY:
            shared.changed_at = opinion.time
        self.record.opinions = [*kept[1 - _KEPT :], opinion]
        return opinion

    def _surprise(self, opinion: Opinion) -> float:
        """Its error, if that hints at a change of taste; otherwise zero."""
        earlier = [o.felt for o in self.record.opinions if o.rated and _alike(o, opinion)][-4:]
        all_differ = all(abs(felt - opinion.felt) > _BAD for felt in earlier)
        witnessed = len(earlier) >= _WITNESSES and all_differ
        wary = opinion.time < self._shared.changed_at + _WARY
        if not opinion.rated or not (witnessed or wary):
            return 0.0
        belief = self.believe(opinion.ending, _outcomes_of([opinion]), opinion.time)
        error = opinion.felt - min(belief.mean.item(), 1.0)
        usual = math.hypot(belief.deviation.item(), NOISE / math.sqrt(opinion.weight))
        return error if abs(error) > _SURPRISE * usual and (witnessed or error > 0) else 0.0

    def _fit(self, ending: EndingKind, now: float) -> Taste:
        taste, shared = Taste(causes(ending)), self._shared
        own = [o for o in self.record.opinions if o.ending == ending]
        others = [o for o in shared.opinions if o.ending == ending and o.device != self.device]
        if evidence := own + others:
            share = _BORROWED / (1 + len(own) / 5) + _BORROWED_IF_EASYGOING * shared.easygoing
            borrowed = [share * opinion.weight for opinion in others]
            weight = np.concatenate((_trust(own, shared.changed_at), borrowed))
            age = np.maximum(now - np.array([o.time for o in evidence]), 0)
            felt = np.array([[o.meant for o in evidence]])
            noise = RATING_NOISE + _NOISE_OF_MINDING * np.minimum(felt, 1)
            weight = weight * 0.5 ** (age / _HALF_LIFE) * (NOISE / noise) ** 2
            taste.learn(_outcomes_of(evidence), felt, weight)
        return taste


def _trust(opinions: list[Opinion], changed_at: float) -> Floats:
    """A surprise hints that the taste has changed, so older opinions that misled us count less."""
    trust = np.array([opinion.weight for opinion in opinions])
    felt = np.array([opinion.felt for opinion in opinions])
    for place, opinion in enumerate(opinions):
        if opinion.surprise:
            misled = (opinion.felt - felt[:place]) * np.sign(opinion.surprise) > _BAD
            left = min(_AFTER_SURPRISE / max(trust[:place][misled].sum(), 1e-9), 0.5)
            trust[:place] *= np.where(misled, left, 1)
    before = np.array([opinion.time < changed_at for opinion in opinions], dtype=bool)
    good = before & (felt < _BAD)
    trust[good] *= min(_AFTER_CHANGE / max(trust[good].sum(), 1e-9), 1)
    return trust


def _alike(one: Opinion, other: Opinion) -> bool:
    """Of one kind, about as late, and finishing at about the same time of day."""
    apart = abs((one.start + one.length - other.start - other.length + DAY / 2) % DAY - DAY / 2)
    same = (one.ending, one.urgent) == (other.ending, other.urgent)
    return same and apart < 2 * HOUR and abs(one.late - other.late) < 3
