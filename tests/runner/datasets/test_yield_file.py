import datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runner.datasets.from_python import from_python
from runner.datasets.yield_file import YieldFile
from tests.files import refused
from tests.warned import codes

DAILY = "DATE,DGS30\n2020-01-02,1\n2020-01-03,.\n2020-01-06,2\n2020-02-03,3\n2020-02-04,-\n2020-02-05,5\n2020-03-02,6\n"


@pytest.fixture
def load(write):
    return lambda text, **keys: YieldFile(path=write(text), **keys).load(0)


@pytest.mark.parametrize(("rule", "expected"), [("mean", [1.5, 4, 6]), ("first", [1, 3, 6]), ("last", [2, 5, 6])])
def test_days_become_months_by_a_stated_rule(load, rule, expected):
    found = load(DAILY, monthly=rule)
    assert found.percent.tolist() == expected
    assert f"the {rule} of" in found.summary
    assert "2020-03 has 1" in found.summary


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Year,Month,Yield\n2020,1,4\n2020,Feb,5\n2020,3,6", {}),
        ("Datum;Rendite\n31.03.2020;6,0\n29.02.2020;5,0\n31.01.2020;4,0", {}),
        ("date,y\n43831,4%\n43862,5%\n43891,6%", {}),
        ("date,y\n2020-01,0.04\n2020-02,0.05\n2020-03,0.06", {"unit": "fraction"}),
        ("date,yield (bp)\n2020M01,400\n2020M02,500\n2020M03,600", {}),
        ("date,y\n01/01/2020,4\n01/02/2020,5\n01/03/2020,6", {"date_order": "dmy"}),
        ("2020-01-01,4\n2020-02-01,5\n2020-03-01,6", {}),
        (
            "date,y\n2019-12,9\n2020-01,4\n2020-02,5\n2020-03,6\n2020-04,9\nAverage,6.6",
            {"start": 2020, "end": "2020-03"},
        ),
        (
            "Title:   30-Year Rate\nUpdated: 2020-04-01\n\nDATE        VALUE\n"
            "2020-01-01   4.00\n2020-02-01   5.00\n2020-03-01   6.00",
            {},
        ),
        (
            '"Series Description","Yield at 10-year","Yield at 30-year"\n"Multiplier:","1","1"\n'
            '"Time Period","RIFLGFCY10_N.M","RIFLGFCY30_N.M"\n2020-01,ND,4\n2020-02,1,5\n2020-03,1,6',
            {"column": "30y"},
        ),
    ],
)
def test_layouts(load, text, keys):
    found = load(text, **keys)
    assert (found.months, found.percent.tolist()) == (("2020-01", "2020-02", "2020-03"), [4, 5, 6])


@pytest.mark.parametrize(
    ("text", "keys", "facts"),
    [
        ("date,y\n01/01/2020,4\n01/02/2020,5\n01/03/2020,6", {}, ["row 3", "dataset.date_order"]),
        ("date,y\n13/01/2020,4\n02/13/2020,5\n13/03/2020,6", {}, ["row 3", "dataset.date_order"]),
        (DAILY + "2020-02-30,1", {}, ["row 9", "'2020-02-30'"]),
        (DAILY + "2020-03-02,7", {}, ["row 9", "2020-03-02"]),
        (DAILY + "2020-03-03,-999", {}, ["row 9", "dataset.unit", "dataset.column"]),
        (DAILY + "2020-03-03,4,5", {}, ["row 9", "3 cells"]),
        (DAILY + "2020-06-01,9", {}, ["dataset.end=2020-03", "dataset.start=2020-06"]),
        (DAILY, {"start": 2021}, ["2020-01-02", "dataset.column", "dataset.start", "dataset.end"]),
        (DAILY, {"end": "March"}, ["dataset.end"]),
        ("date,y\n2020-01,0.04\n2020-02,0.05\n2020-03,0.06", {}, ["dataset.unit=fraction"]),
        ("date,2 Yr,30 Yr\n2020-01,1,2\n2020-02,1,2", {}, ["dataset.column=30 Yr"]),
    ],
)
def test_refusals(load, text, keys, facts):
    with refused(*facts):
        load(text, **keys)


def test_gaps_and_empty_ends_are_warned_of(load):
    found = load(DAILY + "2020-06-01,9\n2020-07-01,.", gaps="interpolate")
    assert found.percent[2:].tolist() == [6, 7, 8, 9]
    assert codes(found.warnings) == ["months_without_yields", "yields_interpolated"]
    assert "2020-07" in found.warnings[0]
    assert "2020-04 to 2020-05" in found.warnings[1]


def test_shifted_tenors_are_told_from_a_discontinued_one(load):
    head = "date,1 Yr,2 Yr,5 Yr,10 Yr,30 Yr\n" + "".join(f"2020-0{month},1,2,3,4,5\n" for month in (1, 2, 3))
    assert load(head + "2020-04,1,2,3,4,", column=10).percent.tolist() == [4] * 4
    with refused("dataset.end=2020-03"):
        load(head + "2020-04,1,3,4,5,", column=10)


def test_a_frame_indexed_by_date():
    frame = pd.DataFrame({"yield": [4.0, 5, 6]}, index=pd.date_range("2020-01-01", periods=3, freq="MS"))
    assert from_python(frame, YieldFile()).percent.tolist() == [4, 5, 6]


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    first=st.integers(1950 * 12, 2040 * 12),
    points=st.lists(st.integers(30, 2000), min_size=3, max_size=30),
    spelling=st.sampled_from(
        ["%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%y", "%d.%m.%Y", "%Y%m%d", "%Y%m", "%Y-%m", "%m/%Y", "%b %Y",
         "%b-%y", "%d-%b-%y", "%B %d, %Y", "%a %d %B %Y", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00:00 AM"]
    ),
    mark=st.sampled_from(".,"),
    step=st.sampled_from([1, -1]),
)  # fmt: skip
@pytest.mark.slow
def test_any_spelling_reads_back(tmp_path_factory, first, points, spelling, mark, step):
    dates = [datetime.date(month // 12, month % 12 + 1, 28) for month in range(first, first + len(points))]
    lines = [f"{date:{spelling}};" + f"{n / 100:.2f}".replace(".", mark) for date, n in zip(dates, points, strict=True)]
    path = tmp_path_factory.getbasetemp() / "yields.txt"
    path.write_text("\n".join(["Date;Yield", *lines[::step]]))
    found = YieldFile(path=str(path)).load(0)
    assert found.months == tuple(f"{date:%Y-%m}" for date in dates)
    assert found.percent.tolist() == [n / 100 for n in points]


def test_a_zero_that_stands_for_a_holiday_is_named(load):
    days = pd.bdate_range("2020-01-01", "2020-03-31")
    text = "date,y\n" + "".join(f"{day:%Y-%m-%d},{4 + i % 3 / 100 if i != 13 else 0}\n" for i, day in enumerate(days))
    (warning,) = load(text).warnings
    assert warning.code == "yield_spikes" and "0% on 2020-01-20" in warning
    assert not load(text.replace(",0\n", ",\n")).warnings
