"""Keeps the daemon supplied with prices, and tells it when they are in doubt."""

import asyncio
import logging
from collections import deque
from typing import TYPE_CHECKING

from adapters.prices.feeds import AHEAD, HISTORY, feed_for
from adapters.prices.poller import Poller
from adapters.prices.sources import Auction
from adapters.prices.vetting import vet
from adapters.waiting import Lookout
from ems.daemon.ports import Bus, Hub, Message
from ems.model.errors import InputError
from ems.model.events import Signal, Trouble
from ems.model.reasons import Reason
from ems.model.series import FOREVER, PRICE, Interval, Series

if TYPE_CHECKING:
    from adapters.hass.client import Client

log = logging.getLogger(__name__)

LOOK_EVERY = 20.0  # seconds; looking is free, and only what is due is fetched
FIRST_MESSAGE_WITHIN = 300.0  # seconds after a start, for a topic's first message
MAX_WAITING = 8  # messages; in a flood the latest count


class Prices(Lookout):
    def __init__(self, hub: Hub, bus: Bus, client: "Client | None" = None) -> None:
        assert hub.settings.prices
        super().__init__(hub)
        self._home, self._settings = hub.settings.home, hub.settings.prices
        self._pollers = [
            Poller(feed_for(source, self._home, client))
            for source in self._settings.chain
            if source.source != "mqtt"
        ]
        keys = ("source", "area", "site", "product", "exchange_rate")
        self._origin = str([self._home.currency, *(getattr(self._settings, key) for key in keys)])
        self._origin += "".join((*self._settings.entity, self._settings.integration or ""))
        self._messages: deque[Message] = deque(maxlen=MAX_WAITING)
        self._unreadable: Reason | None = None
        self._began: float | None = None
        self._trouble: Reason | None = Reason.text("")  # so the first look clears an old warning
        if self._settings.topic:
            bus.subscribe(self._settings.topic, self._receive, qos=1)

    def seconds_to_next_look(self) -> float:
        return LOOK_EVERY

    async def look(self, now: float) -> None:
        try:
            await self._fetch_what_is_due(now)
        except OSError as error:  # the database; the daemon says so itself, and carries on
            log.warning("cannot look up the stored prices: %s", error)

    async def _fetch_what_is_due(self, now: float) -> None:
        """From the fallback too, if the source fails."""
        if self._began is None:
            self._began = now
            for poller in self._pollers:
                poller.barred_until = float(self._hub.recall(f"prices.{poller.name}") or 0)
        known = Series(await self._hub.known_prices(now - HISTORY, now + AHEAD))
        pollers = iter(self._pollers)
        if self._settings.topic:
            problem = await self._listen(now, known)
        else:
            problem = await self._ask(next(pollers), now, known)
        outlook = Reason("prices.going_by_known")
        if problem and (fallback := next(pollers, None)):
            failed = await self._ask(fallback, now, known, standing_in=True)
            outlook = Reason("prices.using_fallback", source=fallback.name)
            if failed:
                outlook = Reason("prices.fallback_in_doubt", source=fallback.name) + failed
                outlook += Reason("prices.going_by_estimates")
        self._report(
            problem and Reason("prices.in_doubt", source=self._settings.source) + problem + outlook
        )

    async def _ask(
        self, poller: Poller, now: float, known: Series, *, standing_in: bool = False
    ) -> Reason | None:
        # After a change of source or area, what is stored must not stand in for the new prices.
        changed = self._hub.recall("prices.from") != self._origin
        trusted = Series() if changed and not standing_in else known
        if not poller.problem and poller.satisfied(now, trusted):
            return None
        if not poller.due(now):
            idle = not poller.failures and not known.between(now - FIRST_MESSAGE_WITHIN, now + 1)
            return poller.problem or (Reason("prices.told_to_wait") if idle else None)
        barred, prices = poller.barred_until, await poller.poll(now, trusted)
        if standing_in:
            prices = _stand_ins(prices, known, estimated=not poller.remote)
        elif prices and (version := poller.feed.version):
            if version == self._hub.recall("prices.version") and not changed:
                prices = _under_messages(prices, known, poller.feed.days)
            else:
                self._hub.remember("prices.version", version)
        self._post(prices, known)
        if changed and prices and not standing_in:
            self._hub.remember("prices.from", self._origin)
        if poller.barred_until != barred:
            self._hub.remember(f"prices.{poller.name}", str(poller.barred_until))
        return poller.problem

    def _receive(self, message: Message) -> None:
        self._messages.append(message)
        self._wake.set()

    async def _listen(self, now: float, known: Series) -> Reason | None:
        from adapters.prices.topic import read_message

        while self._messages:
            message, self._unreadable = self._messages.popleft(), None
            try:
                prices, listed = await asyncio.to_thread(
                    read_message, message, now, self._settings, self._home
                )
            except InputError as error:
                self._unreadable = Reason("prices.bad_message", error=str(error))
                continue
            prices = [p for p in prices if p.end > now - HISTORY and p.start < now + AHEAD]
            if listed:
                days = Auction(self._home.timezone.key)
                prices, self._unreadable = vet(prices, known, days, now, market=False)
            self._post(prices, known)
        fresh = any(not price.estimated for price in known.between(now, now + 1))
        if fresh or now - (self._began or now) < FIRST_MESSAGE_WITHIN:
            return self._unreadable
        return self._unreadable or Reason("prices.topic_silent", topic=self._settings.topic)

    def _post(self, prices: list[Interval], known: Series) -> None:
        if changed := known.merge(prices):
            self._hub.post(Signal(PRICE, tuple(changed)))

    def _report(self, trouble: Reason | None) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            self._hub.post(Trouble("prices", trouble))


def _under_messages(prices: list[Interval], known: Series, days: Auction) -> list[Interval]:
    """While a schedule or file is unchanged, a known price that differs was sent, and wins.

    One that was sent with no end wins for the rest of its day.
    """
    merged = Series(prices)
    merged.merge(
        [
            old._replace(end=days.midnight(old.start, 1)) if old.end >= FOREVER else old
            for old in known.between(prices[0].start, prices[-1].end)
            if not old.estimated
        ]
    )
    return merged.intervals


def _stand_ins(prices: list[Interval], known: Series, *, estimated: bool) -> list[Interval]:
    """A fallback only fills gaps. A schedule or a file is no more than an estimate of a market."""
    return [
        price._replace(estimated=price.estimated or estimated)
        for price in prices
        if all(old.estimated for old in known.between(price.start, price.end))
    ]
