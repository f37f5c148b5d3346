"""A car's plan and its driver's habits, for people."""

import math
from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import Floats, is_weekend, table_cells, wall_clock
from ems.learning.car.planning import FIRST_STAYS, Charge, ChargePlan, Habits, is_still_watching
from ems.learning.car.stays import Stay
from ems.learning.outlook import Outlook
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, MINUTE, local
from ems.model.views import QTableView, StaysView

_SHOWN = 60  # stays
_ENOUGH = 5  # stays, to speak of what is usual
_ABOUT = HOUR  # a departure within so long of a time is at about that time
_USUALLY, _SOMETIMES, _PROBABLY = 0.5, 0.03, 0.8
_ROUND = 10 * MINUTE
_EVENING = 17  # o'clock
_ROWS, _COLUMNS = 12, 64


def why(habits: Habits, charge: Charge, outlook: Outlook, plan: ChargePlan) -> Reason:
    """What it expects of this stay, and what it therefore does."""
    if charge.delivered_kwh < charge.minimum_kwh and plan.taken[0]:
        return Reason("car.minimum", kwh=charge.minimum_kwh)
    if outlook.blind:
        return Reason("car.no_prices")
    if habits.sleeps:
        return Reason("car.sleeps")
    edges = outlook.edges(len(plan.taken))
    if is_still_watching(habits, charge, outlook):
        return Reason("car.first_stays")
    if charge.due is not None:
        return Reason("car.time_set", due=charge.due) + _action(plan, edges)
    times = edges[: len(plan.leaving)] + outlook.step / 2
    usual = _usual(times, plan.leaving) if habits.stays >= _ENOUGH else None
    if usual is None:
        slot = int(plan.leaving.cumsum().searchsorted(1 - _PROBABLY))
        if edges[slot] < outlook.start + 2 * HOUR:
            return Reason("car.may_leave_soon") + _action(plan, edges)
        return Reason("car.leaves_irregularly", until=float(edges[slot])) + _action(plan, edges)
    sooner = plan.leaving * (times < usual - 2 * _ABOUT)
    if sooner.sum() >= _SOMETIMES and (kwh := _kwh_in_case(plan, outlook)):
        zone = habits.departures.zone
        likeliest, today = local(times[sooner.argmax()], zone), local(outlook.start, zone).date()
        evening = likeliest.date() == today and likeliest.hour >= _EVENING
        code = "car.some_now_evening" if evening else "car.some_now_sooner"
        return Reason(code, leaves=usual, kwh=kwh)
    return Reason("car.usually_leaves", leaves=usual) + _action(plan, edges)


def summary(stays: Sequence[Stay], habits: Habits) -> Reason:
    if not stays:
        return Reason("car.summary_none", stays=FIRST_STAYS)
    if len(stays) < _ENOUGH:
        return Reason("car.summary_few")
    weekdays, weekends = map(_usual_clock, _departures(stays, habits.departures.zone))
    said = Reason("car.summary_weekdays", clock=weekdays) if weekdays else None
    if weekends:
        also = Reason("car.summary_weekends", clock=weekends)
        said = said + also if said else also
    said = said or Reason("car.summary_irregular")
    if sum(stay.full for stay in stays) < _ENOUGH:
        return said
    low, high = (round(habits.needs.quantile(share)) for share in (0.1, 0.9))
    return said + Reason("car.summary_needs", low=low, high=max(high, low + 1))


def stays_view(stays: Sequence[Stay], zone: ZoneInfo) -> StaysView:
    """Counts rather than the model's curves, so that little evidence looks like little."""
    shown = stays[-_SHOWN:]
    most = max((stay.kwh for stay in shown), default=0)
    band = next((kwh for kwh in (1, 2, 5, 10) if most < 12 * kwh), 25)

    def counted(values: Floats | list[float], width: float, bands: int) -> tuple[int, ...]:
        return tuple(np.histogram(values, width * np.arange(bands + 1))[0].tolist())

    weekdays, weekends = _departures(stays, zone)
    bands = min(int(most // band) + 1, 12)
    return StaysView(
        stays=len(shown),
        short=sum(stay.short for stay in shown),
        weekday_departures=counted(weekdays, HOUR, 24),
        weekend_departures=counted(weekends, HOUR, 24),
        band_kwh=band,
        filled=counted([stay.kwh for stay in shown if stay.full], band, bands),
        unfilled=counted([stay.kwh for stay in shown if not stay.full], band, bands),
    )


def table_view(plan: ChargePlan, charge: Charge, outlook: Outlook, zone: ZoneInfo) -> QTableView:
    """The Q-table by energy and time, at the prices that are expected."""
    slots, levels, states = plan.table.on.shape
    columns = np.arange(0, slots, math.ceil(slots / _COLUMNS))
    rows = np.arange(0, levels, math.ceil(levels / _ROWS))
    on, off = (costs[columns][:, rows, states // 2].T for costs in plan.table)
    return QTableView(
        kind="charge",
        planned_at=local(outlook.start, zone),
        title=f"The stay as planned on {local(outlook.start, zone):%d %b at %H:%M}",
        row_title="Charged so far",
        column_title="Time",
        rows=tuple(f"{charge.delivered_kwh + n * plan.stakes.slot_kwh:.1f} kWh" for n in rows),
        columns=tuple(f"{local(at, zone):%H:%M}" for at in outlook.edges(slots)[columns]),
        on=table_cells(on),
        off=table_cells(off),
    )


def _action(plan: ChargePlan, edges: Floats) -> Reason:
    if plan.taken[0]:
        return Reason("car.charges_now")
    if not plan.taken.any():
        return Reason("car.waits_for_prices")
    return Reason("car.waits", start=float(edges[plan.taken.argmax()]))


def _kwh_in_case(plan: ChargePlan, outlook: Outlook) -> int:
    """The energy of a first spell that is dearer than the rest of the plan, or else 0."""
    spell = int(np.append(plan.taken, False).argmin())
    prices = outlook.mean[: len(plan.taken)][plan.taken]
    if not 0 < spell < len(prices) or prices[:spell].mean() <= prices[spell:].max():
        return 0
    return max(round(spell * plan.stakes.slot_kwh), 1)


def _usual(times: Floats, chances: Floats) -> float | None:
    """The time that most of the chance is at about, if there is one."""
    near = np.abs(times[:, None] - times) <= _ABOUT
    around = chances * near[(near @ chances).argmax()]
    if around.sum() < _USUALLY:
        return None
    return round(float(around @ times / around.sum()) / _ROUND) * _ROUND


def _usual_clock(clocks: Floats) -> str | None:
    if len(clocks) < _ENOUGH:
        return None
    usual = _usual(clocks, np.full(len(clocks), 1 / len(clocks)))
    return None if usual is None else f"{int(usual % DAY // HOUR):02}:{int(usual % HOUR // 60):02}"


def _departures(stays: Sequence[Stay], zone: ZoneInfo) -> tuple[Floats, Floats]:
    """The latest ones on weekdays and at weekends, in seconds of the local day."""
    ends = [np.array([stay.ended]) for stay in stays[-_SHOWN:] if stay.left]
    wall = np.array([wall_clock(end, zone)[0] for end in ends])
    weekend = is_weekend(wall)
    return wall[~weekend] % DAY, wall[weekend] % DAY
