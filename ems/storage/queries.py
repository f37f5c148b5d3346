"""What is read from the database."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from sqlalchemy import Connection, case, func, or_, select

from ems.model.changes import JOBS_REMEMBERED, SIGNALS_REMEMBERED, Snapshot
from ems.model.jobs import Decision, Job
from ems.model.memory import reader
from ems.model.reasons import Reason
from ems.model.series import Interval
from ems.model.views import DayTotal
from ems.storage import currency, facts, tables

_JOB, _TOTAL, _INTERVAL = tables.jobs.c, tables.totals.c, tables.intervals.c


def snapshot(connection: Connection) -> Snapshot:
    """No more than a running controller holds, and no money in another currency."""
    last = connection.scalar(select(func.max(_JOB.ended_at))) or 0.0
    pruned_at, money = facts.read(connection, "pruned_at"), facts.read(connection, "currency", "")
    since = min(last, pruned_at or last) - JOBS_REMEMBERED  # `last` may be a wrong clock's
    wanted = or_(~_JOB.settled, (_JOB.ended_at > since) & _JOB.currency.in_((money, "")))
    jobs = connection.scalars(select(_JOB.job).where(wanted).order_by(_JOB.number))
    signals = series(connection, (pruned_at or 0) - SIGNALS_REMEMBERED)
    return Snapshot(
        jobs=[reader(Job).validate_json(text) for text in jobs],
        series={key: rows for key, rows in signals.items() if not key.startswith(currency.SHELVED)},
        documents={row.key: row.body for row in connection.execute(select(tables.documents))},
    )


def series(connection: Connection, since: float) -> dict[str, list[Interval]]:
    found: dict[str, list[Interval]] = {}
    query = select(tables.intervals).where(_INTERVAL.end > since)
    for name, *row in connection.execute(query.order_by(*tables.intervals.primary_key)):
        found.setdefault(name, []).append(Interval(*row))
    return found


def intervals(connection: Connection, name: str, start: float, end: float) -> list[Interval]:
    """Those that touch the period."""
    named = _INTERVAL.series == name
    first = select(func.max(_INTERVAL.start)).where(named, _INTERVAL.start <= start)
    query = select(tables.intervals).where(
        named,
        _INTERVAL.start >= func.coalesce(first.scalar_subquery(), start),
        _INTERVAL.start < end,
        _INTERVAL.end > start,
    )
    return [Interval(*row[1:]) for row in connection.execute(query.order_by(_INTERVAL.start))]


def job(connection: Connection, name: str) -> Job | None:
    text = connection.scalar(select(_JOB.job).where(_JOB.id == name))
    return reader(Job).validate_json(text) if text else None


def history(connection: Connection, limit: int | None, offset: int) -> list[tuple[Job, str]]:
    query = select(_JOB.job, _JOB.currency).where(_JOB.ended_at.is_not(None))
    query = query.order_by(_JOB.ended_at.desc(), _JOB.number.desc()).limit(limit).offset(offset)
    return [(reader(Job).validate_json(text), money) for text, money in connection.execute(query)]


def decisions(connection: Connection, job: str | None) -> list[Decision]:
    table = tables.decisions
    query = select(table).order_by(table.c.number)
    rows = connection.execute(query if job is None else query.where(table.c.job == job))
    return [
        Decision(time, device, name, action, reason, why and reader(Reason).validate_json(why))
        for _, time, device, name, action, reason, why in rows
    ]


def totals(connection: Connection, every_currency: bool) -> list[DayTotal]:
    money = facts.read(connection, "currency", "")
    query = select(tables.totals).order_by(*tables.totals.primary_key)
    days = (DayTotal(**row._asdict()) for row in connection.execute(query))
    if every_currency:
        return list(days)
    without_money = partial(replace, cost_micro=0, saving_micro=0, currency=money)
    return [day if day.currency in (money, "") else without_money(day) for day in days]


def sums(connection: Connection) -> dict[str, DayTotal]:
    """By device, dated by its first day."""
    money = facts.read(connection, "currency", "")
    counts = _TOTAL.currency.in_((money, ""))
    query = select(
        func.min(_TOTAL.day).label("day"),
        _TOTAL.device,
        *(func.sum(column).label(column.name) for column in (_TOTAL.jobs, _TOTAL.energy_kwh)),
        *(
            func.sum(case((counts, column), else_=0)).label(column.name)
            for column in (_TOTAL.cost_micro, _TOTAL.saving_micro)
        ),
    )
    rows = connection.execute(query.group_by(_TOTAL.device))
    return {row.device: DayTotal(**row._asdict()) for row in rows}


def add_up(sums: dict[str, DayTotal], days: Iterable[DayTotal]) -> None:
    for day in days:
        if (known := sums.get(day.device)) is None:
            sums[day.device] = day
            continue
        sums[day.device] = replace(
            known,
            jobs=known.jobs + day.jobs,
            energy_kwh=known.energy_kwh + day.energy_kwh,
            cost_micro=known.cost_micro + day.cost_micro,
            saving_micro=known.saving_micro + day.saving_micro,
        )
