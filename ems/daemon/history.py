"""Stored jobs as people see them."""

from collections.abc import Iterable
from dataclasses import replace

from ems.control.presenter import job_view
from ems.model.jobs import Job
from ems.model.settings import Settings
from ems.model.views import JobView
from ems.words import Words


def history_views(jobs: Iterable[tuple[Job, str]], settings: Settings) -> list[JobView]:
    """Each in the currency in which it was booked. Schema 1 knew of none but the home's."""
    words = Words.of(settings)
    booked = ((job, replace(words, currency=money or words.currency)) for job, money in jobs)
    return [replace(job_view(job, own), currency=own.currency) for job, own in booked]
