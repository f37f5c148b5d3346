import csv
import io
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.web.export import COLUMNS, history_csv
from tests.adapters.web.staged import job


def table(jobs, delimiter=","):
    text = io.StringIO("".join(history_csv(jobs)), newline="")
    return list(csv.reader(text, delimiter=delimiter))


def test_numbers_stay_numbers_and_times_keep_their_offset():
    header, row = table([job(saving=-0.1 - 0.2, cost=None, energy_kwh=100.0, delay_hours=-1e-9)])
    cells = dict(zip(header, row, strict=True))
    assert [cells[key] for key in ("saving", "cost", "energy_kwh", "delay_hours")] == [
        "-0.3",
        "",
        "100",
        "0",
    ]
    assert cells["ended_at"] == "2026-03-10T11:20:00+01:00"


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\uff1d1"])
def test_a_name_that_looks_like_a_formula_is_marked_as_text(name):
    assert table([job(device=name)])[1][1] == f"'{name}"


@given(st.text('=+-@;," \t\r\nä'), st.sampled_from(",;\t"))
def test_no_cell_is_a_formula_whatever_the_spreadsheet_splits_at(text, delimiter):
    jobs = [job(id=text, device=text, reason=text)]
    cells = [cell for row in table(jobs, delimiter) for cell in row]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    assert table(jobs)[1][COLUMNS.index("reason")].replace("'", "") == text


def test_it_imports_no_web_library():
    code = "import sys, adapters.web.export; print({'starlette', 'uvicorn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
