"""Warnings that wait: entities come and go for minutes when Home Assistant restarts."""

from ems.daemon.ports import Hub
from ems.model.events import Trouble
from ems.model.reasons import Reason

GRACE = 180.0  # seconds


class GracePeriod:
    """Lets a problem through once there has been one for long enough."""

    def __init__(self) -> None:
        self._since: float | None = None

    def __call__(self, problem: Reason | None, now: float, grace: float = GRACE) -> Reason | None:
        if problem is None or self._since is None:
            self._since = None if problem is None else now
        return problem if self._since is not None and now - self._since >= grace else None


class Troubles:
    """Posts the lasting problem of each source when it changes."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._grace: dict[str, GracePeriod] = {}
        self._posted: dict[str, Reason | None] = {}

    def set(self, source: str, problem: Reason | None, now: float, grace: float = GRACE) -> None:
        problem = self._grace.setdefault(source, GracePeriod())(problem, now, grace)
        if problem != self._posted.get(source):
            self._posted[source] = problem
            self._hub.post(Trouble(f"homeassistant {source}", problem))
