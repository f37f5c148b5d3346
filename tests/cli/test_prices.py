import subprocess
import sys

import pytest

from tests.support.daemon import Daemon

TARIFF = """
[tariff]
grid_fee = 0.02
grid_periods = [{ hours = "17:00-21:00", price = 0.15 }]
vat_percent = 25
billing = "1h"
export = { market_percent = 100, price = -0.01 }
"""


@pytest.fixture
def ems(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "ems", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


def parts(result):
    assert result.returncode == 0, result.stderr
    rows = (line.rsplit(maxsplit=1) for line in result.stdout.splitlines()[1:])
    return {name: float(amount) for name, amount in rows}


def test_prices_prints_csv_that_it_reads_back_and_names_a_gap(ems, tmp_path):
    rows = ["Zeit;Preis", "14.01.2025 03:00;-0", "14.01.2025 01:00;0,01", "14.01.2025 00:00;85,1"]
    (tmp_path / "in.csv").write_text("\r\n".join(rows), "utf-16")
    result = ems("prices", "in.csv", "--unit", "mwh", "--timezone", "Europe/Berlin")
    assert result.stdout.splitlines() == [
        "start,end,price",
        "2025-01-13T23:00:00Z,2025-01-14T00:00:00Z,0.0851",
        "2025-01-14T00:00:00Z,2025-01-14T01:00:00Z,0.00001",
        "2025-01-14T02:00:00Z,2025-01-14T03:00:00Z,0",
    ]
    assert "no price from 2025-01-14T01:00:00Z to 2025-01-14T02:00:00Z" in result.stderr
    (tmp_path / "out.csv").write_text(result.stdout)
    assert ems("prices", "out.csv").stdout == result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["in.csv"], "give --unit"),
        (["in.csv", "--unit", "GWh"], "not a unit"),
        (["in.csv", "--timezone", "Europe/Berlim"], "did you mean"),
        (["absent.csv"], "No such file"),
    ],
)
def test_prices_refuses_with_status_2_and_prints_nothing(ems, tmp_path, arguments, message):
    (tmp_path / "in.csv").write_text("time,price\n2025-01-14T00:00Z,1\n2025-01-14T01:00Z,1")
    result = ems("prices", *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr and "Traceback" not in result.stderr


def test_tariff_breaks_down_a_given_price_or_a_schedule(ems, tmp_path):
    config = tmp_path / "ems.toml"
    config.write_text('[home]\ntimezone = "Europe/Berlin"' + TARIFF)
    expected = {
        "market": 0.05,
        "grid fee": 0.15,
        "VAT": 0.05,
        "you pay": 0.25,
        "export earns": 0.04,
    }
    assert parts(ems("tariff", "--at", "17:00", "--price", "0.05")) == expected
    assert "give one with --price" in ems("tariff").stderr
    config.write_text(config.read_text() + '[prices]\nsource = "schedule"\nprice = 0.05')
    assert parts(ems("tariff", "--at", "2031-01-14T18:20")) == expected


def test_tariff_takes_the_billed_hour_from_the_stored_prices(ems, tmp_path, broker):
    halves = [("17:00", "17:30", 0.02), ("17:30", "18:00", 0.08)]
    rows = [
        {"start": f"2026-01-14T{a}", "end": f"2026-01-14T{b}", "price": p} for a, b, p in halves
    ]
    with Daemon(tmp_path, broker, TARIFF) as daemon:
        daemon.probe.send("price", {"prices": rows})
        daemon.probe.tick("2026-01-14T12:00")
        assert parts(ems("tariff", "--at", "2026-01-14T17:10"))["you pay"] == 0.25
