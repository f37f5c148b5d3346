"""The yardsticks that the learners are compared with. They learn nothing."""

from collections.abc import Mapping
from datetime import time

import numpy as np

from ems.learning.arrays import FORBIDDEN, Flags, Floats
from ems.learning.home.learner import (
    Choice,
    CycleChoice,
    CyclePlan,
    FlexibleChoice,
    FlexiblePlan,
    Question,
    Surroundings,
)
from ems.learning.home.planning import plan_slots, plan_start
from ems.model.jobs import Job
from ems.model.settings import Settings
from ems.model.settings.ready_by import ReadyTimes
from ems.model.views import LearnedView
from simulators.household.household import Household


class AtOnce:
    """No manager: a job runs when it is asked for, and a routine as a timer would run it."""

    def __init__(self, flexible: Mapping[str, bool], surroundings: Surroundings) -> None:
        pass

    def plan_cycle(self, choice: CycleChoice) -> CyclePlan:
        taken = np.arange(len(choice.starts)) == choice.on_time
        return CyclePlan(start=choice.on_time, cost=_cost_of_moving(choice, taken))

    def plan_flexible(self, choice: FlexibleChoice) -> FlexiblePlan:
        rank, slots = choice.allowed.cumsum(), choice.need.slots
        wanted = rank > rank[-1] - slots if choice.job.origin == "routine" else rank <= slots
        taken = choice.allowed & wanted
        return FlexiblePlan(taken=taken, cost=_cost_of_moving(choice, taken))

    def minded_unasked(self, device: str, starts: Floats, length: float) -> Floats:
        return np.full(len(starts), FORBIDDEN)

    def minded_late(self, device: str, hours: Floats, now: float) -> Floats:
        return 0 * hours

    def step(self, job: Job, now: float, on: bool) -> None:
        pass

    def overridden(self, job: Job, now: float) -> None:
        pass

    def ended(self, job: Job) -> None:
        pass

    def evaluated(self, job: Job) -> None:
        pass

    def reset(self, device: str) -> None:
        pass

    def question(self, job: Job, now: float, gamma: float) -> Question | None:
        return None

    def answered(self, job: Job, question: Question, felt: float, now: float) -> None:
        pass

    def doubt(self, job: Job) -> float:
        return 0.0

    def view(self, device: str) -> LearnedView:
        raise NotImplementedError("a yardstick has learned nothing to show")


class CheapestWindow(AtOnce):
    """The lowest expected bill, whatever people think. Only urgent jobs run at once."""

    def plan_cycle(self, choice: CycleChoice) -> CyclePlan:
        if choice.job.priority > 1:
            return super().plan_cycle(choice)
        return plan_start(choice, np.zeros(len(choice.starts)), cent=0)

    def plan_flexible(self, choice: FlexibleChoice) -> FlexiblePlan:
        return plan_slots(choice, np.zeros(len(choice.allowed)), cent=0)


class Prescient(CheapestWindow):
    """The limit: it is given every future price, and reads the household's mind."""

    def __init__(self, household: Household) -> None:
        self._household = household

    def plan_cycle(self, choice: CycleChoice) -> CyclePlan:
        minded = self._minded(choice.job, choice.starts + choice.length, choice.length)
        return plan_start(choice, minded, cent=0)

    def plan_flexible(self, choice: FlexibleChoice) -> FlexiblePlan:
        finishes = choice.outlook.edges(len(choice.allowed))[1:]
        return plan_slots(choice, self._minded(choice.job, finishes, choice.job.duration), cent=0)

    def _minded(self, job: Job, finishes: Floats, length: float) -> Floats:
        run = self._household.runs.get(job.leads or job.id)
        return (
            self._household.minded(run.wish, finishes, length) if run and run.wish else 0 * finishes
        )


def with_fixed_ready_times(settings: Settings) -> Settings:
    """What a tool that learns no departures is told: the car is to be full by 07:00."""
    devices = dict(settings.devices)
    for name, device in devices.items():
        if device.ready_by and device.learns_departures:
            fixed = ReadyTimes(tuple(at or time(7) for at in device.ready_by.times))
            devices[name] = device.model_copy(update={"ready_by": fixed})
    return settings.model_copy(update={"devices": devices})


def _cost_of_moving(choice: Choice, taken: Flags) -> Floats:
    distance = np.abs(np.arange(len(taken)) - taken.argmax())
    return np.where(choice.allowed, 1e-3 * distance * ~taken, FORBIDDEN)
