"""The controller's state, as people are shown it. Here reasons become words."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np

from ems.control import safety
from ems.control.devices.proposal import Facts, HasOwnLearner
from ems.control.home import ManagedHome
from ems.control.jobs.book import JobBook
from ems.control.managed import ManagedDevice
from ems.control.moment import Moment
from ems.control.observe.market import Market
from ems.control.warnings import device_problems
from ems.learning.forecast import SLOT
from ems.model.jobs import Job
from ems.model.reasons import Reason, limit_in_words
from ems.model.time import DAY, HOUR, MINUTE, local
from ems.model.views import (
    MILLIONTHS,
    DeviceState,
    DeviceView,
    HoldingState,
    HomeView,
    JobView,
    LearnedView,
    LimitView,
    PriceView,
    SpanView,
)
from ems.words import Words

_ASKED_AT_ONCE = 3
_WORTH_ASKING = 0.03  # the doubt about a job's rating, in dissatisfaction
_CONFIRMS_WITHIN = 15.0  # seconds for which a job is shown as running on our word alone
_PAST_SLOTS, _SLOTS_AHEAD = 24, 144  # of the prices that are shown: 6 and 36 hours


def job_view(job: Job, words: Words, now: float | None = None) -> JobView:
    """An ended job's reason reads as it did when it ended."""

    def when(at: float | None) -> datetime | None:
        return None if at is None else local(round(at), words.zone)

    finished = job.ended_at if job.status == "completed" and job.runs else None
    felt = job.dissatisfaction
    return JobView(
        id=job.id,
        device=job.device,
        origin=job.origin,
        status=job.status,
        priority=job.priority,
        requested_at=local(round(job.requested_at), words.zone),
        target=local(round(job.target), words.zone),
        due=local(round(job.due), words.zone),
        planned_start=when(job.planned_start),
        started_at=when(job.started_at),
        ended_at=when(job.ended_at),
        delay_hours=None if finished is None else round((finished - job.target) / HOUR, 2),
        energy_kwh=round(job.energy_kwh if job.is_open else job.delivered_kwh, 3),
        cost=job.cost,
        saving=job.saving,
        rating=None if felt is None else max(round(5 - 4 * felt), 1),
        late=job.late,
        needs_confirm=job.needs_confirm,
        reason=words.say(job.why, job.ended_at or now or job.requested_at),
        why=job.why,
        earliest=when(job.earliest_given),
        wanted_kwh=round(job.energy_kwh, 3),
        delivered_kwh=round(job.delivered_kwh, 1 if job.is_open else 3),
        until_full=job.goal == "full",
        time_given=job.target_given,
        did_not_run=job.why is not None and job.why.code == "job.did_not_run",
    )


def planned_job_view(job: Job, device: ManagedDevice, words: Words, now: float) -> JobView:
    """With what its plan is expected to cost, if it is the one that is planned."""
    view, plan = job_view(job, words, now), device.announcement
    if plan and plan.job and plan.job.id == job.id and plan.cost is not None:
        return replace(view, expected_cost=round(plan.cost, 2))
    return view


def device_view(device: ManagedDevice, facts: Facts, words: Words) -> DeviceView:
    settings, seen, queue, now = facts.device, facts.seen, facts.queue, facts.moment.now
    job = queue.job or next(iter(queue.open), None)
    spans = [
        span for span in device.schedule.spans if span[1] > now and (job or settings.temperature)
    ]
    first_span_starts = spans[0][0] if spans else None
    start = job.planned_start if job else first_span_starts
    if device.refused:
        start = max(start or 0, facts.moment.next_tick)
    why = _why(device, facts, job)
    problems = (*device_problems(device, facts), *(j.why for j in queue.open if j.late and j.why))
    return DeviceView(
        name=device.name,
        label=settings.name or device.name,
        kind=settings.kind,
        appliance=settings.appliance,
        state=_state(facts, job),
        relay=seen.set_on,
        planned_start=None if start is None else local(round(start), words.zone),
        plan=tuple(
            SpanView(local(round(a), words.zone), local(round(b), words.zone)) for a, b in spans
        ),
        reason=words.say(why, now),
        why=why,
        jobs=tuple(planned_job_view(job, device, words, now) for job in queue.open),
        last_job=job_view(queue.last, words) if queue.last else None,
        saved=device.jobs.record.saved_micro / MILLIONTHS,
        holding=_holding(facts),
        temperature=round(seen.temperature.degrees, 1) if seen.temperature else None,
        warnings=tuple(words.say(problem, now) for problem in problems),
        problems=problems,
        reachable=seen.reachable,
        tripped=seen.tripped is not None,
        kept_off=queue.kept_off,
        car_connected=seen.connected,
        car_percent=seen.percent,
        watts=_watts(facts),
    )


def learned_view(device: ManagedDevice, words: Words) -> LearnedView:
    duration, kwh = (device.jobs.profile.measured(what) for what in ("duration", "kwh"))
    view = device.jobs.learner.learner.view(device.name)
    view = replace(
        view,
        summary=words.say(view.why),
        duration_minutes=duration and round(duration / MINUTE),
        energy_kwh=kwh and round(kwh, 2),
    )
    planner = device.planner
    return planner.describe(view, words) if isinstance(planner, HasOwnLearner) else view


