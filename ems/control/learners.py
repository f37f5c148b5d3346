"""Makes each cluster's learner, and keeps a learner's failure from stopping any job."""

import logging
from collections.abc import Callable, Mapping
from typing import TypeVar

from ems.learning.home.learner import Learner, Surroundings
from ems.learning.home.model_learner import ModelLearner
from ems.learning.home.tabular_learner import TabularLearner
from ems.model.memory import Memory
from ems.model.settings import Settings

log = logging.getLogger(__name__)
T = TypeVar("T")

MakeLearner = Callable[[Mapping[str, bool], Surroundings], Learner]
LEARNERS: dict[str, MakeLearner] = {"model-q": ModelLearner, "q-learning": TabularLearner}


class GuardedLearner:
    """One device's access to the learner of its cluster."""

    def __init__(self, device: str, learner: Learner) -> None:
        self._device, self.learner = device, learner
        self.failed = False

    def ask(self, question: Callable[[Learner], T]) -> T | None:
        """None if the learner fails. Jobs then run on time without it."""
        try:
            return question(self.learner)
        except Exception:
            if not self.failed:
                log.exception("the learner of %r failed", self._device)
            self.failed = True
            return None


def make_learners(
    settings: Settings,
    memory: Memory,
    make: MakeLearner | None,
    wait_for_answer: Callable[[float], float],
) -> dict[str, GuardedLearner]:
    """By device. One that is in no cluster is a cluster of one."""
    devices = settings.devices
    clusters = {name: (name,) for name in devices} | {
        name: cluster.devices for cluster in settings.clusters.values() for name in cluster.devices
    }
    surroundings = Surroundings(settings.home.timezone, settings.home.cent, memory, wait_for_answer)
    learners = {
        members: (make or LEARNERS[devices[members[0]].learner])(
            {name: devices[name].flexible for name in members}, surroundings
        )
        for members in dict.fromkeys(clusters.values())
    }
    return {name: GuardedLearner(name, learners[clusters[name]]) for name in devices}
