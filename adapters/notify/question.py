"""Which job to ask about, and in what words."""

from ems.model.time import DAY, HOUR, MINUTE
from ems.model.views import HomeView, JobView, QuestionView


def worth_asking(home: HomeView) -> JobView | None:
    """The most telling job of the last day: a daily question then never repeats itself."""
    if home.now is None:
        return None
    since = home.now.timestamp() - DAY
    return next((j for j in home.to_rate if j.ended_at and j.ended_at.timestamp() > since), None)


def question(job: JobView, currency: str) -> str:
    """What happened to the job, for someone who is not looking at the page."""
    ending = {"cancelled": "was cancelled", "expired": "was dropped"}.get(job.status, "finished")
    parts = [f"{job.device} {ending} on {job.ended_at:%a at %H:%M}"]
    if (delay := (job.delay_hours or 0.0) * HOUR) >= 5 * MINUTE:
        length = f"{delay / MINUTE:.0f} min" if delay < HOUR else f"{round(delay / HOUR, 1):g} h"
        parts.append(f"after waiting {length}")
    if job.saving and job.saving >= 0.005:
        parts.append(f"saving {job.saving:.2f} {currency}")
    return f"{', '.join(parts)}. How was that?"


def todays_question(home: HomeView) -> QuestionView | None:
    """The most valuable question of the last day, for those who cannot tell which they sent."""
    since = home.now.timestamp() - DAY if home.now else 0.0
    return next((asked for asked in home.questions if asked.asked_at.timestamp() > since), None)


def what_if(asked: QuestionView) -> str:
    return f"{asked.device}: {asked.text}"
