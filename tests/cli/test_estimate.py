import json
import subprocess
import sys

import pytest

HOME = """
[home]
timezone = "UTC"
currency = "SEK"

[devices.washer]
appliance = "washer"
plug = { kind = "tasmota", topic = "washer" }

[devices.dryer]
appliance = "dryer"
plug = { kind = "tasmota", topic = "dryer" }
"""


@pytest.fixture
def estimate(tmp_path):
    """Flat prices of 1 a kWh, and a washer that uses 2 kWh on each of the first three days."""
    runs = "".join(f"washer,2025-03-0{day} 10:00,60,2\n" for day in (3, 4, 5))
    (tmp_path / "use.csv").write_text(f"device,start,minutes,kwh\n{runs}oven,2025-03-04 9:00,5,1")
    (tmp_path / "ems.toml").write_text(HOME)

    def run(*flags, money="SEK", days=range(3, 11), hours=24, verb=("estimate",)):
        rows = (f"2025-03-{day:02}T{hour:02}:00Z,1\n" for day in days for hour in range(hours))
        (tmp_path / "prices.csv").write_text(f"time,{money}/kWh\n" + "".join(rows))
        command = [sys.executable, "-m", "ems", *verb, "prices.csv", "--usage", "use.csv"]
        return subprocess.run([*command, *flags], cwd=tmp_path, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("flags", [(), ("--currency", "EUR")])
def test_another_currency_is_refused_without_a_rate(estimate, flags):
    result = estimate(*flags, money="EUR")
    assert result.returncode == 2
    assert "give --exchange-rate, the SEK that" in result.stderr


def test_prices_are_converted_and_a_short_record_is_scaled_by_its_own_days(estimate):
    report = json.loads(estimate("--exchange-rate", "11", "--json", money="EUR").stdout)
    washer = report["devices"]["washer"]
    assert washer["energy_kwh"] == pytest.approx(2 * 365)
    assert washer["bill_at_once"] == pytest.approx(2 * 365 * 11)


def test_what_the_files_lack_is_said(estimate):
    text = estimate(days=(3, 4, 5, 9, 10)).stdout
    assert "Recorded runs cover only 3 days" in text
    assert "missing for 3 days of the 7" in text
    assert "left out: oven" in text
    assert "never ran" in next(line for line in text.splitlines() if "dryer" in line)


def test_a_few_hours_do_not_make_a_year(estimate):
    result = estimate(days=[3], hours=3)
    assert result.returncode == 2
    assert "less than a day of prices" in result.stderr


def test_a_replay_of_the_home_reads_prices_with_the_same_care(estimate):
    verb = "replay", "--policy", "at-once", "--config", "ems.toml", "--prices"
    assert "give --exchange-rate, the SEK that" in estimate(money="EUR", verb=verb).stderr
    result = estimate("--exchange-rate", "11", "--json", money="EUR", days=(3, 4, 5, 9), verb=verb)
    report = json.loads(result.stdout)
    assert (report["days"], report["days_without_prices"]) == (6, 3)
    assert report["policies"][0]["bill"] == pytest.approx(3 * 2 * 11)
