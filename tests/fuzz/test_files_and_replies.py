"""A forecast's reply and a file of prices are read or refused."""

import io
import json
import math
import re
import zipfile
from contextlib import suppress

from hypothesis import given
from hypothesis import strategies as st

from adapters.forecast.open_meteo import roof_power
from adapters.prices.fetcher import FetchError
from adapters.prices.files import read_prices
from ems.model.errors import InputError
from ems.model.settings.solar_forecast import Roof
from tests.adapters.prices.test_downloads import workbook
from tests.support.damage import damaged

SUNSHINE = {
    "time": [1_767_600_000, 1_767_600_900],
    "global_tilted_irradiance": [0, 420.5],
    "temperature_2m": [3, 4.5],
}
TIMES = [f"2026-01-14T0{hour}:00:00+01:00" for hour in range(3)]
DOCUMENTS = (
    {"unit": "EUR/kWh", "today": [{"start": at, "price": 0.1} for at in TIMES]},
    {"currency": "EUR", "title": "Spot", "time": TIMES, "price": [0.1, 0.2, 0.3]},
    {"prices": dict.fromkeys(TIMES, 0.1)},
    [[at, 0.1] for at in TIMES],
    [{"date": "2026-01-14", "hours": [{"hour": hour, "price": 0.1} for hour in range(24)]}],
)
BOOK = workbook()
with zipfile.ZipFile(io.BytesIO(BOOK)) as archive:
    PARTS = {name: archive.read(name) for name in archive.namelist()}
FIELDS = [
    (name, found.span())
    for name, text in PARTS.items()
    if re.search("sheet2|workbook|shared", name)
    for found in list(re.finditer(rb'(?<==")[^"]*(?=")|(?<=>)[^<]+(?=<)', text))[:90]
]
SCRAPS = b"|-1|0|1e308|1e18|2958466|nan|99999999999|A0|XFD1|B99999999|d|e|b|s|<|&|\xff".split(b"|")


@given(damaged({"minutely_15": SUNSHINE}))
def test_a_reply_of_open_meteo(reply):
    with suppress(FetchError):
        power = roof_power(reply, Roof(kwp=5, azimuth=180))
        assert all(math.isfinite(end) and 0 <= kw < 10 for end, kw in power.items())


def read_or_refuse(folder, raw):
    (path := folder.getbasetemp() / "prices").write_bytes(raw)
    with suppress(InputError):
        prices = read_prices(path, unit=None if raw[:2] == b"PK" else "kWh", timezone="UTC")
        assert all(0 < p.start < p.end < 5e9 and abs(p.value) <= 1e6 for p in prices)


@given(st.one_of(map(damaged, DOCUMENTS)))
def test_json_of_no_known_shape(tmp_path_factory, document):
    read_or_refuse(tmp_path_factory, json.dumps(document).encode())


@given(st.sampled_from(FIELDS), st.sampled_from(SCRAPS))
def test_a_workbook_with_a_wrong_field(tmp_path_factory, field, scrap):
    name, (start, end) = field
    parts = PARTS | {name: PARTS[name][:start] + scrap + PARTS[name][end:]}
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as damaged_archive:
        for part in parts.items():
            damaged_archive.writestr(*part)
    read_or_refuse(tmp_path_factory, packed.getvalue())


@given(st.integers(4, len(BOOK)) | st.integers(len(BOOK) - 700, len(BOOK)), st.binary(max_size=4))
def test_a_workbook_with_wrong_bytes(tmp_path_factory, at, scrap):
    read_or_refuse(tmp_path_factory, BOOK[:at] + scrap + BOOK[at + max(len(scrap), 1) :])
