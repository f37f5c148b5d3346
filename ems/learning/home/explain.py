"""What was learned, in words and tables."""

import math
from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import Flags, Floats, distinct, table_cells
from ems.learning.bellman import QTable
from ems.learning.causes import Outcomes
from ems.learning.home.learner import Choice, FlexibleChoice, StoredTable
from ems.learning.home.opinions import ON_TIME, Opinion, Opinions
from ems.learning.spread import back_up_work
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, format_duration, local
from ems.model.views import Belief, QTableView

_WORK_LEFT = "Work left"
_COLUMNS = 64
_NEAR = 1.5  # hours within which an opinion bears on a point of a curve
_FINE = 0.2  # less dissatisfaction is better than four stars
_LIKELY_RANGE = 1.3  # standard deviations each way: from 10% to 90%


def why(opinions: Sequence[Opinion], cases: Outcomes, case: int, expected: float) -> Reason:
    """What the household has said of runs like this one."""
    assert cases.start is not None
    late, start = cases.late.item(case), cases.start.item(case)
    said = [o for o in opinions[-60:] if o.rated and o.ending == "done" and o.chosen]
    if _at_night(start) and len(alike := [o for o in said if _at_night(o.start)]) > 1:
        runs = "nights"
    else:
        alike, runs = [o for o in said if abs(o.late - late) < 1 + abs(late) / 3], "waits"
    if not alike:
        return Reason("learner.rate_it")
    if np.mean([o.felt for o in alike[-8:]]) >= _FINE or expected >= 0.25:
        return Reason(f"learner.{runs}_minded")
    only_answers = all(o.imagined for o in alike)
    return Reason(f"learner.{runs}_accepted" if only_answers else f"learner.{runs}_liked")


def _at_night(wall: float) -> bool:
    return not 6 * HOUR <= wall % DAY < 22 * HOUR


def beliefs(opinions: Opinions, now: float) -> tuple[tuple[Belief, ...], tuple[Belief, ...]]:
    """Dissatisfaction by hours late, whatever the hour; and by the hour, for a short delay."""

    def curve(
        x: Floats, late: Floats, start: Floats, chosen: float, judged: Flags
    ) -> tuple[Belief, ...]:
        one = np.ones(len(x))
        cases = Outcomes(late, np.zeros(len(x)), start, 1.5 * HOUR * one, chosen * one)
        belief = opinions.believe("done", cases, now)
        rows = np.vstack(
            (belief.mean, belief.quantile(-_LIKELY_RANGE), belief.quantile(_LIKELY_RANGE))
        )
        rows[2] = np.maximum(rows[2], rows[0])
        return tuple(map(Belief, x.tolist(), *rows.clip(0, 1).round(3).tolist(), judged.tolist()))

    delays, hours = np.arange(0, 12.5, 0.5), np.arange(24.0)
    delay_judged, hour_judged = np.zeros(len(delays), dtype=bool), np.zeros(24, dtype=bool)
    for opinion in filter(is_telling, opinions.record.opinions):
        delay_judged |= np.abs(delays - opinion.late) <= _NEAR
        if opinion.felt < _FINE:  # a wait that was fine vouches for the shorter ones
            delay_judged |= delays < opinion.late
        if opinion.chosen:
            hour_judged |= np.abs((hours - opinion.start / HOUR + 12) % 24 - 12) <= _NEAR
    return (
        curve(delays, delays, np.zeros(len(delays)), 0, delay_judged),
        curve(hours, np.ones(len(hours)), hours * HOUR, 1, hour_judged),
    )


def is_telling(opinion: Opinion) -> bool:
    """Stars for a job that ran on time, or was urgent, say nothing of ordinary waits."""
    return opinion.ending == "done" and not opinion.urgent and abs(opinion.late) > ON_TIME / HOUR


def summary(opinions: int, by_delay: Sequence[Belief], by_hour: Sequence[Belief]) -> Reason:
    """Only what the evidence shows: a long wait that nobody has judged is not called minded."""
    if opinions < 3:
        return Reason("learned.too_little")
    fine = max((b.x for b in by_delay if b.judged and b.mean - by_delay[0].mean < _FINE), default=0)
    if fine > 1:
        said = Reason("learned.patient", hours=fine)
    else:
        sure = any(b.low - by_delay[0].mean > 0.1 for b in by_delay if b.x <= 3)
        said = Reason("learned.impatient" if sure else "learned.unsure")
    floor = min(b.mean for b in by_hour)
    disliked = [int(b.x) for b in by_hour if b.judged and b.low - floor > 0.15]
    for first in (hour for hour in disliked if (hour - 1) % 24 not in disliked):
        last = next(hour for hour in range(first, first + 24) if hour % 24 not in disliked) % 24
        said += Reason("learned.dislikes", start=f"{first:02}:00", end=f"{last:02}:00")
    return said


def store_table(stored: StoredTable, choice: Choice, table: QTable | None) -> None:
    """Keep a cycle's table by price state, or a flexible load's by the work that is left."""
    every = math.ceil(len(choice.allowed) / _COLUMNS)
    stored.times = choice.outlook.edges(len(choice.allowed) - 1)[::every].tolist()
    if table:
        states = table.on.shape[1]
        names = [
            f"{k - states // 2:+}" if k != states // 2 else "As expected" for k in range(states)
        ]
        stored.row_title, stored.rows = "Price level", names
        stored.on, stored.off = (table_cells(costs[::every].T) for costs in table)
    elif isinstance(choice, FlexibleChoice):
        work = distinct(np.linspace(0, choice.need.slots - 1, 12).astype(int))
        tables = back_up_work(choice.outlook, choice.allowed, choice.need.slots)[::every]
        costs = np.array(tables)[:, :, work, choice.outlook.present_state] * choice.slot_kwh
        stored.row_title = _WORK_LEFT
        stored.rows = [format_duration((n + 1) * choice.outlook.step) for n in work]
        stored.on, stored.off = table_cells(costs[:, 0].T), table_cells(costs[:, 1].T)


def table_view(stored: StoredTable, zone: ZoneInfo) -> QTableView | None:
    if not stored.times:
        return None
    return QTableView(
        kind="work" if stored.row_title == _WORK_LEFT else "price",
        planned_at=local(stored.times[0], zone),
        title=f"The job planned on {local(stored.times[0], zone):%d %b at %H:%M}",
        row_title=stored.row_title,
        column_title="Time",
        rows=tuple(stored.rows),
        columns=tuple(f"{local(at, zone):%H:%M}" for at in stored.times),
        on=stored.on,
        off=stored.off,
    )
