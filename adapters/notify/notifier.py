"""The adapter: wakes now and then, and sends what is due."""

import asyncio
import json
import logging
import secrets
from dataclasses import asdict
from typing import Literal

from adapters.notify.channels import Notification, Ntfy, Webhook
from adapters.notify.evenings import Evenings
from adapters.notify.faults import Fault, Faults
from adapters.notify.question import buttons, question, what_if, worth_asking
from adapters.notify.transport import DeliveryError
from adapters.waiting import wait_at_most
from ems.daemon.ports import Hub
from ems.model.effects import Effect, Notice, TickDone
from ems.model.events import Answer, Evaluation, Trouble
from ems.model.reasons import Reason
from ems.model.time import MINUTE, local
from ems.model.views import HomeView
from ems.words import Words

log = logging.getLogger(__name__)

NOTE = "notify"
WAKE_EVERY = 20.0
POLL_EVERY = 2 * MINUTE
RETRY, LONGEST_RETRY = MINUTE, 30 * MINUTE
UNDELIVERED = "notify.undelivered"


class Notifier:
    def __init__(self, hub: Hub) -> None:
        assert hub.settings.notify, "made only when [notify] is set"
        self._hub, self._settings, self._zone = hub, hub.settings.notify, hub.settings.home.timezone
        self._channel = (Ntfy if self._settings.kind == "ntfy" else Webhook)(self._settings)
        self._words = Words.for_household(hub.settings)
        self._note = hub.recall(NOTE)
        self._faults, self._evenings = _restore(self._note)
        self._wake = asyncio.Event()
        self._polled_at = self._failed_at = self._pause = 0.0

    def handle(self, effect: Effect) -> None:
        match effect:
            case Notice(type="warning", reason=str(reason), why=why) if not _is_ours(why):
                line = self._line(effect.device, why or Reason.text(reason), effect.time)
                if self._settings.faults and self._faults.add(
                    effect.device, reason, effect.time, line
                ):
                    self._wake.set()
            case Notice(type="evaluated" | "answered"):
                self._evenings.rated(effect.id, imagined=effect.type == "answered")
                self._wake.set()
            case TickDone():
                self._wake.set()

    async def run(self) -> None:
        while True:
            self._wake.clear()
            await self.step()
            await wait_at_most(WAKE_EVERY, self._wake)

    async def step(self) -> None:
        """Send what is due, and fetch the answer to an open question."""
        if (now := self._hub.now) is None:
            return
        if self._faults.waiting:
            self._faults.review(await self._hub.overview(), now)
        self._save()
        if abs(now - self._failed_at) >= self._pause:
            try:
                await self._send_faults(now)
                await self._ask(now)
            except DeliveryError as error:
                self._report(error, now)
        await self._fetch_answer(now)
        self._save()

    def _line(self, device: str | None, why: Reason, now: float) -> str:
        line = self._words.say(why, now)
        if device is None or line.startswith(self._words.names.get(device, device)):
            return line
        return self._words.say(Reason("notify.about", device=device, text=why), now)

    async def _send_faults(self, now: float) -> None:
        if kinds := self._faults.due(now):
            title = self._words.say(Reason("notify.title.warnings", count=len(kinds)))
            quiet = self._settings.quiet
            silent = quiet is not None and local(now, self._zone).time() in quiet
            text = self._faults.text(kinds, self._words)
            await self._send(
                Notification(type="warning", title=title, message=text, silent=silent), now
            )
            self._faults.mark_sent(kinds, now)

    async def _ask(self, now: float) -> None:
        evenings, clock = self._evenings, self._settings.rate_at
        if clock is None or (day := evenings.due(clock, now, self._zone)) is None:
            return
        home = await self._hub.overview()
        evenings.last = day
        if (note := self._evening_note(home)) is None:
            return
        assert note.id and note.ticket
        self._save()  # first, so that a crash costs a question and does not repeat one
        try:
            await self._send(note, now)
        except DeliveryError:
            evenings.last = 0  # to be tried again while the evening lasts
            raise
        evenings.ask(day, note.id, note.ticket, now, imagined=note.type == "question")

    def _evening_note(self, home: HomeView) -> Notification | None:
        """A question goes before a rating: there are few, and each was picked for its worth."""
        evenings = self._evenings
        evenings.questions = [q.id for q in home.questions if q.id in evenings.questions]
        unsent = (q for q in home.questions if q.id not in evenings.questions)
        if not home.away_until and (asked := next(unsent, None)):
            return self._with_stars("question", what_if(asked, self._words), asked.device, asked.id)
        if (job := worth_asking(home)) is None or job.id == evenings.job:
            return None
        return self._with_stars("rating", question(job, self._words), job.device, job.id)

    def _with_stars(
        self, kind: Literal["question", "rating"], message: str, device: str, job: str
    ) -> Notification:
        return Notification(
            type=kind,
            title=self._words.say(Reason(f"notify.title.{kind}")),
            message=message,
            device=device,
            id=job,
            ticket=secrets.token_hex(8),
            buttons=buttons(self._words),
        )

    async def _fetch_answer(self, now: float) -> None:
        evenings = self._evenings
        if not (ticket := evenings.open_ticket(now)) or abs(now - self._polled_at) < POLL_EVERY:
            return
        self._polled_at = now
        try:
            stars = await self._channel.rating(ticket)
        except DeliveryError as error:
            log.debug("ratings could not be fetched: %s", error)
            return
        if stars and evenings.job and evenings.ticket:  # unless it was rated elsewhere meanwhile
            kind = Answer if evenings.imagined else Evaluation
            self._hub.post(kind(id=evenings.job, dissatisfaction=(5 - stars) / 4))
            evenings.rated(evenings.job, imagined=evenings.imagined)

    async def _send(self, note: Notification, now: float) -> None:
        """Raises only if it surely did not arrive: in doubt, silence is better than a repeat."""
        try:
            await self._channel.send(note)
        except DeliveryError as error:
            if not error.may_have_arrived:
                raise
            self._report(error, now)
        else:
            if self._pause:
                self._hub.post(Trouble(NOTE, None))
            self._pause = 0.0

    def _report(self, error: DeliveryError, now: float) -> None:
        self._failed_at, self._pause = now, min(max(2 * self._pause, RETRY), LONGEST_RETRY)
        self._hub.post(Trouble(NOTE, Reason(UNDELIVERED, cause=error.cause)))

    def _save(self) -> None:
        note = json.dumps({"faults": asdict(self._faults), "evenings": asdict(self._evenings)})
        if note != self._note:
            self._hub.remember(NOTE, note)
            self._note = note


def _is_ours(warning: Reason | None) -> bool:
    """That a notification failed is not worth one."""
    return warning is not None and warning.code == UNDELIVERED


def _restore(note: str | None) -> tuple[Faults, Evenings]:
    if note is None:
        return Faults(), Evenings()
    state = json.loads(note)
    waiting = {kind: Fault(**fault) for kind, fault in state["faults"].pop("waiting").items()}
    return Faults(waiting, **state["faults"]), Evenings(**state["evenings"])
