import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.cli.config import load_settings, parse_settings
from ems.model.errors import InputError
from ems.model.settings.presets import PRESETS

GOOD = """[home]
timezone = "Europe/Berlin"
tick = "15m"
[devices."spülmaschine"]
kind = "cycle"
duration = "2h"
plug = { kind = "tasmota", topic = "kitchen" }
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "duration",
            "duraton",
            "devices.spülmaschine.duraton: unknown key; did you mean 'duration'",
        ),
        ("[home]", '[tariff]\nexport = "0.08"\n[home]', "export.price: .* without quotes"),
        ("[home]", "[hoem]", "hoem: unknown key; did you mean 'home'"),
        ("topic =", "topik =", "plug.topik: unknown key; did you mean 'topic'"),
        ("tasmota", "tasmotta", "plug: kind 'tasmotta' is not known: did you mean 'tasmota'"),
        (
            "Europe/Berlin",
            "Europe/Berln",
            "home.timezone: 'Europe/Berln' is not a time zone: did you mean 'Europe/Berlin'",
        ),
        ('"2h"', "2", 'duration: 2 is not a duration: write it like "90m"'),
        ('"2h"', "2h", "not valid TOML.*line 6.*needs quotes"),
        ('"2h"', "“2h”", "not curly ones"),
        ('"15m"', '"7m"', "home.tick: it must divide an hour"),
        ('kind = "cycle"', 'kind = "flexible"', "power_kw is missing"),
        ('kind = "cycle"', "", "kind: is missing: add appliance"),
        ('kind = "cycle"', 'appliance = "dishwaser"', "did you mean 'dishwasher'"),
        ('kind = "cycle"', 'kind = "cycle"\nrest = "of"', "rest: should be 'on' or 'off'"),
        (
            "[home]",
            "[clusters.x]\ndevices = ['a', 'b']\n[home]",
            "clusters.x.devices: 'a' is not a device",
        ),
    ],
)
def test_an_error_names_the_key_the_fault_and_the_fix(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        parse_settings(GOOD.replace(old, new), tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_notepad_works(tmp_path, encoding):
    (tmp_path / "ems.toml").write_text(GOOD, encoding, newline="\r\n")
    settings = load_settings(tmp_path / "ems.toml")
    assert (list(settings.devices), settings.home.database) == (
        ["spülmaschine"],
        tmp_path / "ems.db",
    )


@pytest.mark.parametrize("appliance", PRESETS)
def test_a_preset_makes_a_device_of_three_lines(tmp_path, appliance):
    text = GOOD.replace('kind = "cycle"\nduration = "2h"', f'appliance = "{appliance}"')
    (device,) = parse_settings(text, tmp_path).devices.values()
    assert device.power_kw
    assert (device.rest == "on") != bool(device.routines)  # it works with nobody asking


def test_gamma_is_sized_to_the_currency(tmp_path):
    assert parse_settings(GOOD.replace("tick", 'currency = "sek"\ntick'), tmp_path).home.gamma == 3


VALUES = st.sampled_from(
    ["1", "-1", "nan", "true", '""', '"x"', "[]", "[1]", "{}", "{ a = 1 }", "[{}]", "07:00:00"]
)


@given(
    st.sampled_from(["appliance", "quiet", "routines", "temperature", "window", "plug", "kind"]),
    VALUES,
)
def test_no_value_gives_a_traceback(tmp_path_factory, key, value):
    lines = [line for line in GOOD.splitlines() if not line.startswith(key)]
    try:
        assert parse_settings(
            "\n".join([*lines, f"{key} = {value}"]), tmp_path_factory.getbasetemp()
        ).devices
    except InputError as error:
        assert "devices.spülmaschine" in str(error)
