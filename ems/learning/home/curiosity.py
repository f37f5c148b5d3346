"""Whether to ask about a start, to try it, or to leave it: by what the knowledge is worth.

An opinion gains something on each job to come, and the device's last jobs stand for those.

- An answer is worth that gain over a year's jobs. The most valuable questions are asked.
- A try brings a rating only if the household gives one, and only sooner than a question or a
  cheaper occasion would have. That much is taken off its cost, so it is made if it then wins.
"""

import math
from dataclasses import dataclass, field, replace
from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import Floats, distinct, possible
from ems.learning.home.learner import Question, Surroundings
from ems.learning.home.opinions import ANSWER, RATING_NOISE, causes, outcomes
from ems.learning.knowledge import gain_per_job
from ems.learning.model_q import Taste
from ems.model.jobs import Job
from ems.model.time import DAY, HOUR

_JOBS, _STARTS = 24, 25  # that are remembered, and of each job
_CHEAPER_OCCASION = 30 * DAY  # until a job offers the same knowledge at less risk
_FIRST_GAP = 3 * DAY  # between jobs, until more are known
_YEAR = 365 * DAY
_CHEAPER = 0.5  # cents that a start must save to be asked about
_KEPT = 0.99  # of the counts of delayed jobs and their ratings, at each such job


@dataclass(frozen=True)
class Occasion:
    """The choice that one job had."""

    job: str
    time: float
    target: float
    target_given: bool
    length: float
    window: tuple[float, float]  # the job's earliest start and latest finish
    starts: tuple[float, ...]
    bills: tuple[float, ...]
    head_start: float = 0.0  # seconds for which only a try could have the knowledge


@dataclass
class Occasions:
    recent: list[Occasion] = field(default_factory=list)


@dataclass
class Feedback:
    """How readily the household rates jobs that were moved."""

    moved: float = 0.0
    rated: float = 0.0

    @property
    def chance(self) -> float:
        return min((self.rated + 1) / (self.moved + 3), 1.0)

    def count_job(self) -> None:
        self.moved, self.rated = _KEPT * self.moved + 1, _KEPT * self.rated


class Curiosity:
    """One device's recent choices, and what an opinion of each start would be worth."""

    def __init__(self, device: str, flexible: bool, surroundings: Surroundings) -> None:
        self._flexible, self._home, self._memory = flexible, surroundings, surroundings.memory
        self._occasions = self._memory.open(f"occasions/{device}", Occasions)
        self._feedback = self._memory.open("feedback", Feedback)
        self._features: dict[tuple[str, float], Floats] = {}

    def knows(self, job: Job) -> bool:
        return self._occasion(job) is not None

    def note(self, job: Job, now: float, length: float, starts: Floats, bills: Floats) -> None:
        """Remember a job's choice. `bills` are `FORBIDDEN` where a start is."""
        places = np.flatnonzero(possible(bills))
        places = places[distinct(np.linspace(0, len(places) - 1, _STARTS).round().astype(int))]
        occasion = Occasion(
            job=job.id,
            time=now,
            target=job.target,
            target_given=job.target_given,
            length=length,
            window=(job.earliest, job.due),
            starts=tuple(starts[places].tolist()),
            bills=tuple(bills[places].round(5).tolist()),
            head_start=min(self._home.wait_for_answer(now), _CHEAPER_OCCASION),
        )
        others = [other for other in self._occasions.recent if other.job != job.id]
        self._occasions.recent = [*others[1 - _JOBS :], occasion]
        self._features = {key: f for key, f in self._features.items() if key[0] != job.id}
        self._memory.touch(self._occasions)

    def worth_of_trying(self, job: Job, starts: Floats, taste: Taste, gamma: float) -> Floats:
        """What a run from each start would teach, in money."""
        if (occasion := self._occasion(job)) is None:
            return np.zeros(len(starts))
        worth = self._gain_per_second(job, occasion, taste, gamma, RATING_NOISE)
        worth *= self._feedback.chance * occasion.head_start
        return np.interp(starts, occasion.starts, worth)

    def question(self, job: Job, taste: Taste, gamma: float) -> Question | None:
        occasion = next((o for o in self._occasions.recent if o.job == job.id), None)
        if occasion is None or job.started_at is None or occasion.window != (job.earliest, job.due):
            return None
        starts, bills = np.array(occasion.starts), np.array(occasion.bills)
        paid = np.interp(job.started_at, starts, bills)
        open_to_ask = bills < paid - _CHEAPER * self._home.cent
        open_to_ask &= np.abs(starts - job.started_at) >= HOUR / 2
        if not open_to_ask.any():
            return None
        noise = RATING_NOISE / math.sqrt(ANSWER)
        worth = _YEAR * self._gain_per_second(job, occasion, taste, gamma, noise)
        best = int(np.where(open_to_ask, worth, -1).argmax())
        start, length = starts.item(best), occasion.length
        late = (start + length - occasion.target) / HOUR
        return Question(job.id, start, length, late, worth.item(best))

    def forget(self) -> None:
        self._memory.clear(self._occasions)

    def _occasion(self, job: Job) -> Occasion | None:
        """The job's own, unless its terms have changed since."""
        terms = job.id, job.target, (job.earliest, job.due)
        return next(
            (o for o in self._occasions.recent if (o.job, o.target, o.window) == terms), None
        )

    def _gain_per_second(
        self, job: Job, occasion: Occasion, taste: Taste, gamma: float, noise: float
    ) -> Floats:
        """From an opinion of each of the occasion's starts."""
        recent, known, self._features = self._occasions.recent, self._features, {}
        for other in recent:
            if (features := known.get((other.job, other.time))) is None:
                features = _features(other, job, self._home.zone, self._flexible)
            self._features[other.job, other.time] = features
        heard = self._features[occasion.job, occasion.time][: len(occasion.starts)]
        jobs = np.array(list(self._features.values()))
        bills = np.array([np.resize(o.bills, _STARTS) for o in recent])
        gain = gain_per_job(taste.posterior, heard, noise, jobs, bills, gamma)
        return gain * len(recent) / (abs(recent[-1].time - recent[0].time) + _FIRST_GAP)


def _features(occasion: Occasion, like: Job, zone: ZoneInfo, flexible: bool) -> Floats:
    """As `[start, cause]`. Fewer starts than `_STARTS` are repeated, so that all jobs line up."""
    job = replace(like, target=occasion.target, target_given=occasion.target_given)
    cases = outcomes(job, np.array(occasion.starts), occasion.length, zone, flexible)
    return causes("done").of(cases)[np.arange(_STARTS) % len(occasion.starts)]
