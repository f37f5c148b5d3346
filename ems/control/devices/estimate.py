"""What a schedule is expected to cost, and to save against the same work without ems."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from ems.control.moment import Moment
from ems.control.observe.market import Market
from ems.learning.forecast import SLOT
from ems.model.progress import Span
from ems.model.reasons import Reason
from ems.model.time import MINUTE

_WORTH_SAYING = 0.005


class Work(NamedTuple):
    kwh: float
    spans: tuple[Span, ...]
    unmanaged: Span
    shape: tuple[float, ...] | None = None


class Estimate(NamedTuple):
    cost: float | None = None
    saving: float = 0.0
    unpublished: bool = False  # it rests on prices that are estimates

    def headline(self, code: str, **times: float) -> Reason:
        """A sentence such as "Starts 02:15", with the saving if there is one to speak of."""
        if self.saving < _WORTH_SAYING:
            return Reason(code, **times)
        suffix = "saves_about" if self.unpublished else "saves"
        return Reason(f"{code}.{suffix}", **times, saving=round(self.saving, 2))


class Estimator:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._kept: tuple[object, Estimate] = None, Estimate()

    def estimate(self, moment: Moment, works: Sequence[Work]) -> Estimate:
        if self._kept[0] != (key := (self._market.prices.version, moment.trusted, works)):
            self._kept = key, self._work_out(moment, works) if moment.trusted else Estimate()
        return self._kept[1]

    def _work_out(self, moment: Moment, works: Sequence[Work]) -> Estimate:
        step = min(max(moment.home.tick, 5 * MINUTE), SLOT)
        times: list[float] = []
        for work in works:
            times += chain(work.unmanaged, *work.spans)
        if (prices := self._market.expect_paid(moment.now, step, min(times), max(times))) is None:
            return Estimate()
        planned, unmanaged, published = 0.0, 0.0, True
        for work in works:
            unmanaged += prices.bill(work.kwh, (work.unmanaged,), work.shape)
            planned += prices.bill(work.kwh, work.spans, work.shape)
            published &= all(map(prices.is_published, work.spans))
        return Estimate(planned, unmanaged - planned, not published)
