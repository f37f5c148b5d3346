"""When to ask for a rating or put a question, and which still awaits its stars."""

from dataclasses import dataclass, field
from datetime import time
from zoneinfo import ZoneInfo

from ems.model.time import DAY, HOUR, local, next_time

EVENING_LASTS = 3 * HOUR  # an evening that the daemon missed is not made up for at night
MOST_IGNORED = 3  # after so many questions with no rating of any job, ask only once a week


@dataclass(slots=True)
class Evenings:
    last: int = 0  # the day of the last evening that was dealt with, as an ordinal
    asked_on: int = 0
    ignored: int = 0
    job: str | None = None  # of the last question
    ticket: str | None = None  # while it is unanswered
    asked_at: float = 0.0
    imagined: bool = False  # it asked about another start, so the stars are an answer
    questions: list[str] = field(default_factory=list)  # the jobs of the open ones that were sent

    def due(self, clock: time, now: float, zone: ZoneInfo) -> int | None:
        """The present evening's day, if it is time to ask."""
        begins = next_time(clock, now - EVENING_LASTS, zone)
        day = local(begins, zone).toordinal()
        resting = self.ignored >= MOST_IGNORED and abs(day - self.asked_on) < 7
        return None if begins > now or day == self.last or resting else day

    def ask(self, day: int, job: str, ticket: str, now: float, *, imagined: bool) -> None:
        self.asked_on, self.job, self.ticket, self.asked_at = day, job, ticket, now
        self.ignored, self.imagined = self.ignored + 1, imagined
        if imagined:
            self.questions.append(job)

    def rated(self, job: str | None, *, imagined: bool) -> None:
        self.ignored = 0
        if (job, imagined) == (self.job, self.imagined):
            self.ticket = None

    def open_ticket(self, now: float) -> str | None:
        return self.ticket if now - self.asked_at < DAY else None
