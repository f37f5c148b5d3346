"""When to try again."""

from dataclasses import dataclass
from math import inf

FIRST_RETRY, LAST_RETRY = 2.0, 60.0


@dataclass(slots=True)
class Backoff:
    due: float = inf
    tries: int = 0

    def tried(self, now: float) -> None:
        self.due = now + min(FIRST_RETRY * 2 ** min(self.tries, 10), LAST_RETRY)
        self.tries += 1
