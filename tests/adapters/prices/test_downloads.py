"""Meter exports, reports, nested JSON and workbooks. All numbers are made up."""

import io
import json
import sys
import zipfile
from datetime import datetime, timedelta
from statistics import fmean

import pytest
from openpyxl import Workbook

from adapters.prices.files import read_prices
from adapters.prices.options import CurrencyError
from adapters.prices.spans import iso
from ems.model.errors import InputError

MADRID = {"unit": "MWh", "timezone": "Europe/Madrid"}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "download"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_prices(path, **options)

    return read


def summary(prices):
    hours = sum(p.end - p.start for p in prices) / 3600
    return iso(prices[0].start), hours, round(fmean(p.value for p in prices), 6)


def table(header, cells):
    return "\n".join([header, *(f"2026-01-14 0{hour}:00;{cells}" for hour in range(4))])


@pytest.mark.parametrize("unit", [None, "kWh"])
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time;Import kWh;Export kWh", "5000.1;12"),
        ("Von;Energiemenge in kWh", "0,21"),
        ("Zeit;Energie / kWh", "0,21"),
        ("time;Tariff 1 (kWh);Tariff 2 (kWh)", "0.2;0"),
        ("Hour Start;Electricity 1 (Low Tariff);Gas", "0.2;0.03"),
        ("time;Tariff;Usage", "2;0.4"),
        ("Start;Consumption (kwh);Estimated Cost Inc. Tax (p)", "0.03;0.71"),
        ("Van;Register;Volume;Eenheid", "Afname Nacht;0,05;kWh"),
        ("Time;Read Value;Read Type", "0.3;Active Import Interval (kW)"),
        ("Fecha;CUPS;AE_kWh", "ES00XX;0,2"),
        ("Alkuaika;Määrä;Yksikkö", "0,4;kWh"),
        ("Datum;1.8.0", "4711,2"),
        ("Date/Time;Energy Produced (Wh)", "120"),
        ("Förbrukning januari\ntid;värde", "0,4"),
        ("last_changed;entity_id;state", "sensor.house_energy;12.5"),
        ("BeginDate;Netztarif;Unit", "0,2;KWH"),
        ("Beginn;Tarif;Verbrauch", "1.8.0;0,2"),
        ("Beginn;Tarif;Zählpunkt;Wert", ";AT00;0,2"),
        ("Zeit;Zaehlerstand Einheitstarif", "4711,2"),
        ("Zeit;Hochtarif;Niedertarif", "0,2;0"),
        ("Datum;AT0000000000000000000000000000001", "0,2"),
        ("Fra_dato;Mængde", "0,2"),
        ("time;Energy", "0.2"),
    ],
)
def test_a_meters_export_is_refused(read, header, cells, unit):
    with pytest.raises(InputError, match="no column holds prices"):
        read(table(header, cells), unit=unit, timezone="UTC")


def test_a_counter_with_no_heading_is_refused(read):
    rows = (f"{1768348800 + 900 * n},{5000 + n / 10}" for n in range(30))
    with pytest.raises(InputError, match="meter's readings"):
        read("\n".join(rows), unit="kWh")


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("Start;Consumption (kWh);Unit Rate (p/kWh);Cost (p)", "2;25;50", {}),
        ("time;Import kWh;Import EUR/kWh", "2;0.25", {}),
        ("time;Verbruik;Tarief", "2;0,25", {"unit": "kWh"}),
        ("time;Cost per kWh", "0.25", {}),
        ("time;value;unit;currency", "0.25;kWh;EUR", {}),
        ("time;Import kWh", "0.25", {"column": "import"}),
    ],
)
def test_prices_beside_consumption_are_read(read, header, cells, options):
    assert summary(read(table(header, cells), timezone="UTC", **options))[1:] == (4, 0.25)


