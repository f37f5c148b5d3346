"""Asks a plug for its state and power, and knows what its silence means."""

from collections.abc import Callable
from math import inf

from adapters.plugs.backoff import Backoff
from adapters.plugs.driver import Greeting, Packet, PlugDriver, PowerQuery, StateQuery

SLOW_POLL = 60.0
HEARTBEAT = 300.0  # a plug that has been silent for so long is asked whether it is there
ANSWERS_WITHIN = 3.0  # a state that follows a question within so many seconds is its answer
TRIES = 3  # after these, a model that has never answered is taken to be unable to


class Queries:
    def __init__(
        self, driver: PlugDriver, poll_every: float | None, send: Callable[[list[Packet]], None]
    ) -> None:
        self._driver, self._poll_every, self._send = driver, poll_every, send
        self._state = driver.ask_state if isinstance(driver, StateQuery) else list[Packet]
        self._power = driver.ask_power if isinstance(driver, PowerQuery) else list[Packet]
        self._retry = Backoff()
        self._asked_at = self._polled_at = -inf
        self._heartbeat_at = inf
        self._has_answered = self.ignored = False
        self.unanswered_since: float | None = None

    @property
    def askable(self) -> bool:
        return bool(self._state()) and not self.ignored

    @property
    def must_answer(self) -> bool:
        """Whether silence shows that the plug is away."""
        return self.askable and (self._has_answered or not self._driver.quirks.may_ignore_queries)

    def start(self, now: float) -> None:
        if isinstance(self._driver, Greeting):
            self._send(self._driver.greet())
        self._retry, self._polled_at, self.ignored = Backoff(now), -inf, False

    def ask_once(self) -> None:
        self._send(self._state())

    def ask_until_answered(self, now: float) -> None:
        if self._retry.due == inf:
            self._retry = Backoff(now)

    def heard(self, now: float) -> None:
        self.unanswered_since, self._heartbeat_at = None, now + HEARTBEAT

    def heard_state(self, now: float, *, echo: bool) -> None:
        if now - self._asked_at < ANSWERS_WITHIN and not echo:
            self._has_answered, self.ignored = True, False
        elif self._retry.tries > TRIES:
            self._has_answered = False
        self._retry = Backoff()

    def step(self, now: float, *, off: bool) -> None:
        if now >= self._heartbeat_at:
            self._heartbeat_at = now + HEARTBEAT
            self.ask_until_answered(now)
        if now >= self._retry.due and self._retry.tries >= TRIES and not self.must_answer:
            self._retry, self.ignored = Backoff(), True
        if now >= self._retry.due:
            self._retry.tried(now)
            self._asked_at = now
            self._ask(self._state(), now)
        if self._poll_every and now - self._polled_at >= (SLOW_POLL if off else self._poll_every):
            self._polled_at = now
            self._ask(self._power(), now)

    def _ask(self, question: list[Packet], now: float) -> None:
        if question and self.must_answer and self.unanswered_since is None:
            self.unanswered_since = now
        self._send(question)
