"""What people are shown. Times are in the home's zone, and `pydantic_core.to_json` writes them."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal, Self

from ems.model.battery import BatteryView
from ems.model.jobs import Origin, Status
from ems.model.reasons import Reason

DeviceState = Literal["idle", "waiting", "running", "paused"]
HoldingState = Literal["off", "untested", "testing", "on", "failed"]
PEAK_TARIFF = "peak tariff"  # stands for a device in the totals
MILLIONTHS = 1e6  # in one unit of a currency


@dataclass(frozen=True, slots=True)
class SpanView:
    start: datetime
    end: datetime


@dataclass(frozen=True, slots=True, kw_only=True)
class JobView:
    id: str
    device: str
    origin: Origin
    status: Status
    priority: int
    requested_at: datetime
    target: datetime
    due: datetime
    planned_start: datetime | None
    started_at: datetime | None
    ended_at: datetime | None
    delay_hours: float | None  # of a completed job's finish past its target; negative if early
    energy_kwh: float  # measured, once it has ended on a metering plug
    cost: float | None
    saving: float | None
    currency: str | None = None  # in the history, where it may be one that the home had before
    rating: int | None  # 1 to 5 stars
    late: bool
    needs_confirm: bool
    reason: str  # `why`, in English
    why: Reason | None = None
    earliest: datetime | None = None  # if it was given
    wanted_kwh: float | None = None
    delivered_kwh: float | None = None
    expected_cost: float | None = None  # of what is left of an open job, by its plan
    until_full: bool = False  # `wanted_kwh` is then only a guess
    time_given: bool = False  # someone named its target
    did_not_run: bool = False  # it had power, and drew none


@dataclass(frozen=True, slots=True, kw_only=True)
class DeviceView:
    name: str
    kind: Literal["cycle", "flexible"]
    appliance: str | None
    state: DeviceState
    relay: bool | None  # as last commanded or switched by hand
    planned_start: datetime | None
    plan: tuple[SpanView, ...]  # when it has power: the present spell and the planned ones
    reason: str
    jobs: tuple[JobView, ...]  # the open ones, in order
    last_job: JobView | None  # the last that ended
    saved: float  # in all, in the home's currency
    holding: HoldingState  # of programmes begun by hand
    temperature: float | None
    warnings: tuple[str, ...]  # `problems`, in English
    label: str = ""  # what people call it; `name` is its id
    why: Reason | None = None
    problems: tuple[Reason, ...] = ()
    reachable: bool = True
    tripped: bool = False
    kept_off: bool = False
    car_connected: bool | None = None
    car_percent: float | None = None
    watts: float | None = field(default=None, compare=False)  # a new reading alone is no news


@dataclass(frozen=True, slots=True, kw_only=True)
class PriceView:
    start: datetime
    end: datetime
    price: float  # what the household pays per kWh
    market: float  # before the tariff; `Tariff.breakdown` explains the difference
    estimated: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class QuestionView:
    """How would the household have liked this job at another start?"""

    id: str  # the job's
    device: str
    asked_at: datetime
    start: datetime
    finish: datetime
    delay_hours: float  # of that finish past the target; negative if early
    saving: float
    text: str  # `why`, in English
    why: Reason


@dataclass(frozen=True, slots=True, kw_only=True)
class PeakView:
    """This month on a peak tariff."""

    month_kw: float  # the peak so far, as it is billed
    charge: float  # for that peak
    free_kw: float | None  # the mean that a period may have at no cost; None if any is free now
    saved: float  # on this month's charge; negative if ems has added to it
    whole_house: bool  # or else only the managed devices are counted
    reason: str  # `why`, in English
    why: Reason


@dataclass(frozen=True, slots=True, kw_only=True)
class LimitView:
    """A grid operator's limit on some of the loads."""

    kw: float
    devices: tuple[str, ...]
    until: datetime | None
    reason: str  # `why`, in English
    why: Reason


@dataclass(frozen=True, slots=True, kw_only=True)
class HomeView:
    now: datetime | None  # None until an external clock has spoken
    currency: str
    gamma: float
    paused: bool
    power_limit_kw: float | None
    grid_kw: float | None
    prices: tuple[PriceView, ...]  # from 6 hours ago to 36 ahead; empty if there never were any
    devices: tuple[DeviceView, ...]
    clusters: dict[str, tuple[str, ...]]  # those of several devices, which can be requested too
    to_rate: tuple[JobView, ...]  # the few unrated jobs worth asking about, most telling first
    questions: tuple[QuestionView, ...] = ()  # that await an answer, most valuable first
    warnings: tuple[str, ...]  # about the home; each device has its own
    problems: tuple[Reason, ...] = ()  # the same warnings, as data
    away_until: datetime | None = None
    battery: BatteryView | None = None
    peak: PeakView | None = None
    limit: LimitView | None = None


@dataclass(frozen=True, slots=True)
class Belief:
    """Dissatisfaction expected at `x`, from 0 (five stars) to 1 (one star), with a likely range."""

    x: float
    mean: float
    low: float
    high: float
    judged: bool = True  # False while no opinion bears on it, and it is only a guess


@dataclass(frozen=True, slots=True, kw_only=True)
class QTableView:
    """Costs in the home's currency, as `[row][column]`; None where the action is not allowed."""

    kind: Literal["price", "work", "charge", "states"] = "price"  # of its rows
    planned_at: datetime | None = None
    title: str  # this and the other titles are in English
    row_title: str
    column_title: str
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    on: list[list[float | None]]
    off: list[list[float | None]]


@dataclass(frozen=True, slots=True, kw_only=True)
class StaysView:
    """A car's latest stays, counted as they were seen."""

    stays: int
    short: int  # of them, those that left unfilled after waiting for a cheaper hour
    weekday_departures: tuple[int, ...]  # for each hour of the day
    weekend_departures: tuple[int, ...]
    band_kwh: float
    filled: tuple[int, ...]  # stays that ended full, for each band of energy from zero up
    unfilled: tuple[int, ...]  # the others, which would have taken more


@dataclass(frozen=True, slots=True, kw_only=True)
class LearnedView:
    device: str
    learner: str
    ratings: int
    answers: int = 0  # to questions
    summary: str = ""  # `why`, in English
    why: Reason | None = None
    by_delay: tuple[Belief, ...]  # x is hours late
    by_hour: tuple[Belief, ...]  # x is the hour of day at which a delayed job runs
    duration_minutes: float | None  # measured, once it has run on a metering plug
    energy_kwh: float | None
    q_table: QTableView | None
    car: StaysView | None = None  # where it learns when the car leaves


@dataclass(frozen=True, slots=True, kw_only=True)
class DayTotal:
    """One device's settled jobs of one local day. Money is in millionths, so sums are exact."""

    day: date
    device: str
    jobs: int
    energy_kwh: float
    cost_micro: int
    saving_micro: int
    currency: str = ""  # filled in by storage

    @classmethod
    def of_saving(cls, day: date, device: str, micro: int) -> Self:
        """Money that no job has saved, but a battery or a lower peak."""
        return cls(day=day, device=device, jobs=0, energy_kwh=0, cost_micro=0, saving_micro=micro)
