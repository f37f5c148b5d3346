from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.files.usage import read_usage
from ems.model.errors import InputError
from ems.model.usage import Use

OSLO = ZoneInfo("Europe/Oslo")
NOON = datetime(2025, 1, 14, 12, tzinfo=OSLO).timestamp()
HEAD = "device,start,minutes,kwh\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("usage") / "usage.csv"

    def read(text, encoding="utf-8", **options):
        path.write_text(text, encoding)
        return read_usage(path, OSLO, **options)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        HEAD + "Spüler,2025-01-14T12:00:00+01:00,90,1.25",
        "Runs\r\n\r\nkWh;Minutes;Start;Device;Note\r\n1,250;90;14.01.2025 12:00;Spüler;eco\r\n;;;",
        "Appliance\tStart (UTC)\tDuration (min)\tEnergy (kWh)\n"
        "Spüler\t1/14/2025 11:00 AM\t90\t1.25",
    ],
)
def test_a_run_as_people_save_it(read, text, encoding):
    assert read(text, encoding) == [Use("Spüler", NOON, 1.25, duration=5400)]


def test_stays_and_runs_come_in_time_order_and_once(read):
    car = "ev,2025-01-14 12:00,2025-01-14 14:00,,7\n"
    uses = read(f"device,start,end,minutes,kwh\ntotal,2025-01-14 13:00,,60,1\n{car}{car}")
    assert uses == [Use("ev", NOON, 7, leaves=NOON + 7200), Use("total", NOON + 3600, 1, 3600)]


def test_a_stay_may_end_in_the_repeated_hour(read):
    (stay,) = read("device,start,end,kwh\nev,2025-10-26 02:40,2025-10-26 02:10,3")
    assert stay.leaves - stay.start == 1800


def test_an_option_settles_the_date_order(read):
    text = HEAD + "washer,01/02/2025 12:00,60,1\nwasher,02/02/2025 12:00,60,1"
    with pytest.raises(InputError, match=r"line 2: .*--date-order dmy"):
        read(text)
    assert read(text, date_order="dmy")[0].start == NOON + 18 * 86400


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("device,start,kwh\na,2025-01-14 12:00,1", "no column is headed minutes or end"),
        ("device,start,minutes,kwh,KWH\na,2025-01-14 12:00,1,1,2", "two columns hold the kwh"),
        (HEAD + "a,2025-01-14,60,1", "no time of day"),
        (HEAD + "a,2025-01-14 12:00,0,1", "line 2: give an end, or minutes"),
        (HEAD + "a,2025-01-14 12:00,60,-1", "line 2: kwh must be"),
        (HEAD + "a,2025-01-14 12:00,60,", "line 2: kwh must be"),
        (HEAD + ",2025-01-14 12:00,60,1", "line 2: the device's name"),
        (HEAD + "a,2025-01-14 12:00,60,1\nb,,60,1", "line 3: the start is missing"),
        ("device,start,end,kwh\na,2025-01-14 12:00,2025-01-14 11:00,1", "end is not after"),
    ],
)
def test_bad_files_are_refused_by_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_every_real_file_reads_whole(shared):
    paths = sorted((shared / "data" / "usage").glob("*.csv"))
    assert paths
    for path in paths:
        assert len(read_usage(path, OSLO)) == len(path.read_text().splitlines()) - 1


@given(st.integers(0, 90), st.integers(0, 5), st.text(',;"\n-:.0 9xé', max_size=5))
def test_a_damaged_file_gives_sound_uses_or_a_message(read, at, length, scrap):
    text = HEAD + "washer,2025-01-14T12:00+01:00,90,1.2\ndryer,14.01.2025 15:00,60,2\n"
    try:
        uses = read(text[:at] + scrap + text[at + length :])
    except InputError:
        return
    assert all(use.duration > 0 and use.kwh >= 0 and use.device for use in uses)
