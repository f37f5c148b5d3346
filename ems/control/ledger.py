"""What a job cost, against the same job run when it was asked for."""

from collections.abc import Sequence

import numpy as np

from ems.control.context import Context
from ems.control.house.meter import MANAGED, NET
from ems.control.metering import shares
from ems.learning.forecast import SLOT
from ems.model.jobs import Job
from ems.model.time import DAY, local
from ems.model.views import DayTotal

Spans = Sequence[tuple[float, float]]


def settle(home: Context, job: Job) -> bool:
    """Give an ended job its cost and saving. False while the prices for that may yet come."""
    assert job.ended_at is not None
    kwh = job.measured_kwh if job.measured_kwh is not None else _nominal_kwh(job)
    baseline = _baseline(job)
    last = max(end for _, end in [*baseline, (0, job.ended_at)])
    if home.settings.meter and home.now < last + SLOT:  # what the sun gave is not known yet
        return False
    cost = _bill(home, job, job.runs, kwh) if job.runs else 0.0
    instead = _bill(home, job, baseline, kwh if job.runs else job.energy_kwh) if baseline else 0.0
    if (cost is None or instead is None) and home.now < last + DAY:
        return False
    saves = cost is not None and instead is not None and job.status == "completed"
    job.cost = None if cost is None else round(cost, 6)
    job.saving = round(instead - cost, 6) + 0.0 if saves else 0.0  # type: ignore[operator]
    home.save(job)
    if job.runs or job.saving:
        home.changes.totals.append(
            DayTotal(
                day=local(job.ended_at, home.zone).date(),
                device=job.device,
                jobs=1,
                energy_kwh=kwh,
                cost_micro=round((job.cost or 0) * 1e6),
                saving_micro=round(job.saving * 1e6),
            )
        )
    return True


def _nominal_kwh(job: Job) -> float:
    return job.energy_kwh * min(job.worked(0) / job.duration, 1.0)


def _baseline(job: Job) -> Spans:
    assert job.ended_at is not None
    if job.origin == "self" or job.status != "completed":
        return []  # the request that a self-started job serves gets the credit
    if job.origin == "temperature":  # a plain thermostat draws round the clock
        return [(job.ended_at - DAY, job.ended_at)]
    if job.runs and job.origin == "detected" and not job.held:
        return job.runs
    return [(job.baseline_start, job.baseline_start + (job.worked(0) or job.duration))]


def _bill(home: Context, job: Job, spans: Spans, kwh: float) -> float | None:
    """None where a price is missing."""
    total, seconds = 0.0, sum(end - start for start, end in spans)
    step = min(home.step_for(seconds), SLOT)
    for start, end in spans:
        if end <= start:
            continue
        edges = np.arange(start // step, -(-end // step) + 1) * step
        edges[0], edges[-1] = start, end
        market = home.market.prices.means(edges)
        if np.isnan(market).any():
            return None
        shape = job.shape if len(spans) == 1 else None
        energy = kwh * (end - start) / seconds * shares(shape, start, end - start, edges)
        price = home.market.paid(market, edges[:-1])
        if home.settings.meter:
            sunny = _solar_share(home, job, edges, energy, really=spans is job.runs)
            price += sunny * (home.market.earned(market, edges[:-1]) - price)
        total += float(energy @ price)
    return total


def _solar_share(
    home: Context, job: Job, edges: np.ndarray, energy: np.ndarray, *, really: bool
) -> np.ndarray:
    """The part of each slot's energy that surplus covers, shared with the other managed loads."""
    net, managed = (np.nan_to_num(home.market.feed(name).means(edges)) for name in (NET, MANAGED))
    own = energy * 3600 / np.diff(edges)
    if not really:
        ran = sum(np.diff(np.clip(edges, *run)) for run in job.runs) / np.diff(edges)
        managed = np.maximum(managed - ran * job.power_kw, 0) + own
    return np.clip(-net / np.maximum(np.maximum(managed, own), 1e-9), 0, 1)  # type: ignore[no-any-return]
