import pytest

from ems.model.events import Temperature
from tests.support.home import Home

DAY = [0.1] * 5 + [0.35] * 7 + [0.15] * 3 + [0.4] * 9


class Store:
    """A simulated tank or room, whose rates the controller is not told."""

    def __init__(self, gain=10.0, loss=0.6, draws=(7, 20), start=50.0, priced=True, **bounds):
        bounds = {"topic": "t", "min": 45, "max": 65} | bounds
        device = {"kind": "flexible", "power_kw": 2, "temperature": bounds}
        self.home = Home({"tank": device}, "2026-01-05T00:00")
        if priced:
            self.home.prices(DAY * 20)
        self.degrees, self.rates, self.seen, self.bill = start, (gain, loss, draws), [], 0.0

    def live(self, duration):
        self.seen, self.bill = [], 0.0
        self.home.wait(duration, "5m", self._step)

    def _step(self):
        (gain, loss, draws), home = self.rates, self.home
        hour, on = int((home.now - 300) / 3600 + 1) % 24, home.relays["tank"]
        self.degrees += (gain * on - loss - 6 * (hour in draws)) / 12
        self.bill += on * 2 * DAY[hour] / 12
        self.seen.append(self.degrees)
        home.feed(Temperature("tank", self.degrees))
        home.tick()


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {
            "gain": -2.0,
            "loss": -0.4,
            "draws": (),
            "start": 23.0,
            "mode": "cool",
            "min": 21,
            "max": 25,
        },
    ],
)
def test_it_keeps_its_bounds_learns_its_rates_and_pays_less_than_a_thermostat(keys):
    smart, plain = Store(**keys), Store(priced=False, **keys)
    for store in (smart, plain):
        store.live("72h")
        store.live("240h")
    low, high = keys.get("min", 45), keys.get("max", 65)
    assert low - 1 <= min(smart.seen) <= max(smart.seen) <= high + 1
    assert smart.bill < 0.7 * plain.bill
    assert smart.home.view("tank").saved > 0


def test_the_bounds_win_over_any_price():
    store = Store(start=46.0)
    store.home.prices([99] * 12)
    store.live("12h")
    assert min(store.seen) > 44


def test_the_hygiene_heat_up_comes_every_week_in_cheap_hours():
    store = Store(max=55, hygiene=62)
    store.live("24h")
    for _ in range(2):
        store.live("168h")
        hot = [step for step, degrees in enumerate(store.seen) if degrees >= 62]
        assert hot
        assert DAY[(hot[0] - 6) // 12 % 24] <= 0.15
    assert sum(degrees > 57 for degrees in store.seen) < len(store.seen) / 5


def test_a_dead_sensor_hands_over_to_the_appliances_own_thermostat():
    store = Store(start=64.0)
    store.live("1h")
    store.home.wait("90m")
    assert store.home.relays["tank"]
    assert "sensor is silent" in store.home.view("tank").warnings[0]
    store.degrees = 66
    store.live("10m")
    assert (store.home.relays["tank"], store.home.view("tank").warnings) == (False, ())
