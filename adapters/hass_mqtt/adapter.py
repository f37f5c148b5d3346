"""Announces the entities, and publishes the states that no topic of the contract holds."""

import asyncio
import json
import time

from adapters.hass_mqtt import discovery
from adapters.hass_mqtt.controls import Controls
from adapters.notify.question import buttons, question, todays_question, what_if, worth_asking
from adapters.waiting import wait_at_most
from ems.daemon.ports import Bus, Hub, Message
from ems.model.effects import Effect, Notice
from ems.model.reasons import Reason
from ems.model.time import MINUTE
from ems.model.views import HomeView
from ems.words import Words

ANNOUNCED = "homeassistant/announced"
REFRESH_GAP = 0.5  # between two refreshes, however fast a simulated clock runs


class Announcer:
    def __init__(self, hub: Hub, bus: Bus) -> None:
        settings = hub.settings
        self._hub, self._bus, self._prefix = hub, bus, settings.mqtt.prefix
        self._enabled = settings.homeassistant.enabled
        # Each topic of the last run, with the platform of each of its entities.
        self._before: dict[str, dict[str, str]] = json.loads(hub.recall(ANNOUNCED) or "{}")
        self._state: str | None = None  # as last published
        self._hass_restarted = False
        self._wake = asyncio.Event()
        self._controls = Controls(hub, self._wake.set)
        bus.on_connect(self._announce)
        if self._enabled:
            # QoS 0: a press that was made while the daemon was away is better lost than late.
            bus.subscribe(f"{settings.homeassistant.discovery_prefix}/status", self._on_status)
            bus.subscribe(f"{self._prefix}/homeassistant/+/+", self._controls.receive)

    def handle(self, effect: Effect) -> None:
        if isinstance(effect, Notice) and effect.type != "rejected":
            self._wake.set()

    async def run(self) -> None:
        if not self._enabled:
            await asyncio.Future()
        while True:
            if self._hass_restarted:
                self._announce()
            self._wake.clear()
            self._publish_state(await self._hub.overview(), await self._saved_by_others())
            await asyncio.sleep(REFRESH_GAP)
            # A new price begins on a whole minute, so look again a second after each.
            await wait_at_most(MINUTE - (time.time() - 1) % MINUTE, self._wake)

    async def _saved_by_others(self) -> float:
        """By the battery, under a peak tariff, and by devices that have left the settings."""
        sums, devices = await self._hub.sums(), self._hub.settings.devices
        return sum(total.saving_micro for name, total in sums.items() if name not in devices) / 1e6

    def _announce(self) -> None:
        configs = discovery.configs(self._hub.settings) if self._enabled else {}
        for topic in reversed(self._before):
            if topic not in configs:
                self._bus.publish(topic, "", retain=True)
        if self._before and not self._enabled:
            self._bus.publish(discovery.state_topic(self._prefix), "", retain=True)
        announced = {}
        for topic, config in configs.items():
            components = config["components"]
            announced[topic] = {key: entity["platform"] for key, entity in components.items()}
            # An entity is withdrawn by naming it once more, with nothing but its platform.
            stubs = {key: {"platform": kind} for key, kind in self._before.get(topic, {}).items()}
            if stubs.keys() - components.keys():
                parting = config | {"components": stubs | components}
                self._bus.publish(topic, json.dumps(parting), retain=True)
            self._bus.publish(topic, json.dumps(config), retain=True)
        if announced != self._before and self._bus.connected:
            self._hub.remember(ANNOUNCED, json.dumps(announced))
        self._state, self._hass_restarted = None, False
        self._wake.set()

    def _publish_state(self, home: HomeView, saved_by_others: float) -> None:
        now = home.now.timestamp() if home.now else 0.0  # local times mislead in a repeated hour
        present = (p for p in home.prices if p.start.timestamp() <= now < p.end.timestamp())
        price = next(present, None)
        # The blueprint reads this sensor alone, and sends a tap to one of its two topics.
        to_rate = {"topic": f"{self._prefix}/evaluation", "answer_topic": f"{self._prefix}/answer"}
        words = Words.for_household(self._hub.settings)
        to_rate |= {f"button_{stars}": label for stars, label in buttons(words).items()}
        to_rate |= {
            "title": words.say(Reason("notify.title.rating")),
            "what_if_title": words.say(Reason("notify.title.question")),
        }
        if job := worth_asking(home):
            to_rate |= {
                "job": job.id,
                "device": job.device,
                "question": question(job, words),
            }
        if today := todays_question(home):
            to_rate |= {"what_if_job": today.id, "what_if": what_if(today, words)}
        shown = [
            {"job": q.id, "device": q.device, "question": what_if(q, words)} for q in home.questions
        ]
        self._controls.question = shown[0]["job"] if shown else None
        state = {
            "price": price and round(price.price, 6),
            "estimated": price and price.estimated,
            "saved": round(saved_by_others + sum(device.saved for device in home.devices), 6),
            "to_rate": to_rate,
            "question": shown[0] if shown else {},
            "away_until": home.away_until and home.away_until.isoformat(),
            "days_away": _days_away(home),
            "finish_by": self._controls.finish_times,
        }
        if (text := json.dumps(state)) != self._state:
            self._bus.publish(discovery.state_topic(self._prefix), text, retain=True)
            self._state = text

    def _on_status(self, message: Message) -> None:
        if message.payload == b"online" and not message.retained:
            self._hass_restarted = True
            self._wake.set()


def _days_away(home: HomeView) -> int:
    if home.away_until is None or home.now is None:
        return 0
    return max((home.away_until.date() - home.now.date()).days, 1)
