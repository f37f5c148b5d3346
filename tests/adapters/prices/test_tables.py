"""Tables in the layouts of many publishers. The prices are made up."""

# ruff: noqa: E501 - a sample file reads best with its lines whole

import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.prices.files import parse_prices, read_prices
from adapters.prices.options import Options
from adapters.prices.spans import iso
from ems.model.errors import InputError

BERLIN = {"timezone": "Europe/Berlin"}
MWH = {"unit": "MWh"}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "prices.txt"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_prices(path, **options)

    return read


def brief(prices):
    return [(iso(p.start)[5:16], (p.end - p.start) / 60, round(p.value, 8)) for p in prices]


def lines(*rows):
    return "\n".join(rows) + "\n"


# Each holds 0.0505 and -0.002 per kWh, for the two hours from 2025-01-13 23:00 UTC.
LAYOUTS = {
    "own": ("start,price\n2025-01-13T23:00:00Z,0.0505\n2025-01-14T00:00:00Z,-0.002", {}),
    "own, shouted": (
        " START ; End ; Price\n\n2025-01-14 00:00+01:00;2025-01-14 00:59+01:00;0,0505\n;;\n"
        "2025-01-14 01:00+01:00;2025-01-14 01:59:59+01:00;−0,002\nTotal;;0,0485",
        {},
    ),
    "ENTSO-E, new": (
        lines(
            '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
            '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"',
            '"14/01/2025 00:00:00 - 14/01/2025 01:00:00","BZN|AT","Sequence 2","9","",""',
            '"14/01/2025 00:00:00 - 14/01/2025 01:00:00","BZN|AT","Sequence 1","50.50","",""',
            '"14/01/2025 01:00:00 - 14/01/2025 02:00:00","BZN|AT","Sequence 1","-2.00","",""',
        ),
        {},
    ),
    "ENTSO-E, file library": (
        lines(
            "DateTime(UTC)\tResolutionCode\tAreaDisplayName\tMapCode\tPrice[Currency/MWh]\t"
            "Currency\tUpdateTime(UTC)",
            "2025-01-13 23:00:00\tPT60M\tBelgium\tBE\t9\tEUR\t2025-01-13 12:01:09",
            "2025-01-13 23:00:00\tPT60M\tFrance\tFR\t50.5\tEUR\t2025-01-13 12:01:09",
            "2025-01-14 00:00:00\tPT60M\tFrance\tFR\t-2\tEUR\t2025-01-13 12:01:09",
        ),
        {"area": "FR"},
    ),
    "ENTSO-E, old, without quotes": (
        lines(
            "MTU (UTC),Day-ahead Price [EUR/MWh],Currency,BZN|FR",
            "13.01.2025 23:00 - 14.01.2025 00:00,50.5,EUR",
            "14.01.2025 00:00 - 14.01.2025 01:00,-2,eur",
            "14.01.2025 01:00 - 14.01.2025 02:00,,",
        ),
        {"area": "FR"},
    ),
    "Netztransparenz": (
        lines(
            "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh",
            "13.01.2025;23:00;UTC;00:00;UTC;5,050",
            "14.01.2025;00:00;UTC;01:00;UTC;-0,200",
        ),
        BERLIN,
    ),
    "AEMO, columns moved": (
        "rrp,Settlement Date,TotalDemand\n50.5,2025/01/14 10:00:00,7\n-2,2025/01/14 11:00:00,7",
        {"timezone": "Australia/Melbourne"},
    ),
    "headings in one case": (
        "hourdk;hourutc;spotpriceeur\n2025-01-14 00:00;2025-01-13 23:00;50,5\n2025-01-14 01:00;2025-01-14 00:00;-2",
        {},
    ),
    "a letter that is no cent": (
        "time,Region P price (£/kWh)\n2025-01-13T23:00Z,0.0505\n2025-01-14T00:00Z,-0.002",
        {},
    ),
    "Energy-Charts": (
        lines(
            "Date (GMT+1),Renewable,Day Ahead Auction (DE-LU)",
            ',Power (MW),"Price (EUR/MWh, EUR/tCO2)"',
            "2025-01-14T00:00+01:00,31000,50.5",
            "2025-01-14T01:00+01:00,30000,-2",
        ),
        {},
    ),
    "Nord Pool": (
        lines(
            "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR);GER Price (EUR)",
            "14.01.2025 00:00:00;14.01.2025 01:00:00;9;50.50",
            "14.01.2025 01:00:00;14.01.2025 02:00:00;9;-2.00",
        ),
        {"area": "de-lu"},
    ),
    "Nord Pool, old": (
        lines(
            "Elspot Prices in EUR/MWh;;;",
            "Data was last updated 13-01-2025;;;",
            ";Hours;SYS;Oslo",
            "14-01-2025;00\u00a0-\u00a001;9,10;50,50",
            "14-01-2025;01\u00a0-\u00a002;9,10;-2,00",
        ),
        {"area": "NO1", **BERLIN},
    ),
    "Elering": (
        lines(
            '"Ajatempel (UTC)";"Kuupäev (Eesti aeg)";"NPS Läti";"NPS Eesti"',
            '"1736809200";"14.01.2025 01:00";"9,1";"50,5"',
            '"1736812800";"14.01.2025 02:00";"9,1";"-2"',
        ).encode("cp1252"),
        {"area": "EE"},
    ),
    "ERCOT, day-ahead": (
        lines(
            "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price",
            "01/13/2025,18:00,N,HB_NORTH,9",
            "01/13/2025,18:00,N,HB_HOUSTON,50.5",
            "01/13/2025,19:00,N,HB_HOUSTON,-2",
        ),
        {"area": "hb_houston"},
    ),
    "NYISO": (
        lines(
            '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Losses ($/MWHr)"',
            '"01/13/2025 18:00","N.Y.C.",61761,50.5,1',
            '"01/13/2025 18:00","WEST",61752,9,1',
            '"01/13/2025 19:00","N.Y.C.",61761,-2,1',
        ),
        {"area": "N.Y.C."},
    ),
    "PJM": (
        lines(
            "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,"
            "system_energy_price_da,total_lmp_da",
            "1/13/2025 11:00:00 PM,1/13/2025 6:00:00 PM,1,COMED,9,50.5",
            "1/14/2025 12:00:00 AM,1/13/2025 7:00:00 PM,1,COMED,9,-2",
        ),
        {},
    ),
    "Ember": (
        lines(
            "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
            "Austria,AUT,2025-01-13 23:00:00,2025-01-14 00:00:00,9",
            "Spain,ESP,2025-01-13 23:00:00,2025-01-14 00:00:00,50.5",
            "Spain,ESP,2025-01-14 00:00:00,2025-01-14 01:00:00,-2",
        ),
        {"area": "ES"},
    ),
    "OMIE": ("MARGINALPDBC;\n2025;01;14;1;9;50.5;\n2025;01;14;2;9;-2;\n2025;01;14;24;;;\n*", {"area": "ES"}),
    "OMIE, with volumes": (
        lines(
            "OMIE - Mercado de electricidad;Fecha Emisión :13/01/2025 - 13:10;;14/01/2025;Precios;;",
            "Fecha;Periodo;Precio marginal en el sistema español (EUR/MWh);"
            "Precio marginal en el sistema portugués (EUR/MWh);Energía sistema portugués (MWh);",
            "14/01/2025;1;9;50,5;7;\n14/01/2025;2;9;-2;7;\n14/01/2025;24;9;;7;",
        ).encode("latin-1"),
        {"area": "PT"},
    ),
    "ESIOS": (
        lines(
            "id;name;geoid;geoname;value;datetime",
            "600;Precio mercado SPOT Diario;1;Portugal;9;2025-01-14T00:00:00+01:00",
            "600;Precio mercado SPOT Diario;3;España;50.5;2025-01-14T00:00:00+01:00",
            "600;Precio mercado SPOT Diario;3;España;-2;2025-01-14T01:00:00+01:00",
        ),
        {"area": "ES", **MWH},
    ),
    "GME": ("Data;Ora;PUN\n20250114;1;50,5\n20250114;2;-2\n20250114;24;", MWH | BERLIN),
    "jeroen.nl": (
        lines(
            "datum_nl;datum_utc;prijs_excl_belastingen",
            '"2025-01-14 00:00:00";"2025-01-13 23:00:00";0,050500',
            '"2025-01-14 01:00:00";"2025-01-14 00:00:00";-0,002000',
        ),
        {"unit": "kWh"},
    ),
    "date, from, to": (
        "Datum;von;bis;Preis in ct/kWh\n14.1.25;00:00;01:00;5,05\n14.1.25;01:00;02:00;-0,2",
        BERLIN,
    ),
    "a row of units": ("Time,Price\nUTC,€/MWh\n13 Jan 2025 23:00,50.5\n14 Jan 2025 00:00,-2", {}),
    "units in the cells": (
        "Zeit\tPreis\nDi, 14. Januar 2025 0:00 Uhr\t5,05 ct/kWh\nDi, 14. Januar 2025 1:00 Uhr\t-0,2 ct/kWh",
        BERLIN,
    ),
    "a column of units": (
        "time,value,unit\n1736812800000,-0.2,öre/kWh\n1736809200000,5.05,öre/kWh",
        {},
    ),
    "Finnish": ("Aika;Hinta (snt/kWh)\n14.1.2025 klo 1.00;5,05\n14.1.2025 klo 2.00;-0,2", {"timezone": "Europe/Helsinki"}),
    "American": (
        'Time,Rate ($/kWh)\n"Jan 13, 2025 5:00 PM",$0.0505\n"Jan 13, 2025 6:00 PM",($0.002)',
        {"timezone": "America/Chicago"},
    ),
    "merged dates, a footer": ("Date;Time;EUR/MWh\n14.01.2025;0000;50,5\n;0100;-2\nExported on;15.01.2025", BERLIN),
    "numbered rows": (",time,value\n0,2025-01-14T00:00+01:00[Europe/Berlin],50.5\n1,2025-01-14T00:00Z,-2", MWH),
    "no headings": ("2025-01-13T23:00Z 50.5\n2025-01-14T00:00Z -2", MWH),
    "pandas": (",0\n2025-01-14 00:00:00+01:00,50.5\n2025-01-14 01:00:00+01:00,-2.0", MWH),
    "Excel's day numbers": ("sep=;\nTime;EUR/MWh\n45671;50,5\n45671,0416666667;-2", BERLIN),
    "all in column A": ('"start,price"\n"2025-01-13T23:00Z,0.0505"\n"2025-01-14T00:00Z,-0.002"', {}),
    "a title with a date": (
        "Prices\nExported,2025-02-20 10:00 UTC\nUnit,EUR/MWh\n\ntime,price,load (MW)\n"
        "2025-01-14 00:00,50.5,7\n2025-01-14 01:00,-2,8\nSource: somebody",
        BERLIN,
    ),
    "year, month, day": ("Year,Month,Day,Hour,EUR/MWh\n2025,1,14,0,50.5\n2025,1,14,1,-2", BERLIN),
    "ends only": ("Interval end (UTC),$/MWh\n2025-01-14 00:00,50.5\n2025-01-14 01:00,-2", {}),
    "hours without spaces": (
        "Period,EUR/MWh\n2025-01-14 00:00-01:00,50.5\n2025-01-14 01:00-02:00,-2\n2025-01-14 02:00-03:00,",
        BERLIN,
    ),
    "JSON records": (
        '[{"SEK_per_kWh": 9, "EUR_per_kWh": 0.0505, "EXR": 11, "time_start": "2025-01-14T00:00+01:00"},'
        '{"SEK_per_kWh": 9, "EUR_per_kWh": -2e-3, "EXR": 11, "time_start": "2025-01-14T01:00+01:00"}]',
        {"currency": "eur"},
    ),
    "JSON by area": (
        '{"data": {"fi": [{"timestamp": 1736809200, "price": 9}], "ee": '
        '[{"timestamp": 1736809200, "price": 50.5}, {"timestamp": 1736812800, "price": -2}]}}',
        {"area": "EE", **MWH},
    ),
    "JSON lines": ('{"start": 1736809200, "price": 0.0505}\n{"start": 1736812800, "price": -0.002}', {}),
    "IESO": (
        lines(
            "\\\\Yearly HOEP OR Predispatch Report,,,",
            "Date,Hour,HOEP,Hour 1 Predispatch",
            "2025-01-13,19,50.5,14.30\n2025-01-13,20,-2,12.15",
        ),
        {},
    ),
    "EMI": (
        lines(
            "TradingDate,TradingPeriod,PointOfConnection,DollarsPerMegawattHour",
            "2025-01-14,13,ABY0111,9\n2025-01-14,13,OTA2201,50.5\n2025-01-14,14,OTA2201,-2",
            "2025-01-14,24,OTA2201,",
        ),
        {"area": "OTA2201", "timezone": "Pacific/Auckland"},
    ),
    "SPP": (
        "Interval,GMTIntervalEnd,LMP\n01/13/2025 18:00:00,01/14/2025 00:00:00,50.5\n01/13/2025 19:00:00,01/14/2025 01:00:00,-2",
        MWH,
    ),
    "a zone in two words": (
        "time,ComEd LMP,PECO LMP\n2025-01-13T23:00Z,50.5,9\n2025-01-14T00:00Z,-2,9",
        {"area": "ComEd", **MWH},
    ),
    "a French title": (
        "Prix de cet hiver en EUR/MWh\nDate;Prix\n2025-01-13 23:00;50,5\n2025-01-14 00:00;-2",
        {"timezone": "UTC"},
    ),
    "days at midnight in UTC": (
        "Day,Hour,EUR/MWh\n2025-01-14T00:00:00Z,0,50.5\n2025-01-14T00:00:00Z,1,-2",
        BERLIN,
    ),
    "a logger's delay": ("start,price\n2025-01-13T23:00:02.4Z,0.0505\n2025-01-14T00:00:00.1Z,-0.002", {}),
    "nanoseconds": ("time,value\n1736809200000000000,50.5\n1736812800000000000,-2", MWH),
    "JSON with titles": (
        '[{"title": "Spot", "values": [{"value": 9, "percentage": 1, "datetime": "2025-01-13T23:00Z"}]},'
        '{"title": "PVPC", "values": [{"value": 50.5, "percentage": 1, "datetime": "2025-01-13T23:00Z"},'
        '{"value": -2, "percentage": 1, "datetime": "2025-01-14T00:00Z"}]}]',
        {"area": "PVPC", **MWH},
    ),
    "JSON by time": ('{"2025-01-13T23:00Z": 50.5, "2025-01-14T00:00Z": -2}', MWH),
}  # fmt: skip


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    text, options = LAYOUTS[name]
    expected = [("01-13T23:00", 60, 0.0505), ("01-14T00:00", 60, -0.002)]
    assert brief(read(text, **options)) == expected


