"""Takes the presses and choices in Home Assistant that no topic of the contract can."""

import json
import time
from collections.abc import Callable
from datetime import timedelta

from adapters.hass_mqtt import discovery
from adapters.hass_mqtt.entities import ANSWERS, ANY_TIME, HALF_HOURS, MOST_DAYS_AWAY
from ems.daemon.ports import Hub, Message
from ems.model.errors import quoted
from ems.model.events import Answer, Away, Change, Request, Unusable
from ems.model.time import local, next_time, parse_time_of_day

FINISH_BY = "homeassistant/finish-by"
DOUBLE_TAP = 2.0  # seconds in which another press still means the same question


class Controls:
    def __init__(self, hub: Hub, on_change: Callable[[], None]) -> None:
        settings = hub.settings
        self._hub, self._on_change = hub, on_change
        self._names = {
            discovery.identifier(settings.mqtt.prefix, name): name
            for name in (*settings.devices, *settings.clusters)
        }
        self._finish_by: dict[str, str] = json.loads(hub.recall(FINISH_BY) or "{}")
        self.question: str | None = None  # the job whose question is shown
        self._answered: tuple[str | None, float] = None, 0.0  # and whose was answered, and when

    @property
    def finish_times(self) -> dict[str, str]:
        """What each "Finish by" shows, by its device's identifier."""
        return {id: self._finish_by.get(name, ANY_TIME) for id, name in self._names.items()}

    def receive(self, message: Message) -> None:
        if message.retained or not message.payload:  # an empty one only clears a retained one
            return
        *_, owner, command = message.topic.split("/")
        text, name = message.payload[:100].decode(errors="replace"), self._names.get(owner)
        if (owner, command) == ("question", "answer"):
            self._answer(text)
        elif (owner, command) == ("home", "days-away"):
            self._leave(text)
        elif name and command == "request":
            self._request(name)
        elif name and command == "finish-by":
            self._set_finish_by(name, text)
        elif name and command == "done-by":
            self._change(name, text)
        else:
            reason = f"{quoted(message.topic, 120)} is no entity's topic"
            self._hub.post(Unusable(reason=f"homeassistant: {reason}"))

    def _change(self, name: str, chosen: str) -> None:
        if chosen not in HALF_HOURS:
            fix = 'choose a half hour such as "07:30"'
            self._hub.post(Unusable(reason=f"done-by: {quoted(chosen)} is not on offer: {fix}"))
        elif (now := self._hub.now) is None:
            self._hub.post(Unusable(reason=f"done-by: no clock has said yet when {chosen} is"))
        else:
            by = next_time(parse_time_of_day(chosen), now, self._hub.settings.home.timezone)
            self._hub.post(Change(device=name, target=by, deadline=by))

    def _leave(self, text: str) -> None:
        """Until this time of day, so many days on. Zero means that they are back."""
        days = text.removesuffix(".0")
        if not (days.isascii() and days.isdigit()) or int(days) > MOST_DAYS_AWAY:
            fix = f"a whole number from 0 to {MOST_DAYS_AWAY}"
            self._hub.post(Unusable(reason=f"days-away: {quoted(text)} is not {fix}"))
        elif (now := self._hub.now) is None:
            self._hub.post(Unusable(reason="days-away: no clock has said yet what day it is"))
        else:
            back = local(now, self._hub.settings.home.timezone) + timedelta(days=int(days))
            self._hub.post(Away(until=back.timestamp() if int(days) else None))

    def _request(self, name: str) -> None:
        chosen, now = self._finish_by.get(name, ANY_TIME), self._hub.now
        if chosen == ANY_TIME:
            self._hub.post(Request(device=name))
        elif now is None:
            self._hub.post(Unusable(reason=f"request: no clock has said yet when {chosen} is"))
        else:
            by = next_time(parse_time_of_day(chosen), now, self._hub.settings.home.timezone)
            self._hub.post(Request(device=name, target=by, deadline=by))

    def _answer(self, stars: str) -> None:
        job, at = self._answered
        if job is None or time.monotonic() - at > DOUBLE_TAP:
            job = self.question
        if stars not in map(str, ANSWERS):
            self._hub.post(Unusable(reason=f"answer: {quoted(stars)} is not 1, 3 or 5 stars"))
        elif job is None:
            self._hub.post(Unusable(reason="answer: there is no question at present"))
        else:
            self._answered = job, time.monotonic()
            self._hub.post(Answer(id=job, dissatisfaction=(5 - int(stars)) / 4))

    def _set_finish_by(self, name: str, chosen: str) -> None:
        if chosen not in (ANY_TIME, *HALF_HOURS):
            fix = f'choose a half hour such as "07:30", or "{ANY_TIME}"'
            self._hub.post(Unusable(reason=f"finish-by: {quoted(chosen)} is not on offer: {fix}"))
        elif chosen != self._finish_by.get(name, ANY_TIME):
            self._finish_by[name] = chosen
            self._hub.remember(FINISH_BY, json.dumps(self._finish_by))
            self._on_change()
