"""Standing warnings. They follow from the state, and each is announced once, when it appears."""

from collections.abc import Iterable

from ems.control.devices.proposal import Facts
from ems.control.managed import ManagedDevice
from ems.control.safety import is_ready_to_start
from ems.model.reasons import Reason
from ems.model.time import MINUTE

_SAID_OF_THE_HOME = "plug.no_broker"  # once for all plugs is enough
_LOADING_TAKES = 10 * MINUTE  # a machine that is not ready for so long is no news


def device_problems(device: ManagedDevice, facts: Facts) -> list[Reason]:
    seen = facts.seen
    problems = (
        seen.problem,
        Reason(f"plug.tripped.{seen.tripped}") if seen.tripped else None,
        Reason("plug.impossible_power") if seen.impossible_power else None,
        Reason("device.failed") if device.failed else None,
        Reason("device.learner_failed") if device.jobs.learner.failed else None,
        Reason("resume.failed") if facts.queue.holding == "failed" else None,
        Reason("machine.not_ready") if _misses_its_start(facts) else None,
        *(device.proposal.warnings if device.proposal else ()),
    )
    return [problem for problem in problems if problem]


def _misses_its_start(facts: Facts) -> bool:
    """Told while there is time to put it right, but not of a door that is open for a moment."""
    job, seen, now = facts.queue.job, facts.seen, facts.moment.now
    if not facts.device.plug.capabilities.start_button or job is None or job.powered:
        return False
    if job.origin == "routine" and now < job.due - job.duration:  # it need not be loaded yet
        return False
    lasts = now >= max(seen.phase_since, job.requested_at) + _LOADING_TAKES
    return lasts and seen.reachable and seen.phase != "scheduled" and not is_ready_to_start(facts)


class Warnings:
    def __init__(self) -> None:
        self.of_home: dict[str, Reason] = {}  # by their source
        self._announced: dict[str, set[str]] = {}  # codes, by device

    def set_for_home(self, source: str, problem: Reason | None) -> bool:
        """Raise or clear one, and say whether it is news."""
        is_news = problem is not None and source not in self.of_home
        if problem is None:
            self.of_home.pop(source, None)
        else:
            self.of_home[source] = problem
        return is_news

    def news_of(self, device: str, problems: Iterable[Reason]) -> list[Reason]:
        """Those of a device's present problems that are yet to be announced."""
        standing = {problem.code: problem for problem in problems}
        known = self._announced.get(device, set()) | {_SAID_OF_THE_HOME}
        self._announced[device] = set(standing)
        return [problem for code, problem in standing.items() if code not in known]
