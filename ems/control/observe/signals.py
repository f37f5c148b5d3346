"""Takes prices and other signals into the market, within the stated limits."""

from ems.control.moment import Moment
from ems.control.observe.market import Market
from ems.model.errors import InputError
from ems.model.events import Signal, SignalNow
from ems.model.reasons import Reason
from ems.model.series import FOREVER, PRICE, Interval
from ems.model.time import DAY, HOUR, MINUTE

MAX_SIGNALS = 32
MAX_ROWS = 120_000  # of one signal: a year of five-minute prices
MAX_ROWS_IN_ALL = 400_000  # about 70 MiB
_FURTHEST = 400 * DAY
_SHORTEST_ROW = 5 * MINUTE  # of a signal that is sent as bare numbers
_SHORTEST_PRICE = MINUTE


class Signals:
    def __init__(self, market: Market) -> None:
        self._market = market
        self.deferred: dict[str, float] = {}  # the latest of values that came too fast

    def take(self, moment: Moment, signal: Signal | SignalNow) -> bool:
        """Says whether anything was new. Raises `InputError` past a limit."""
        if isinstance(signal, SignalNow):
            return self._take_value(moment, signal.name, signal.value)
        self._check(moment, signal.name, signal.intervals)
        self.deferred.pop(signal.name, None)
        ended = bool(signal.intervals) and self._end_standing_value(moment, signal)
        return self._market.record(signal.name, signal.intervals) or ended

    def take_deferred(self, moment: Moment) -> list[str]:
        """Record the values whose time has come, and name their signals."""
        deferred, self.deferred = self.deferred, {}
        return [name for name, value in deferred.items() if self._take_value(moment, name, value)]

    def price_problem(self, now: float, listening_since: float) -> Reason | None:
        known = self._market.prices.series.intervals
        if known and known[-1].end < now - HOUR:
            return Reason("prices.ran_out", at=known[-1].end)
        return Reason("prices.none_yet") if not known and now - listening_since >= HOUR else None

    def _take_value(self, moment: Moment, name: str, value: float) -> bool:
        start, standing = moment.now, self._standing(name)
        self.deferred.pop(name, None)
        if standing and standing.start <= start:
            age = start - standing.start
            if standing.value == value:
                return False
            if name == PRICE and age < _SHORTEST_PRICE:  # a correction, which cannot wait
                start = standing.start
            elif name != PRICE and 0 < age < _SHORTEST_ROW:
                self.deferred[name] = value
                return False
        row = (Interval(start, FOREVER, value),)
        self._check(moment, name, row)
        return self._market.record(name, row)

    def _end_standing_value(self, moment: Moment, table: Signal) -> bool:
        """A bare value lasts until a table begins, or else to the end of this tick."""
        if (standing := self._standing(table.name)) is None:
            return False
        end = max(table.intervals[0].start, moment.next_tick, standing.start + 1)
        return self._market.record(table.name, (standing._replace(end=end),))

    def _standing(self, name: str) -> Interval | None:
        feed = self._market.feeds.get(name)
        return feed.series.intervals[-1] if feed and feed.standing else None

    def _check(self, moment: Moment, name: str, rows: tuple[Interval, ...]) -> None:
        sizes = {key: len(feed.series.intervals) for key, feed in self._market.feeds.items()}
        if name not in sizes and len(sizes) >= MAX_SIGNALS:
            raise InputError(f"too many signals: there are {MAX_SIGNALS} already")
        if rows and rows[-1].start > moment.now + _FURTHEST and moment.trusted:
            raise InputError(f"{name}: a row starts more than 400 days from now")
        if len(rows) + sizes.get(name, 0) > MAX_ROWS:
            raise InputError(f"{name}: too many rows, over {MAX_ROWS} in all")
        if name != PRICE and len(rows) + sum(sizes.values()) > MAX_ROWS_IN_ALL:
            raise InputError(f"{name}: too many rows, over {MAX_ROWS_IN_ALL} in all signals")
