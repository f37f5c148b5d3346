import pytest

from ems.model.errors import InputError
from tests.adapters.mqtt.fakes import settings


def car(keys="", plug=""):
    text = f'[devices.car]\n{keys}\nplug = {{ kind = "ocpp", id = "box"{plug} }}'
    return settings(text).devices["car"]


@pytest.mark.parametrize(
    ("keys", "plug", "amps", "kw"),
    [
        ("", "", 16, 11.04),
        ('appliance = "car"', ", phases = 1", 16, 3.68),
        ("power_kw = 7.4", ", phases = 1", 32, 7.4),
        ("power_kw = 11", ", max_amps = 32", 32, 11),
    ],
)
def test_power_and_current_stand_in_for_each_other(keys, plug, amps, kw):
    device = car(keys, plug)
    assert (device.plug.max_amps, device.power_kw, device.flexible) == (amps, kw, True)


@pytest.mark.parametrize(
    ("keys", "plug", "cause"),
    [
        ("power_kw = 2.3", "", "3 A with phases = 3"),
        ("", ", phases = 0", "plug.phases"),
        ("", ', phases = "one"', "plug.phases"),
        ("", ", max_amps = 5", "plug.max_amps"),
        ("", ", safe_amps = 20", "between min_amps and max_amps"),
        ("", ", max_amp = 10", "did you mean 'max_amps'"),
        ('appliance = "washer"', "", "a wallbox charges a car"),
        ('plug = { kind = "ocpp", id = "box", phases = 1 }\n[devices.van]', "", "has this wallbox"),
    ],
)
def test_a_mistake_is_named(keys, plug, cause):
    with pytest.raises(InputError, match=cause):
        car(keys, plug)
