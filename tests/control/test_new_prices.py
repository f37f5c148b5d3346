"""A waiting cycle skips most of a decision when only prices are new. Nobody may notice."""

from random import Random

import pytest

from ems.control.managed import ManagedDevice
from ems.model.events import PlugHealth
from ems.model.reasons import Reason
from tests.support.home import DISHWASHER, Home

DEVICES = {
    "plain": DISHWASHER,
    "held": DISHWASHER | {"rest": "on", "quiet": "23:00-05:00"},
    "dropped": DISHWASHER | {"on_expiry": "cancel", "window": "3h"},
    "washer": DISHWASHER,
    "dryer": DISHWASHER,
}
CLUSTER = 'clusters.laundry.devices = ["washer", "dryer"]'


def live(seed):
    dice = Random(seed)
    home = Home(DEVICES, tables=CLUSTER, clock=dice.choice(["system", "external"]), gamma=0.05)
    hours, shown = [dice.uniform(0, 0.5) for _ in range(80)], []
    first = home.now
    for _ in range(60):
        device = dice.choice(["plain", "held", "dropped"])
        match dice.randrange(12):
            case 0 | 1 | 2:
                home.send("request", device=dice.choice([device, device, "laundry"]))
            case 3:
                home.send("pause", paused=dice.random() < 0.2)
            case 4:
                home.restart()
            case 5:
                home.feed(PlugHealth(device, dice.choice([None, Reason.text("No answer.")])))
        home.wait(dice.choice(["1m", "7m", "40m"]))
        for each in home.controller._home.devices.values():
            each.wake_at = 0.0  # so that what time alone brings is over and done with
        home.tick()
        noise = dice.choice([0.0005, 0.1])
        hours = [price + dice.gauss(0, noise) for price in hours]
        home.prices(hours[: int((home.now - first) // 3600) + dice.choice([2, 30])], start=first)
        shown.append((dict(home.shown), home.controller.wake_at))
    return home.switches, home.notices, home.jobs, shown


@pytest.mark.parametrize("seed", range(6))
def test_all_goes_as_if_each_cycle_went_through_the_whole_decision(seed, monkeypatch):
    spared, keep_or_wake = [], ManagedDevice.keep_or_wake

    def counted(device, facts, wish):
        keep_or_wake(device, facts, wish)
        spared.append(device.wake_at > facts.moment.now)

    monkeypatch.setattr(ManagedDevice, "keep_or_wake", counted)
    quick = live(seed)
    assert set(spared) == {True, False}
    monkeypatch.setattr(ManagedDevice, "reprice", lambda device, _: device.replan())
    monkeypatch.setattr(ManagedDevice, "keep_or_wake", lambda *_: None)
    assert live(seed) == quick