def home_view(home: ManagedHome, words: Words) -> HomeView:
    settings, moment, now, devices = home.settings, home.moment, home.now, home.devices
    meter, has_a_time = home.grid.live(now), home.began is not None
    problems = tuple(home.warnings.of_home.values())
    return HomeView(
        now=local(round(now), words.zone) if has_a_time else None,
        currency=settings.home.currency,
        gamma=moment.gamma,
        paused=moment.paused,
        power_limit_kw=moment.cap_kw,
        grid_kw=meter.kw if meter else None,
        prices=_prices(moment, home.market) if has_a_time else (),
        devices=tuple(device_view(d, d.facts(moment), words) for d in devices.values()),
        clusters={name: cluster.devices for name, cluster in settings.clusters.items()},
        to_rate=tuple(job_view(job, words) for job in _to_rate(now, home.book, devices)),
        warnings=tuple(words.say(problem, now) for problem in problems),
        questions=home.questions.views(now, words),
        problems=problems,
        away_until=local(moment.away_until, words.zone) if moment.away_until else None,
        battery=home.battery.view(moment, devices) if home.battery else None,
        peak=home.peak.view(moment) if home.peak and has_a_time else None,
        limit=_limit_view(moment, words),
    )


def _limit_view(moment: Moment, words: Words) -> LimitView | None:
    if (limit := moment.named_limit) is None:
        return None
    until = local(limit.until, words.zone) if limit.until < np.inf else None
    why = limit_in_words(limit.kw, limit.devices)
    return LimitView(
        kw=limit.kw, devices=limit.devices, until=until, reason=words.say(why), why=why
    )


def _state(facts: Facts, job: Job | None) -> DeviceState:
    if facts.queue.paused:
        return "paused"
    if job is None or job.on_since is None:
        return "waiting" if job else "idle"
    just_sent = facts.seen.reachable and facts.moment.now < job.on_since + _CONFIRMS_WITHIN
    return "running" if facts.seen.powered or just_sent else "waiting"


def _holding(facts: Facts) -> HoldingState:
    device, queue = facts.device, facts.queue
    if not device.waits_without_power or device.hold == "never":
        return "off"
    if queue.testing:
        return "testing"
    return "on" if device.hold == "always" and queue.holding == "untested" else queue.holding


def _why(device: ManagedDevice, facts: Facts, job: Job | None) -> Reason:
    seen = facts.seen
    if device.refused:
        return Reason("peak.waits" if device.waits_for_peak else "house.waits_for_room")
    if facts.device.plug.capabilities.start_button and job:
        if job.powered and _state(facts, job) == "waiting":
            return Reason("machine.told_to_start" if seen.phase else "machine.silent")
        if not job.powered and not safety.is_ready_to_start(facts):
            return Reason("machine.own_timer" if seen.phase == "scheduled" else "machine.not_ready")
    if job and job.powered and _state(facts, job) == "waiting":
        return Reason("plan.no_power")
    if job:
        return job.why or Reason("plan.soon")
    if facts.queue.kept_off:
        return Reason("device.kept_off")
    if seen.tripped:
        return Reason("job.tripped")
    if facts.queue.paused:
        return Reason("device.paused")
    own = device.announcement
    if own and own.job is None and (facts.queue.testing or not seen.by_hand):
        return own.why
    if seen.by_hand:
        return Reason("device.on_by_hand" if seen.set_on else "device.off_by_hand")
    return Reason("device.idle")


def _watts(facts: Facts) -> float | None:
    seen = facts.seen
    if seen.kw is not None:
        return round(seen.kw * 1000)
    return 0.0 if seen.metered and seen.powered is False else None


def _prices(moment: Moment, market: Market) -> tuple[PriceView, ...]:
    feed = market.prices
    edges = moment.now // SLOT * SLOT + SLOT * np.arange(-_PAST_SLOTS, _SLOTS_AHEAD + 1.0)
    if (ahead := feed.expect(moment.now, edges[_PAST_SLOTS:])) is None:
        return ()
    spot = np.concatenate((feed.means(edges[: _PAST_SLOTS + 1]), ahead.mean))
    published = [True] * _PAST_SLOTS + ahead.published.tolist()
    paid = market.paid(spot, edges[:-1])
    times = [local(at, moment.zone) for at in edges.tolist()]
    return tuple(
        PriceView(
            start=times[slot],
            end=times[slot + 1],
            price=round(float(paid[slot]), 6),
            market=round(float(spot[slot]), 6),
            estimated=not published[slot],
        )
        for slot in np.flatnonzero(~np.isnan(spot)).tolist()
    )


def _to_rate(now: float, book: JobBook, devices: Mapping[str, ManagedDevice]) -> list[Job]:
    def doubt(job: Job) -> float:
        return devices[job.device].jobs.learner.ask(lambda learner: learner.doubt(job)) or 0.0

    recent = (j for j in book if j.status == "completed" and now - (j.ended_at or 0) < 2 * DAY)
    unrated = (j for j in recent if j.teaches and j.dissatisfaction is None and not j.leads)
    doubts = sorted(((doubt(j), j) for j in unrated if j.device in devices), key=lambda p: -p[0])
    return [job for value, job in doubts[:_ASKED_AT_ONCE] if value > _WORTH_ASKING]
