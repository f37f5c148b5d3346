"""Why a plug cannot be reached or does not obey."""

from dataclasses import dataclass
from math import inf

from adapters.plugs.queries import Queries
from ems.model.reasons import Reason

COMMAND_TIMEOUT = 15.0  # seconds; a Zigbee command alone may take ten
QUERY_TIMEOUT = 60.0


@dataclass(slots=True)
class Reachability:
    address: str
    broker_lost: bool = False
    unheard_since: float | None = None  # the broker is back since then, and the plug is not yet
    offline: bool = False
    refusal: Reason | None = None
    unconfirmed_since: float | None = None

    def problem(self, now: float, queries: Queries) -> Reason | None:
        def waited(since: float | None) -> float:
            return -inf if since is None else now - since

        if self.broker_lost:
            return Reason("plug.no_broker")
        if self.offline:
            return Reason("plug.offline", address=self.address)
        if self.refusal:
            return self.refusal
        if (
            waited(self.unconfirmed_since) >= COMMAND_TIMEOUT
            or waited(queries.unanswered_since) >= QUERY_TIMEOUT
        ):
            return Reason("plug.no_answer", address=self.address)
        # A plug that cannot be asked may be well and have nothing to say for days.
        if 0 <= waited(self.unheard_since) < (inf if queries.must_answer else QUERY_TIMEOUT):
            return Reason("plug.no_broker")
        return None