@pytest.mark.parametrize(
    ("day", "hours", "start"),
    [
        ("25/10/2026", range(25), "2026-10-24T22:00:00Z"),
        ("29/03/2026", [0, 1, *range(3, 24)], "2026-03-28T23:00:00Z"),
    ],
)
def test_spains_hours_across_both_clock_changes(read, day, hours, start):
    rows = [{"Dia": day, "Hora": f"{h:02}-{h + 1:02}", "PCB": f"{100 + h},00"} for h in hours]
    prices = read(json.dumps({"PVPC": rows}), **MADRID)
    assert summary(prices)[:2] == (start, len(hours))
    assert [round(p.value * 1000) - 100 for p in prices] == list(hours)


@pytest.mark.parametrize(
    ("day", "periods", "start", "hours"),
    [
        ("14/01/2026", range(1, 25), "2026-01-13T23:00:00Z", 24),
        ("30/03/2025", range(1, 24), "2025-03-29T23:00:00Z", 23),
        ("27/10/2024", range(1, 26), "2024-10-26T22:00:00Z", 25),
        (
            "14/01/2026",
            [f"H{n // 4 + 1}Q{n % 4 + 1}" for n in range(96)],
            "2026-01-13T23:00:00Z",
            24,
        ),
    ],
)
def test_omies_daily_report(read, day, periods, start, hours):
    report = (
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2024 - 13:20;;{day};Precio;;\n\n"
        f";{';'.join(map(str, periods))};\n"
        f"Precio marginal en el sistema español (EUR/MWh);{'  50,50;' * len(periods)}\n"
        f"Precio marginal en el sistema portugués (EUR/MWh);{'  60,00;' * len(periods)}\n"
        f"Energía total de compra sistema español (MWh);{'20.100,5;' * len(periods)}\n"
    ).encode("cp1252")
    assert summary(read(report, area="ES")) == (start, hours, 0.0505)
    assert summary(read(report, area="PT")) == (start, hours, 0.06)


def hourly(price, **more):
    return [{"start": f"2026-01-14T0{h}:00Z", "price": {"value": price}, **more} for h in (0, 1)]


def test_one_of_several_lists_is_chosen_by_its_name(read):
    document = json.dumps({"base": hourly(0.1), "all_in": hourly(0.25)})
    assert summary(read(document, unit="kWh", column="all_in"))[1:] == (2, 0.25)
    with pytest.raises(InputError, match="--column from 'base', 'all_in'"):
        read(document, unit="kWh")


def test_a_list_inside_each_row(read):
    parts = hourly(0.1, extras=[{"name": "tax", "amount": 0.5}])
    assert summary(read(json.dumps(parts), unit="kWh")) == ("2026-01-14T00:00:00Z", 2, 0.1)
    hours = [{"hour": hour, "price": 80} for hour in range(24)]
    days = [{"date": "2026-01-14", "mean": 1, "hours": hours}]
    assert summary(read(json.dumps(days), **MADRID)) == ("2026-01-13T23:00:00Z", 24, 0.08)


def test_other_money_is_an_error_of_its_own(read):
    with pytest.raises(CurrencyError):
        read(table("time;SEK/kWh", "1"), currency="EUR", timezone="UTC")


def workbook(**cells):
    book, saved = Workbook(), io.BytesIO()
    book.active.append(["About these prices"])
    sheet = book.create_sheet("Prices")
    sheet.append(["Start (UTC)", "Price (EUR/MWh)"])
    for hour in range(24):
        sheet.append([datetime.fromisoformat("2026-01-14") + timedelta(hours=hour), 61.125])
    for place, value in cells.items():
        sheet[place] = value
    book.save(saved)
    return saved.getvalue()


def test_a_workbook_is_read_past_its_cover_sheet(read):
    assert summary(read(workbook())) == ("2026-01-14T00:00:00Z", 24, 0.061125)


def test_a_workbook_that_cannot_be_read_says_why(read, monkeypatch):
    with pytest.raises(InputError, match="cells, which is the limit"):
        read(workbook(ZZ90000=1))
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("prices.csv", "start,price")
    with pytest.raises(InputError, match="unpack it"):
        read(packed.getvalue())
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match=r"install home-ems\[excel\]"):
        read(workbook())
