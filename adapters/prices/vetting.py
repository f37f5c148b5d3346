"""Keeps placeholders and scraps from passing for cheap power."""

from collections.abc import Iterable, Sequence
from itertools import groupby, takewhile

from adapters.prices.sources import Auction
from ems.model.reasons import Reason
from ems.model.series import Interval, Series
from ems.model.time import HOUR


def seconds(prices: Iterable[Interval]) -> float:
    return sum(price.end - price.start for price in prices)


def vet(
    prices: Sequence[Interval],
    known: Series,
    days: Auction,
    now: float,
    *,
    market: bool,
    flat: bool = False,
) -> tuple[list[Interval], Reason | None]:
    """The prices that may be laid over the known ones, and what is suspect about the others.

    A supplier's own prices may be `flat`: a fixed or capped contract has one all day.
    """
    good: list[Interval] = []
    doubt = None
    for day, group in groupby(prices, lambda price: days.day(price.start)):
        rows = list(group)
        if problem := _placeholders(rows, str(day), market and not flat):
            doubt = problem if rows[-1].end > now else doubt
            continue
        start, end = (days.midnight(rows[0].start, n) for n in (0, 1))
        whole = seconds(rows) >= end - start
        good += [
            row
            for row in rows
            if _may_replace(row, known, sure=not market or (whole and row.value != 0))
        ]
    return good, doubt


def _placeholders(day: list[Interval], date: str, market: bool) -> Reason | None:
    """Real markets do clear at zero, but not all day, nor from the evening peak to midnight."""
    zeros = seconds(price for price in day if price.value == 0)
    if zeros >= 6 * HOUR and zeros > 0.9 * seconds(day):
        return Reason("prices.all_zero", day=date)
    tail = list(takewhile(lambda price: price.value == day[-1].value, reversed(day)))
    if market and len(tail) > 5 and seconds(tail) >= (12 if tail[0].value else 6) * HOUR:
        return Reason("prices.cut_short", day=date)
    return None


def _may_replace(new: Interval, known: Series, *, sure: bool) -> bool:
    """A firm price yields only to another: of an auction, one from a whole day and not zero."""
    firm = [old for old in known.between(new.start, new.end) if not old.estimated]
    return not firm or (sure and not new.estimated)


def first_gap(prices: Iterable[Interval], start: float) -> float:
    """How far these prices, in time order, reach from `start` without a break."""
    for price in prices:
        if price.start > start:
            break
        start = max(start, price.end)
    return start
