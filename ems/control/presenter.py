"""The controller's state, as people are shown it."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from ems.control.context import Context
from ems.control.house.coordinator import Coordinator
from ems.control.units.thermal import ThermalUnit
from ems.control.units.unit import Unit
from ems.learning.forecast import SLOT
from ems.model.jobs import Job
from ems.model.time import DAY, HOUR, local
from ems.model.views import DeviceState, DeviceView, HomeView, JobView, LearnedView, PriceView, Span

_ASKED_AT_ONCE = 3
_WORTH_ASKING = 0.03  # the doubt about a job's rating, in dissatisfaction


def job_view(job: Job, zone: ZoneInfo) -> JobView:
    def when(at: float | None) -> datetime | None:
        return None if at is None else local(round(at), zone)

    finished = job.ended_at if job.status == "completed" and job.runs else None
    felt, kwh = job.dissatisfaction, job.energy_kwh
    if not job.is_open:
        kwh *= min(job.worked(0) / job.duration, 1.0)
    return JobView(
        id=job.id,
        device=job.device,
        origin=job.origin,
        status=job.status,
        priority=job.priority,
        requested_at=local(round(job.requested_at), zone),
        target=local(round(job.target), zone),
        due=local(round(job.due), zone),
        planned_start=when(job.planned_start),
        started_at=when(job.started_at),
        ended_at=when(job.ended_at),
        delay_hours=None if finished is None else round((finished - job.target) / HOUR, 2),
        energy_kwh=round(kwh if job.measured_kwh is None else job.measured_kwh, 3),
        cost=job.cost,
        saving=job.saving,
        rating=None if felt is None else max(round(5 - 4 * felt), 1),
        late=job.late,
        needs_confirm=job.needs_confirm,
        reason=job.reason,
    )


def device_view(unit: Unit) -> DeviceView:
    zone, now = unit.home.zone, unit.home.now
    job = unit.job or next(iter(unit.queue), None)
    state: DeviceState = "running" if unit.powered else "waiting" if job else "idle"
    reason = job.reason if job else unit.idle_reason
    if unit.refused:
        reason = "Waits for room under the power limit."
    if unit.paused:
        state, reason = "paused", reason if job else "Paused: its plug is yours."
    spans = [span for span in unit.spans if span[1] > now]
    start = job.planned_start if job else spans[0][0] if spans else None
    start = max(start or 0, unit.home.next_tick) if unit.refused else start
    holding = unit.state.holding
    if unit.device.hold == "always" and holding == "untested":
        holding = "on"
    holds = not unit.flexible and unit.device.rest == "on" and unit.device.hold != "never"
    return DeviceView(
        name=unit.name,
        kind=unit.device.kind,
        appliance=unit.device.appliance,
        state=state,
        relay=unit.relay.state.on,
        planned_start=None if start is None else local(round(start), zone),
        plan=tuple(Span(local(round(a), zone), local(round(b), zone)) for a, b in spans),
        reason=reason or "Will be planned at the next tick.",
        jobs=tuple(job_view(job, zone) for job in unit.queue),
        last_job=job_view(unit.last, zone) if unit.last else None,
        saved=unit.state.saved_micro / 1e6,
        holding="off" if not holds else "testing" if unit.state.test_duration else holding,
        temperature=unit.degrees if isinstance(unit, ThermalUnit) else None,
        warnings=tuple(unit.warnings),
    )


def learned_view(unit: Unit) -> LearnedView:
    duration, kwh = unit.profile.typical("duration"), unit.profile.typical("kwh")
    return replace(
        unit.learner.view(unit.name),
        duration_minutes=duration and round(duration / 60),
        energy_kwh=kwh and round(kwh, 2),
    )


def home_view(
    home: Context, units: Mapping[str, Unit], house: Coordinator, timed: bool
) -> HomeView:
    return HomeView(
        now=local(round(home.now), home.zone) if timed else None,
        currency=home.settings.home.currency,
        gamma=home.gamma,
        paused=home.state.paused,
        power_limit_kw=house.limit,
        grid_kw=house.meter.kw if house.meter.fresh else None,
        prices=_prices(home) if timed else (),
        devices=tuple(device_view(unit) for unit in units.values()),
        clusters={name: cluster.devices for name, cluster in home.settings.clusters.items()},
        to_rate=_to_rate(home, units),
        warnings=tuple(home.troubles.values()),
    )


def _prices(home: Context) -> tuple[PriceView, ...]:
    feed = home.market.prices
    edges = home.now // SLOT * SLOT + SLOT * np.arange(-24.0, 145)
    if (ahead := feed.expect(home.now, edges[24:])) is None:
        return ()
    market = np.concatenate((feed.means(edges[:25]), ahead.mean))
    published = [True] * 24 + ahead.published.tolist()
    paid = home.market.paid(market, edges[:-1])
    times = [local(at, home.zone) for at in edges.tolist()]
    return tuple(
        PriceView(
            start=times[slot],
            end=times[slot + 1],
            price=round(float(paid[slot]), 6),
            market=round(float(market[slot]), 6),
            estimated=not published[slot],
        )
        for slot in np.flatnonzero(~np.isnan(market)).tolist()
    )


def _to_rate(home: Context, units: Mapping[str, Unit]) -> tuple[JobView, ...]:
    doubts = []
    for job in home.jobs.values():
        recent = job.status == "completed" and home.now - (job.ended_at or 0) < 2 * DAY
        if recent and job.teaches and job.dissatisfaction is None and not job.leads:
            unit = units.get(job.device)
            doubt = unit and unit.ask(lambda: unit.learner.doubt(job))  # noqa: B023
            if doubt and doubt > _WORTH_ASKING:
                doubts.append((doubt, job))
    doubts.sort(key=lambda pair: -pair[0])
    return tuple(job_view(job, home.zone) for _, job in doubts[:_ASKED_AT_ONCE])