def test_real_downloads_read_as_expected(shared):
    folder = shared / "data" / "price-files"
    for case in map(json.loads, (folder / "expected.jsonl").read_text().splitlines()):
        flags = case["options"]
        options = {flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
        prices = read_prices(folder / case["file"], **options)
        assert (len(prices), iso(prices[0].start)) == (case["intervals"], case["first_start"])
        assert sum(p.value for p in prices) / len(prices) == pytest.approx(case["mean"], abs=1e-6)


def test_a_real_year_keeps_its_gap_and_its_change_of_step(shared):
    swedish = read_prices(shared / "data" / "prices" / "se3-2025.csv")
    assert sum(p.end - p.start for p in swedish) == 365 * 86400
    dutch = read_prices(shared / "data" / "prices" / "nl-2025.csv")
    assert {p.end - p.start for p in dutch} == {900}


TWO = "{0}\n2025-01-14T00:00Z,{1}\n2025-01-14T01:00Z,{1}"
REFUSALS = [
    (TWO.format("time,price", 85), {}, "unit of 'price' is not stated: give --unit"),
    (TWO.format("time,EUR/kWh", 85), MWH, "in kWh, not MWh"),
    (TWO.format("time,EUR/MWh", 85), {"currency": "SEK"}, "in EUR, not SEK"),
    (TWO.format("time,FR (EUR/MWh)", 85), {"area": "BE"}, "no area 'BE'.*FR"),
    (TWO.format("time,Germany (EUR/MWh)", 85), {"area": "FR"}, "no area 'FR'.*DE-LU"),
    (TWO.format("time,Price (bani/kWh)", 85), {}, "whole money or in hundredths.*--unit c/kWh"),
    (TWO.format("time,Pris (?re/kWh)", 85), MWH, "whole money or in hundredths"),
    (TWO.format("time,Price (EUR/kWh)", 85), {"unit": "c/kWh"}, "in kWh, not c/kWh"),
    (TWO.format("Consumption in kWh\ntime,price", 85), {}, "not stated: give --unit"),
    ("date,hour,€/MWh\n2025-01-14,0.0,5\n2025-01-14,0.5,5", BERLIN, "have no time of day"),
    (TWO.format("time,FR,BE", "1,2"), MWH, "--area or --column from 'FR', 'BE'"),
    (TWO.format("time,SYS,FI", "1,2"), MWH, "--column from 'SYS', 'FI'"),
    (TWO.format("time,EUR/MWh,DKK/MWh", "1,2"), {}, "--currency"),
    (TWO.format("time,FR,BE", "1,2"), {"column": "NL"}, "no column of numbers is 'NL'"),
    (TWO.format("time,Load (MW)", 85), MWH, "no column holds prices"),
    (TWO.format("start,price", "0,25"), {}, "line 2 has 3 cells under 2 headings"),
    (TWO.format("start,price", 1) + "\n2025-01-14T02:00Z,1O", {}, "line 4: '1O' is not a number"),
    (TWO.format("start,price", 1) + "\n2025-01-41T02:00Z,1", {}, "line 4: .* is not a time"),
    (TWO.format("start,price\nsoon,1", 1), {}, "line 2: 'soon' is not a time"),
    (TWO.format("start,price", 1) + '\n2025-01-14T02:00Z,"1', {}, "line 4: a quote is not closed"),
    (TWO.format("start,price", 1) + "\n2025-01-14T01:00Z,2", {}, "01:00:00Z overlap"),
    (TWO.format("start,price", "1e8"), {}, "too large"),
    ("start,price\n2025-01-14 00:00,1\n2025-01-14 01:00,1", {}, "no time zone: give --timezone"),
    ("start,price\n01/02/2025 00:00,1\n01/02/2025 01:00,1", BERLIN, "--date-order dmy for 01 Feb"),
    ("start,price\n2025-03-30 01:00,1\n2025-03-30 02:00,1", BERLIN, "line 3: .* skip .*--timezone"),
    ("start;price\n2025-01-14T00:00Z;1.234\n2025-01-14T01:00Z;2", {}, "1.234 or 1234.*--decimal"),
    ("start,price\n2025-01-14T00:00Z,1", {}, "add a column `end`"),
    ("start,price\n2025-01-14,1\n2025-01-15,1", BERLIN, "no time of day"),
    ("date,hour,€/MWh\n2025-01-14,1,5\n2025-01-14,2,5", BERLIN, "from 0 or from 1.*--stamps"),
    ("zone,start,€/MWh\nA,2025-01-14T00:00Z,1\nB,2025-01-14T01:00Z,1", {}, "--area with one of A, B"),
    ("start,end,price\n2025-01-14T01:00Z,2025-01-14T00:00Z,1", {}, "does not end after"),
    ("start,price\n", {}, "found no table"),
    (" \n", {}, "it is empty"),
    ("<!DOCTYPE html><html>", {}, "web page"),
    ("[" * 100_000, {}, "nested too deeply"),
    ('{"data": [{"marketprice": 1', {}, "cut short"),
    (b"PK\x03\x04\x00", {}, "save the sheet as CSV"),
    (TWO.format("start,price", 1) + "\n" + "9" * 200_000, {}, "64 KiB limit"),
]  # fmt: skip


@pytest.mark.parametrize(("text", "options", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_what_is_unclear_or_wrong_is_refused_by_name(read, text, options, message):
    with pytest.raises(InputError, match=f"prices.txt.*{message}"):
        read(text, **options)


def test_options_settle_what_is_unclear(read):
    text = "time;a;b\n01/02/2025 01:00;1.234;5\n01/02/2025 02:00;2.000;5"
    options = {"column": "a", "date_order": "mdy", "decimal": "comma", "stamps": "end"}
    prices = read(text, unit="EUR/MWh", timezone="UTC", **options)
    assert brief(prices) == [("01-02T00:00", 60, 1.234), ("01-02T01:00", 60, 2.0)]


@pytest.mark.parametrize(
    ("head", "unit", "price"),
    [
        ("time,Precio (céntimos/kWh)", None, 0.05),
        ("time,Prix (centimes par kWh)", None, 0.05),
        ("time,Pris (öre inkl. moms och alla påslag per kWh)", None, 0.05),
        ("time,priceCtPerKwh", None, 0.05),
        ("time,Prix (c€/kWh)", None, 0.05),
        ("All prices in cents\ntime,Price per kWh", None, 0.05),
        ("time,Price per kWh", "c/kWh", 0.05),
        ("time,Price (bani/kWh)", "c/kWh", 0.05),
        ("time,Price (lei/kWh)", "kWh", 5),
        ("time,GR price (EUR/kWh)", None, 5),
        ("time,CT price ($/kWh)", "kWh", 5),
        ("time,Price/kWh", None, 5),
        ("Times in CT\ntime,Price per kWh", None, 5),
        ("With 5 per cent VAT\ntime,Price per kWh", None, 5),
    ],
)
def test_cents_are_told_from_whole_money(read, head, unit, price):
    assert read(TWO.format(head, 5), unit=unit)[0].value == price


def test_a_history_of_changes_holds_each_price_until_the_next(read):
    rows = ["00:00:01.2,1", "01:00:00.4,2", "04:00:00.9,unavailable", "04:00:03.0,3"]
    rows += ["04:20:00.0,unavailable", "05:00:02.0,4", "06:00:00.0,unknown"]
    cells = (row.split(",") for row in rows)
    text = lines(
        "entity_id,state,last_changed",
        "sensor.power,700,2025-01-14T00:30:00Z",
        *(f"sensor.price,{state},2025-01-14T{time}Z" for time, state in cells),
    )
    assert brief(read(text, unit="kWh", area="sensor.price")) == [
        ("01-14T00:00", 60, 1),
        ("01-14T01:00", 180, 2),
        ("01-14T04:00", 20, 3),
        ("01-14T05:00", 60, 4),
    ]
    with pytest.raises(InputError, match=r"--area with one of sensor\.power, sensor\.price"):
        read(text, unit="kWh")


def test_days_that_end_at_midnight_get_a_note_on_stamps(read, caplog):
    day = datetime(2025, 1, 14, tzinfo=UTC)
    rows = [f"{day + timedelta(minutes=5 * n):%F %R},1" for n in range(289)]
    read(lines("time,$/MWh", *rows), timezone="UTC")
    assert not caplog.text
    read(lines("time,$/MWh", *rows[1:]), timezone="UTC")
    assert "from 00:05 to midnight" in caplog.text and "--stamps end" in caplog.text


def test_cet_can_be_winter_time_all_year(read):
    text = "From (CET),To (CET),EUR/MWh\n2025-03-30 02:00,2025-03-30 03:00,1"
    with pytest.raises(InputError, match="Etc/GMT-1"):
        read(text)
    assert brief(read(text, timezone="Etc/GMT-1")) == [("03-30T01:00", 60, 0.001)]


def test_a_fixed_offset_in_summer_is_kept_aloud(read, caplog):
    prices = read("Time (GMT+1),EUR/MWh\n2025-07-01 01:00,1\n2025-07-01 02:00,2", **BERLIN)
    assert iso(prices[0].start) == "2025-07-01T00:00:00Z"
    assert "UTC+01:00 in summer too" in caplog.text


def test_days_that_follow_one_another_settle_the_date_order_aloud(read, caplog):
    prices = read("start,price\n01/02/2025 23:00,1\n02/02/2025 00:00,2", timezone="UTC")
    assert iso(prices[0].start) == "2025-02-01T23:00:00Z"
    assert "day first" in caplog.text


def test_a_zone_that_the_file_states_beats_the_option(read):
    text = "Time (UTC),EUR/MWh\n2025-01-14 00:00,1\n2025-01-14 01:00,2"
    assert read(text, **BERLIN) == read(text)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(129 * 2**20)
    with pytest.raises(InputError, match="over the 128 MiB limit"):
        read_prices(tmp_path / "huge.csv")


def test_hours_then_quarters_keep_their_own_lengths_and_gaps_stay_gaps(read):
    times = ["20:00", "21:00", "22:00", "22:15", "22:30", "23:00", "23:30", "23:45"]
    prices = read(lines("start,price", *(f"2025-09-30T{time}Z,1" for time in times)))
    assert [minutes for _, minutes, _ in brief(prices)] == [60, 60, 15, 15, 15, 15, 15, 15]


def test_quarter_hours_listed_as_overlapping_hours_are_rejected_by_name(read):
    rows = [f"2025-10-01T00:{m}Z,2025-10-01T01:{m}Z,1" for m in ("00", "15")]
    with pytest.raises(InputError, match=r"T00:00:00Z to .* and .*T00:15:00Z to .* overlap"):
        read(lines("start,end,price", *rows))


def clock_change(day, zone, minutes):
    """The local start and end of each interval of three days around `day`."""
    first = (datetime.fromisoformat(day) - timedelta(days=1)).replace(tzinfo=ZoneInfo(zone))
    span = range(int(first.timestamp()), int((first + timedelta(days=3)).timestamp()), minutes * 60)
    return [[datetime.fromtimestamp(t + d, first.tzinfo) for d in (0, minutes * 60)] for t in span]


def assert_unbroken(prices, slots):
    assert [(p.start, p.end) for p in prices] == [(a.timestamp(), b.timestamp()) for a, b in slots]
    assert [round(p.value * 1000) for p in prices] == list(range(len(slots)))


def elapsed(start):
    return start.timestamp() - start.replace(hour=0, minute=0, fold=0).timestamp()


def period(start, end):
    return round(elapsed(start) / (end.timestamp() - start.timestamp())) + 1


WRITERS = {
    "start": ("time", lambda a, b: f"{a:%d.%m.%Y %H:%M}"),
    "start and end": ("from;to", lambda a, b: f"{a:%d/%m/%Y %H:%M};{b:%d/%m/%Y %H:%M}"),
    "end by the clock": ("from;to", lambda a, b: f"{a:%F %R};{a + (b.astimezone(UTC) - a):%F %R}"),
    "lettered": (
        "time (CET, UTC+1)",
        lambda a, b: f"{a:%d.%m.%Y %H}{'AB'[a.fold] * (a.hour == 2)}:{a:%M}",
    ),
    "end alone": ("ending", lambda a, b: f"{b:%F %R}"),
    "hour ending": ("ending", lambda a, b: f"{a + (b.astimezone(UTC) - a):%F %R}"),
    "range": ("date;time", lambda a, b: f"{a:%d-%b-%y};{a:%H:%M}-{b:%H:%M}"),
    "named zones": ("MTU", lambda a, b: f"{a:%d/%m/%Y %T (%Z)} - {b:%d/%m/%Y %T (%Z)}"),
    "twelve hours": ("date;time", lambda a, b: f"{a:%m/%d/%Y};{a:%I:%M %p}"),
    "hours and quarters": (
        "day;period",
        lambda a, b: (
            f"{a:%F};H{elapsed(a) // 3600 + 1:.0f}"
            + f"Q{a.minute // 15 + 1}" * bool(a.minute or b.minute)
        ),
    ),
    "an end beside its range": (
        "time UTC;period UTC",
        lambda a, b: f"{b.astimezone(UTC):%F %R};{a.astimezone(UTC):%R} - {b.astimezone(UTC):%R}",
    ),
    "halves of the day": ("date;time;am/pm", lambda a, b: f"{a:%F;%I:%M;%p}"),
    "hours and the day's periods": (
        "data;ora;periodo",
        lambda a, b: f"{a:%F};{elapsed(a) // 3600 + 1:.0f};{period(a, b)}",
    ),
    "periods in any language": ("受渡日;時刻コード", lambda a, b: f"{a:%Y/%m/%d};{period(a, b)}"),
    "periods": (
        "day;period",
        lambda a, b: f"{a:%F};{period(a, b)}",
    ),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
@pytest.mark.parametrize(("minutes", "order"), [(60, 1), (15, 1), (60, -1), (15, -1)])
def test_both_clock_changes_in_either_order(read, writer, day, minutes, order):
    slots, (heading, write) = clock_change(day, "Europe/Berlin", minutes), WRITERS[writer]
    rows = [f"{write(a, b)};{n}" for n, (a, b) in enumerate(slots)]
    assert_unbroken(read(lines(f"{heading};EUR/MWh", *rows[::order]), **BERLIN), slots)


@pytest.mark.parametrize(
    ("minutes", "part"),
    [(30, lambda a: a.minute // 30 + 1), (15, lambda a: a.minute // 15), (60, lambda a: 4)],
    ids=["halves", "from zero", "of the year"],
)
def test_a_second_number_divides_the_hour_only_if_it_varies_in_it(read, minutes, part):
    slots = clock_change("2025-10-26", "Europe/Berlin", minutes)
    rows = [f"{a:%F},{part(a)},{a.hour},{n}" for n, (a, _) in enumerate(slots)]
    assert_unbroken(read(lines("Date,Quarter,Hour,EUR/MWh", *rows), **BERLIN), slots)


@pytest.mark.parametrize("day", ["2025-03-09", "2025-11-02"])
def test_aeso_with_a_star_on_the_repeated_hour(read, day):
    slots = clock_change(day, "America/Edmonton", 60)
    rows = [f"{a:%m/%d/%Y} {a.hour + 1:02}{'*' * a.fold},{n}" for n, (a, _) in enumerate(slots)]
    text = lines("Pool Price", "Date (HE),Price ($)", *rows)
    assert_unbroken(read(text, timezone="America/Edmonton", **MWH), slots)


def test_sydney_time_is_not_market_time(read):
    slots = clock_change("2025-04-06", "Australia/Sydney", 30)
    rows = [f"{a:%F %R},{n}" for n, (a, _) in enumerate(slots)]
    assert_unbroken(read(lines("Time (AEST/AEDT),$/MWh", *rows)), slots)


@pytest.mark.parametrize("day", ["2025-03-09", "2025-11-02"])
def test_ercot_real_time_across_clock_changes(read, day):
    slots = clock_change(day, "America/Chicago", 15)
    heading = "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointPrice"
    rows = [
        f"{a:%m/%d/%Y},{a.hour + 1},{a.minute // 15 + 1},HB_WEST,{n}"
        for n, (a, _) in enumerate(slots)
    ]
    assert_unbroken(read(lines(heading, *rows)), slots)


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
def test_epex_with_a_column_for_each_hour(read, day):
    slots, days = clock_change(day, "Europe/Berlin", 60), {}
    hours = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    for n, (a, _) in enumerate(slots):
        name = f"{a.hour + 1}{'AB'[a.fold] * (a.hour == 2)}"
        days.setdefault(f"{a:%d/%m/%Y}", {})[name] = str(n)
    rows = [",".join([day, *(cells.get(h, "") for h in hours), "7"]) for day, cells in days.items()]
    heading = ",".join(["Delivery day", *(f"Hour {h}" for h in hours), "Baseload"])
    text = lines("# 01/11/2025 12:45:00 : Prices - EPEX Spot - Currency: EUR", heading, *rows[::-1])
    assert_unbroken(read(text, **MWH, **BERLIN), slots)


@given(
    values=st.lists(st.integers(-500_000, 4_000_000), min_size=2, max_size=30),
    hour=st.integers(0, 8700),
    separator=st.sampled_from(";\t|,"),
    mark=st.sampled_from(".,"),
    grouped=st.booleans(),
    spelling=st.sampled_from(["%F %R", "%d.%m.%Y %T", "%Y/%m/%d %I:%M %p", "%d %B %Y %Hh%M"]),
    title=st.sampled_from(["", "Prices\n\n", "Made on;2025-05-05\n"]),
    order=st.sampled_from([1, -1]),
)
def test_any_spelling_reads_back(values, hour, separator, mark, grouped, spelling, title, order):
    start = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(hours=hour)
    swap = str.maketrans(".,", ".," if mark == "." else ",.")
    rows = [
        f'"{start + timedelta(hours=n):{spelling}}"{separator}'
        f'"{format(value / 100, ",.2f" if grouped else ".2f").translate(swap)}"'
        for n, value in enumerate(values)
    ]
    text = title + lines(f"Time{separator}Price [EUR/MWh]", *rows[::order])
    prices = parse_prices(text, Options(timezone=UTC))
    assert [round(p.value * 100_000) for p in prices] == values
    assert prices[0].start == start.timestamp()


SCRAPS = [*'",;\t\n-:./ 09Z[]{}<', "24:00", "1e999", "٣", "²", "+99:99", "null", "9" * 30, "UTC+"]


@pytest.mark.parametrize("name", [name for name, case in LAYOUTS.items() if type(case[0]) is str])
@given(
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 6), st.sampled_from(SCRAPS)), max_size=4)
)
def test_a_damaged_file_gives_clean_prices_or_a_message(name, damage):
    text, options = LAYOUTS[name]
    for place, length, scrap in damage:
        at = place % len(text)
        text = text[:at] + scrap + text[at + length :]
    options = Options(area=options.get("area"), unit=options.get("unit"), timezone=ZoneInfo("CET"))
    try:
        prices = parse_prices(text, options)
    except InputError:
        return
    edges = [edge for price in prices for edge in price[:2]]
    assert edges == sorted(edges) and all(price.start < price.end for price in prices)
