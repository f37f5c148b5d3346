"""Power histories and usage files as other programs and people write them."""

from zoneinfo import ZoneInfo

import pytest

from adapters.files.traces import read_trace
from adapters.files.usage import read_usage
from ems.cli.cycles import cycles
from ems.cli.scenarios import devices_for
from ems.model.errors import InputError
from simulators.household.scenario import home

WASH = {"06:00": 0, "06:10": 2000, "06:20": "unavailable", "06:25": 200, "07:10": 0, "09:00": 0}


def test_a_wash_is_found_in_home_assistants_history(tmp_path, capsys):
    rows = [f"sensor.washer,{watts},2026-02-03T{at}:00.000Z" for at, watts in WASH.items()]
    rows.append("sensor.oven,900,2026-02-03T05:00:00.000Z")
    (path := tmp_path / "history.csv").write_text(
        "\n".join(["entity_id,state,last_changed", *rows])
    )
    cycles(path, "washer", entity="washer")
    assert capsys.readouterr().out == "start,end,kwh\n600,4200,0.650\n"
    with pytest.raises(InputError, match=r"--entity, from .*sensor\.oven"):
        read_trace(path)


def uses_of(tmp_path, names, devices=None):
    rows = (f"{name},2026-02-0{day} 10:00,60,1" for day, name in enumerate(names, 1))
    (path := tmp_path / "use.csv").write_text("\n".join(["device,start,minutes,kwh", *rows]))
    return read_usage(path, ZoneInfo("UTC"), devices)


def test_any_name_makes_a_device_and_letter_case_makes_no_second(tmp_path):
    uses = uses_of(tmp_path, ["Dishwasher", "dishwasher", "dryer 🧺"])
    assert list(home(devices_for(uses)).devices) == ["dishwasher", "dryer 🧺"]


def test_names_are_matched_to_the_settings_and_strangers_are_named(tmp_path, caplog):
    uses = uses_of(tmp_path, ["WASHER", "Water heater", "oven"], home().devices)
    assert [use.device for use in uses] == ["washer", "water-heater", "oven"]
    assert "['oven'] are left out" in caplog.text
