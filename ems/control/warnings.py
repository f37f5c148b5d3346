"""Standing warnings. They follow from the state, and each is announced once, when it appears."""

from collections.abc import Iterable

from ems.control.devices.proposal import Facts
from ems.control.managed import ManagedDevice
from ems.model.reasons import Reason

_SAID_OF_THE_HOME = "plug.no_broker"  # once for all plugs is enough


def device_problems(device: ManagedDevice, facts: Facts) -> list[Reason]:
    seen = facts.seen
    problems = (
        seen.problem,
        Reason(f"plug.tripped.{seen.tripped}") if seen.tripped else None,
        Reason("plug.impossible_power") if seen.impossible_power else None,
        Reason("device.failed") if device.failed else None,
        Reason("device.learner_failed") if device.jobs.learner.failed else None,
        Reason("resume.failed") if facts.queue.holding == "failed" else None,
        *(device.proposal.warnings if device.proposal else ()),
    )
    return [problem for problem in problems if problem]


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
