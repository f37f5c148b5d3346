"""Warnings that wait: entities come and go for minutes when Home Assistant restarts."""

from ems.daemon.ports import Hub
from ems.model.events import Trouble
from ems.model.reasons import Reason

GRACE = 180.0  # seconds


class Lasting:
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
        self._lasting: dict[str, Lasting] = {}
        self._told: dict[str, Reason | None] = {}

    def set(self, source: str, problem: Reason | None, now: float, grace: float = GRACE) -> None:
        problem = self._lasting.setdefault(source, Lasting())(problem, now, grace)
        if problem != self._told.get(source):
            self._told[source] = problem
            self._hub.post(Trouble(f"homeassistant {source}", problem))
