"""The adapter on a hub that only stores, with the time in the test's hands."""

from pathlib import Path

from adapters.prices import Prices
from ems.cli.config import parse_settings
from ems.daemon.ports import Message
from ems.model.events import Signal
from ems.model.series import Series
from ems.words import Words
from tests.adapters.prices.services import KEYS, SHAPES


def settings_with(prices, currency="EUR", folder=Path()):
    home = f'[home]\ntimezone = "Europe/Berlin"\ncurrency = "{currency}"\n'
    return parse_settings(f"{home}[prices]\n{prices}", folder)


def served(name, service, more=""):
    """Settings for a source that the local service answers for."""
    currency, keys = KEYS[name]
    service.shape = SHAPES[name]
    return settings_with(f'source = "{name}"\nurl = "{service.url}"\n{keys}\n{more}', currency)


class Home:
    def __init__(self, settings):
        self.known, self.notes, self.trouble, self.posts = Series(), {}, None, 0
        self.recall, self.remember = self.notes.get, self.notes.__setitem__
        self.restart(settings)

    def restart(self, settings=None):
        self.settings = settings or self.settings
        self.adapter = Prices(self, self)

    async def look(self, now):
        await self.adapter.look(now)
        return self.trouble

    async def hear(self, payload, now, *, retained=False):
        self.handler(Message("home/prices", payload.encode(), retained))
        return await self.look(now)

    def firm(self, start, end):
        found = self.known.between(start, end)
        return [(p.start, p.end, round(p.value, 6)) for p in found if not p.estimated]

    def post(self, event):
        if isinstance(event, Signal):
            self.posts += 1
            self.known.merge(event.intervals)
        else:
            self.trouble = event.problem and Words.of(self.settings).say(event.problem)

    async def known_prices(self, start, end):
        return self.known.between(start, end)

    def subscribe(self, topic, handler, qos):
        self.handler = handler
