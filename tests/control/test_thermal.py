import pytest

from tests.control.store import DAY, Store
from tests.support.home import clock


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
        store.live("120h")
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


@pytest.mark.parametrize("paused_after", ["1h", "6h", "12h", "15h"])
def test_paused_with_hygiene_booked_or_running_it_is_a_plain_thermostat(paused_after):
    store = Store(max=55, hygiene=65)
    store.live(paused_after)
    store.home.send("pause")
    store.live("24h")
    store.live("24h")
    assert 44 <= min(store.seen) <= max(store.seen) <= 56


def test_hygiene_keeps_quiet_hours_though_they_are_the_cheapest():
    store = Store(max=55, hygiene=65, loss=0.2, quiet="22:00-07:00")
    store.live("48h")
    assert max(store.seen) >= 65
    times = [clock(at) for spell in store.home.spells("tank") for at in spell if at]
    assert all("07:00" <= time <= "22:00" for time in times)


def test_while_all_are_away_it_keeps_off_the_frost_and_is_hot_and_hygienic_on_return():
    store = Store(max=55, hygiene=65)
    store.live("48h")
    store.home.send("away", until="+186h")
    store.live("96h")
    store.home.restart()
    store.live("48h")
    assert 5 < min(store.seen) <= max(store.seen) < 15
    store.live("42h")
    assert max(store.seen) >= 65
    assert store.degrees >= 45
