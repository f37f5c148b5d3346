"""The simulated household with a roof and a battery."""

import json

import pytest

from tests.cli.test_simulation import ems

ONLY_A_BATTERY = """
[home]
timezone = "Europe/Berlin"
[meter]
topic = "grid"
[battery]
capacity_kwh = 5
power_kw = 2.5
modes = ["hold", "charge"]
control = { kind = "evcc" }
"""


def test_a_replays_bill_is_the_sum_of_the_devices_and_the_steering():
    flags = "--days", "4", "--policy", "at-once", "--policy", "model-q", "--json"
    at_once, managed = json.loads(ems("replay", "--battery", *flags).stdout)["policies"]
    assert at_once["bill_by_device"]["battery"] == 0 != managed["bill_by_device"]["battery"]
    for policy in (at_once, managed):
        assert sum(policy["bill_by_device"].values()) == pytest.approx(policy["bill"], abs=0.001)
    assert managed["bill"] < at_once["bill"]


def test_the_estimate_for_a_battery_on_a_night_rate_is_what_a_timer_would_save(tmp_path):
    hours = [f"2026-01-{5 + n // 24:02}T{n % 24:02}:00+01:00" for n in range(24 * 5 + 1)]
    rows = (f"{hours[n]},{hours[n + 1]},{0.1 if n % 24 < 6 else 0.4}\n" for n in range(24 * 5))
    (tmp_path / "prices.csv").write_text("start,end,price\n" + "".join(rows))
    (tmp_path / "ems.toml").write_text(ONLY_A_BATTERY)
    said = json.loads(ems("estimate", "prices.csv", "--json", cwd=tmp_path).stdout)
    a_cycle = 4.5 * (0.9**0.5 * (0.4 - 0.03) - 0.1 / 0.9**0.5)
    assert said["devices"]["battery"]["saving"] == pytest.approx(365 * a_cycle, rel=0.1)


def test_the_demo_counts_the_battery():
    lines = ems("demo", "--battery", "--days", "1").stdout.splitlines()
    assert any(line.split()[:2] == ["battery", "0"] for line in lines)
    assert "against its inverter left alone" in lines[-1]
