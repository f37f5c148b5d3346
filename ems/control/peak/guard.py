"""Keeps the present period's energy within its budget, by what is measured."""

from collections.abc import Mapping
from dataclasses import dataclass

from ems.control import hours, safety
from ems.control.hours import SLACK
from ems.control.house.admission import Claim, Urgency
from ems.control.jobs.order import finish_by
from ems.control.safety import Situation
from ems.learning.arrays import TOLERANCE
from ems.model.time import HOUR, MINUTE

LOOKS_EVERY = MINUTE  # while a load can be turned down
_HURRY = 1.15  # of the power that would just do, for a wallbox that has fallen behind
_HEADROOM = 0.25  # steps that must be left after a wallbox's current has risen
_NEGLIGIBLE_KWH = 1e-3


@dataclass(frozen=True, slots=True, kw_only=True)
class PeriodBudget:
    level_kw: float  # the mean that a period may have
    next_level_kw: float
    period: float
    seconds_left: float
    kwh_left: float

    @property
    def kw(self) -> float:
        """What the house may draw steadily from now on."""
        return min(self.kwh_left * HOUR / max(self.seconds_left, 1.0), self.level_kw)

    def bears(self, kw: float, seconds: float, house_kw: float) -> bool:
        """Whether a load may run for so long, beside a house that goes on as it is."""
        now = min(seconds, self.seconds_left)
        then = min(seconds - now, self.period)
        fits_now = (
            kw * now + house_kw * self.seconds_left
        ) / HOUR <= self.kwh_left + _NEGLIGIBLE_KWH
        next_kw = kw * then / self.period + house_kw
        return fits_now and (then <= SLACK or next_kw <= self.next_level_kw + TOLERANCE)


def trim(
    budget: PeriodBudget,
    claims: list[Claim],
    situations: Mapping[str, Situation],
    house_kw: float,
) -> list[Claim]:
    """Without the loads that the budget does not bear, and with wallboxes turned down."""
    owed = {claim.device: owed_kw(situations[claim.device], claim) for claim in claims}
    kept = []
    for claim in sorted(claims, key=lambda claim: (not owed[claim.device], claim.rank)):
        kw, situation = _expected_kw(situations[claim.device], claim), situations[claim.device]
        if owed[claim.device] or budget.bears(kw, _commits_for(situation, claim), house_kw):
            kept.append(claim)
            house_kw += kw
    boxes = sum(bool(claim.power.step_kw) for claim in kept)
    spare = (budget.kw - house_kw) / max(boxes, 1)
    return [_turned_down(claim, spare, owed[claim.device]) for claim in kept]


def owed_kw(s: Situation, claim: Claim) -> float:
    """The power that no peak may deny it. A cycle keeps to its plan, made for the budget."""
    job, power, moment = s.queue.job, claim.power, s.moment
    if not claim.interruptible or s.skips_the_wait or safety.a_cars_minimum_is_charged_at_once(s):
        return power.most_kw
    least = power.least_kw if claim.urgency <= Urgency.NEEDED else 0.0
    if job is None or s.device.temperature:
        return least
    due = finish_by(s.queue.ready, s.device, moment.zone)
    seconds = hours.usable_time(s.device.quiet, moment.now, due, moment.zone)
    work = s.proposal.work_left or s.proposal.may_need
    just_enough_kw = job.rate_kw * work / seconds if seconds > SLACK else power.most_kw
    is_due = seconds - max(moment.next_chance - moment.now, s.device.min_off) < work - SLACK
    if is_due or (s.proposal.wants_power and just_enough_kw >= power.least_kw):
        return max(power.step_below(_HURRY * just_enough_kw + power.step_kw / 2), power.least_kw)
    return least


def _expected_kw(s: Situation, claim: Claim) -> float:
    """A wallbox's least, or what a relay's load draws."""
    job = s.queue.job
    if claim.power.step_kw:
        return claim.power.least_kw
    if claim.powered and (s.seen.working or not claim.interruptible):
        return claim.drawing_kw
    return job.rate_kw if job else claim.peak_kw


def _commits_for(s: Situation, claim: Claim) -> float:
    """The seconds for which it keeps the power, if it gets it now."""
    moment = s.moment
    seconds = moment.next_tick - moment.now if moment.home.clock == "external" else LOOKS_EVERY
    seconds = seconds if claim.powered else max(seconds, s.device.min_on)
    return min(seconds, s.proposal.work_left or seconds)


def _turned_down(claim: Claim, spare_kw: float, owed: float) -> Claim:
    power = claim.power
    kw = power.least_kw + spare_kw
    if claim.powered and power.step_below(kw) > claim.drawing_kw + power.step_kw / 2:
        kw -= _HEADROOM * power.step_kw
    return claim.up_to(max(kw, owed))
