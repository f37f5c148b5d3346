"""A tank's regular heat-up against legionella."""

import math
from dataclasses import dataclass

import numpy as np

from ems.control import hours
from ems.control.devices.proposal import Facts
from ems.control.observe.market import Market
from ems.control.observe.probe import Sample
from ems.model.memory import Document
from ems.model.time import DAY, HOUR, MINUTE

_SUSTAINED = 10 * MINUTE  # and by two readings at least: one may be false
_GIVES_UP = 8 * HOUR  # outside quiet hours
_BOOKED_AHEAD = 0.75 * DAY


@dataclass
class HygieneState(Document):
    done_at: float | None = None
    starts_at: float | None = None
    failed: bool = False  # the last one did not reach its temperature


class Hygiene:
    def __init__(self, state: HygieneState, market: Market) -> None:
        self.state, self._market = state, market
        self._hot_since: float | None = None

    def is_running(self, now: float) -> bool:
        return now >= (self.state.starts_at or math.inf)

    def call_off(self) -> None:
        self.state.starts_at = None

    def follow(self, facts: Facts, sample: Sample, length: float, needed_since: float) -> None:
        """Book a run that takes `length`, and see it end.

        If the last one was before `needed_since`, the next starts at once.
        """
        bounds, state, now = facts.device.temperature, self.state, facts.moment.now
        assert bounds is not None and bounds.hygiene is not None
        is_hot, done_at = sample.degrees >= bounds.hygiene, state.done_at or 0.0
        self._hot_since = (self._hot_since or sample.at) if is_hot else None
        hot_since, began = self._hot_since or math.inf, state.starts_at or now
        if sample.at > hot_since and now - hot_since >= _SUSTAINED:
            if state.starts_at or now > done_at + HOUR:
                state.done_at, state.starts_at, state.failed = now, None, False
        elif hours.usable_time(facts.device.quiet, began, now, facts.moment.zone) > _GIVES_UP:
            state.done_at, state.starts_at, state.failed = now, None, True
        elif done_at < needed_since:
            state.starts_at = min(began, now)
        elif not state.starts_at and now > done_at + bounds.hygiene_every - _BOOKED_AHEAD:
            due = done_at + bounds.hygiene_every if done_at else now + _BOOKED_AHEAD
            state.starts_at = self._cheapest_start(facts, max(due, now), min(length, DAY / 3))

    def _cheapest_start(self, facts: Facts, due: float, length: float) -> float:
        moment, quiet = facts.moment, facts.device.quiet
        outlook = self._market.outlook_until(moment, moment.step_for(DAY), due + length)
        width = math.ceil(length / outlook.step)
        _, bills = outlook.bills(np.ones(width), max(outlook.slot(due) - width, 1))
        starts = outlook.edges(len(bills) - 1)
        if not (clear := hours.outside_quiet(quiet, starts, length, moment.zone)).any():
            return hours.first_start(quiet, moment.now, length, moment.zone)
        return float(starts[np.where(clear, bills, np.inf).argmin()])
