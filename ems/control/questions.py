"""Asks how a cheaper start would have been liked: seldom, and only while somebody answers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ems.control.devices.estimate import Estimator, Work
from ems.control.jobs.book import JobBook
from ems.control.managed import ManagedDevice
from ems.control.moment import Moment
from ems.control.observe.market import Market
from ems.learning.home.learner import Question
from ems.model import events
from ems.model.errors import InputError, quoted
from ems.model.jobs import Job
from ems.model.memory import Document, Memory
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.time import DAY, local
from ems.model.views import QuestionView
from ems.words import Words

AT_FIRST = 12  # questions; unused ones add up to so many again
A_DAY = 2  # at most
ONE_MORE_EVERY = 7 * DAY
IGNORED, TRIES_AGAIN = 8, 90 * DAY  # after so many in a row, it asks only once in so long
OPEN_FOR = 7 * DAY
# A question is compared with those of the last jobs. Of these, fewer than so many for each
# question that is left may have been worth more.
_COMPARED, _BETTER_ALLOWED = 20, 2.5
_WORTH_ASKING = 5  # cents that an answer must be expected to gain in a year
_KEPT = 24  # questions, for answers that come late


@dataclass(frozen=True)
class Asked:
    question: Question
    time: float
    saving: float
    currency: str
    why: Reason
    answered: bool = False


@dataclass
class Interview(Document):
    left: float = AT_FIRST  # just after the last question
    ignored: int = 0
    asked: tuple[Asked, ...] = ()
    worths: tuple[float, ...] = ()  # of each recent job's best question, asked or not


class Questions:
    def __init__(
        self,
        settings: Settings,
        memory: Memory,
        book: JobBook,
        market: Market,
        devices: Mapping[str, ManagedDevice],
    ) -> None:
        self._home, self._book, self._devices = settings.home, book, devices
        self._estimator = Estimator(market)
        self._state = memory.open("questions", Interview)
        if not self._home.questions:
            self._state.ignored = 0  # whoever turns them on again is listening

    def left(self, now: float) -> int:
        """How many may be asked, were it not for the limit of a day."""
        if not self._home.questions:
            return 0
        if self._state.ignored >= IGNORED:
            return 1 if abs(now - self._state.asked[-1].time) >= TRIES_AGAIN else 0
        return int(self._allowance(now))

    def wait_for_answer(self, now: float) -> float:
        """Roughly how long a new doubt waits for its turn, in seconds."""
        if not self._home.questions or self._state.ignored >= IGNORED:
            return math.inf
        return 2 * ONE_MORE_EVERY / (1 + self.left(now))

    def consider(self, moment: Moment, ended: Job) -> None:
        """A job has ended. Ask about it, if few recent ones had a question that was worth more."""
        now, state = moment.now, self._state
        if ended.leads or not self.left(now) or not moment.trusted or moment.away_until:
            return
        stages = self._book.stages(ended)
        job, device = stages[0], self._devices.get(stages[0].device)
        if device is None or device.device.flexible or not all(map(_ran_freely, stages)):
            return
        question = device.jobs.learner.ask(lambda it: it.question(job, now, moment.gamma))
        worth = question.worth if question else 0.0
        better = sum(other > worth for other in state.worths)
        state.worths = (*state.worths[1 - _COMPARED :], round(worth, 4))
        in_turn = better < _BETTER_ALLOWED * self.left(now) and self._asked_today(now) < A_DAY
        if question and in_turn and worth >= _WORTH_ASKING * self._home.cent:
            self._ask(moment, stages, question)

    def answer(self, moment: Moment, answer: events.Answer) -> None:
        now, state, job = moment.now, self._state, self._book.get(answer.id)
        asked = next((asked for asked in state.asked if asked.question.job == answer.id), None)
        if asked is None or job is None:
            raise InputError(
                f"there is no recent question about the job {quoted(answer.id)}",
                Reason("refused.no_question"),
            )
        state.asked = tuple(replace(a, answered=True) if a is asked else a for a in state.asked)
        state.ignored = 0
        if device := self._devices.get(job.device):
            question, felt = asked.question, answer.dissatisfaction
            device.jobs.learner.ask(lambda it: it.answered(job, question, felt, now))
        self._book.notify("answered", job, Reason("question.answered"))

    def views(self, now: float, words: Words) -> tuple[QuestionView, ...]:
        """Those that await an answer, the most valuable first."""
        recent = (a for a in self._state.asked if self._home.questions and now - a.time < OPEN_FOR)
        waiting = (a for a in recent if not a.answered and a.currency == self._home.currency)
        return tuple(
            QuestionView(
                id=job.id,
                device=job.device,
                asked_at=local(round(asked.time), words.zone),
                start=local(round(asked.question.start), words.zone),
                finish=local(round(asked.question.start + asked.question.length), words.zone),
                delay_hours=round(asked.question.late, 2),
                saving=asked.saving,
                text=words.say(asked.why, now),
                why=asked.why,
            )
            for asked in sorted(waiting, key=lambda asked: -asked.question.worth)
            if (job := self._book.get(asked.question.job)) and job.device in self._devices
        )

    def _ask(self, moment: Moment, stages: list[Job], question: Question) -> None:
        start, works = question.start, []
        for stage in stages:
            ran = stage.runs[0][0], stage.runs[-1][1]
            works.append(Work(stage.delivered_kwh, ((start, start + stage.duration),), ran))
            start += stage.duration
        estimate = self._estimator.estimate(moment, works)
        if estimate.saving < self._home.cent / 2:
            return  # the prices have turned out otherwise
        finish = question.start + question.length
        why = estimate.headline("question.finish", finish=finish) + Reason("question.ask")
        state, now = self._state, moment.now
        state.left, state.ignored = self._allowance(now) - 1, state.ignored + 1
        asked = Asked(question, now, round(estimate.saving, 2), self._home.currency, why)
        state.asked = (*state.asked[1 - _KEPT :], asked)
        self._book.notify("question", stages[0], why, start=question.start)

    def _allowance(self, now: float) -> float:
        state = self._state
        waited = max(now - state.asked[-1].time, 0) if state.asked else 0.0
        return min(state.left + waited / ONE_MORE_EVERY, AT_FIRST)

    def _asked_today(self, now: float) -> int:
        zone = self._home.timezone
        today = local(now, zone).date()
        return sum(local(asked.time, zone).date() == today for asked in self._state.asked)


def _ran_freely(job: Job) -> bool:
    """Its start was the learner's choice, so another could have been."""
    hurried = job.forced or job.priority > 1
    return job.status == "completed" and bool(job.runs) and job.teaches and not hurried
