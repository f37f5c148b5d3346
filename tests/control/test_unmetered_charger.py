"""A switch with a number for its current, and no power sensor."""

import pytest

from tests.control.test_remote_start import HASS
from tests.support.home import Home

PLUG = {"kind": "homeassistant", "entity": "switch.car", "current": "number.car"}


@pytest.mark.parametrize(("cap", "kw"), [(5, 4.83), (20, 11.04)])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_charge_that_is_turned_down_takes_longer(cap, kw, restarts):
    car = {"appliance": "car", "rest": "off", "plug": PLUG}
    home = Home({"car": car}, tables=HASS, max_power_kw=cap)
    home.prices([0.2] * 48)
    home.send("request", device="car", energy_kwh=22)
    home.wait("1h")
    if restarts:
        home.restart()
    home.wait("8h")
    hours = sum(end - start for start, end in home.spells("car")) / 3600
    assert 22 <= hours * kw <= 22 + kw / 4
    assert [job.status for job in home.jobs.values()] == ["completed"] and not home.warned()
