"""Which job to ask about, and in what words."""

from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, MINUTE
from ems.model.views import HomeView, JobView, QuestionView
from ems.words import Words

STARS = (5, 3, 1)  # ntfy and Android show three buttons at most


def worth_asking(home: HomeView) -> JobView | None:
    """The most telling job of the last day: a daily question then never repeats itself."""
    if home.now is None:
        return None
    since = home.now.timestamp() - DAY
    return next((j for j in home.to_rate if j.ended_at and j.ended_at.timestamp() > since), None)


def question(job: JobView, words: Words) -> str:
    """What happened to the job, for someone who is not looking at the page."""
    ending = job.status if job.status in ("cancelled", "expired") else "finished"
    at = job.ended_at.timestamp() if job.ended_at else None
    told = Reason(f"notify.job.{ending}", device=job.device, at=at)
    if (delay := (job.delay_hours or 0.0) * HOUR) >= 5 * MINUTE:
        told += Reason("notify.job.waited", length=round(delay / (5 * MINUTE)) * 5 * MINUTE)
    if job.saving and job.saving >= 0.005:
        told += Reason("notify.job.saved", saving=job.saving)
    return words.say(told + Reason("notify.job.ask"))


def buttons(words: Words) -> dict[int, str]:
    return {n: f"{'★' * n} {words.say(Reason(f'notify.stars.{n}'))}" for n in STARS}


def todays_question(home: HomeView) -> QuestionView | None:
    """The most valuable question of the last day, for those who cannot tell which they sent."""
    if home.now is None or home.away_until:
        return None
    since = home.now.timestamp() - DAY
    return next((asked for asked in home.questions if asked.asked_at.timestamp() > since), None)


def what_if(asked: QuestionView, words: Words) -> str:
    about = Reason("notify.about", device=asked.device, text=asked.why)
    return words.say(about, asked.asked_at.timestamp())
