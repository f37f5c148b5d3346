"""What passes between the controller and its storage."""

from dataclasses import dataclass, field

from ems.model.jobs import Decision, Job
from ems.model.series import Interval
from ems.model.time import DAY
from ems.model.views import DayTotal

NOTES = "note/"  # begins the keys of the documents that belong to adapters
JOBS_REMEMBERED = 14 * DAY  # older ended jobs are fetched from storage when a message names them
SIGNALS_REMEMBERED = 30 * DAY


@dataclass(slots=True)
class Snapshot:
    """All that a controller needs to go on where the last one stopped."""

    jobs: list[Job] = field(default_factory=list)  # the open, unsettled and recent, in order
    series: dict[str, list[Interval]] = field(default_factory=dict)
    documents: dict[str, str] = field(default_factory=dict)
    recovered: bool = False  # from a backup, so it may be out of date


@dataclass(slots=True)
class Changes:
    """What is to be stored in one transaction."""

    jobs: dict[str, Job] = field(default_factory=dict)
    intervals: list[tuple[str, list[Interval]]] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    totals: list[DayTotal] = field(default_factory=list)  # to be added to what is there
    documents: dict[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return any((self.jobs, self.intervals, self.decisions, self.totals, self.documents))
