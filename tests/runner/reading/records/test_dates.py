"""Dates as databases, spreadsheets and statisticians store them, and headings over several lines."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import runner
from methods import InvalidInput
from tests.files import refused
from tests.runner.reading.records.reading import FAULTS, read_with_warnings, warnings_of

DATES = ["birth", "entry", "exit"]
MEMBERS = pd.read_csv(FAULTS / "members.csv", parse_dates=DATES)
KEYS = {"event": "death", "year": "2019-2023"}
EXPECTED = runner.read_records(MEMBERS, **KEYS)


def assert_same(found, expected=EXPECTED):
    assert (found.age.tolist(), found.deaths.tolist()) == (expected.age.tolist(), expected.deaths.tolist())
    np.testing.assert_allclose(found.exposure, expected.exposure, atol=1e-9)


def with_dates(change, records=MEMBERS):
    return records.assign(**{name: change(records[name]) for name in DATES})


@pytest.mark.parametrize(
    "name", ["int96.parquet", "period.parquet", "utc.parquet", "serials_1904.xlsx", "wrapped_heading.csv"]
)
def test_each_file_holds_the_same_members(name):
    found, warned = read_with_warnings(FAULTS / name, **KEYS)
    assert (found.deaths.sum(), found.exposure.sum().round(2)) == (21, 396.72)
    assert_same(found)
    assert ["1904" in warning for warning in warned.values()] == ([True] if "1904" in name else [])


def in_decimal_years(dates):
    return dates.dt.year + (dates.dt.day_of_year - 1) / (365 + dates.dt.is_leap_year)


STORED = {
    "midnight in Sydney": lambda dates: dates.dt.tz_localize("Australia/Sydney"),
    "late in Los Angeles": lambda dates: (dates + pd.Timedelta(hours=23)).dt.tz_localize("America/Los_Angeles"),
    "a fixed offset": lambda dates: dates.dt.tz_localize(datetime.timezone(datetime.timedelta(hours=5.5))),
    "the end of time": lambda dates: (
        dates.astype("M8[s]").fillna(pd.Timestamp("9999-12-31 23:59")).dt.tz_localize("UTC")
    ),
    "periods of a day": lambda dates: dates.dt.to_period("D"),
    "periods of an hour": lambda dates: dates.dt.to_period("h"),
    "categories": lambda dates: dates.astype("category"),
    "decimal years": in_decimal_years,
    "decimal years to three places": lambda dates: in_decimal_years(dates).round(3).fillna(9999),
}


@pytest.mark.parametrize("case", STORED)
def test_stored_dates(case, tmp_path):
    records = with_dates(STORED[case])
    records.to_parquet(tmp_path / "members.parquet")
    for source in (records, tmp_path / "members.parquet"):
        found, warned = read_with_warnings(source, **KEYS)
        assert_same(found)
        assert not warned


def test_a_period_is_known_before_pandas_has_registered_it():
    from runner.reading.records.formats.opening import from_parquet

    marks = {"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": '{"freq": "D"}'}
    days = from_parquet(pa.chunked_array([[18_262, None]]), pa.field("exit", pa.int64(), metadata=marks))
    assert days.to_pylist() == ["2020-01-01", None]


def test_months_are_not_taken_for_decimal_years():
    expected = runner.read_records(with_dates(lambda dates: dates.dt.to_period("M").dt.to_timestamp()), **KEYS)
    for spelt in (lambda dates: dates.dt.to_period("M"), lambda dates: dates.dt.strftime("%Y.%m")):
        found, warned = read_with_warnings(with_dates(spelt), **KEYS)
        assert_same(found, expected)
        assert list(warned) == ["months_alone"]


@pytest.mark.parametrize("form", [{}, {"sep": ";", "decimal": ","}])
def test_decimal_years_give_what_their_differences_do(form, tmp_path):
    years = pd.read_csv(FAULTS / "decimal_years.csv")
    years.to_csv(tmp_path / "years.csv", index=False, **form)
    found = runner.read_records(tmp_path / "years.csv", event="death", exit_day="excluded")
    died = years[years.status == "death"]
    assert np.repeat(found.age, found.deaths.astype(int)).tolist() == sorted((died.exit - died.birth) // 1)
    assert found.exposure.sum() == pytest.approx((years.exit - years.entry).sum(), abs=np.sqrt(len(years)) / 365)


def test_years_alone_are_refused_beside_dates_and_warned_of_beside_decimals():
    with pytest.raises(InvalidInput) as refusal:
        runner.read_records(MEMBERS.assign(birth=MEMBERS.birth.dt.year), **KEYS)
    assert not refusal.value.keys
    decimal = with_dates(in_decimal_years)
    assert "years_alone" in warnings_of(decimal.assign(birth=decimal.birth // 1), **KEYS)
    assert not warnings_of(MEMBERS.assign(birth=MEMBERS.birth.dt.year + 0.5), **KEYS)


def test_a_column_of_an_unknown_type_is_refused_plainly(tmp_path):
    table = pa.Table.from_pandas(MEMBERS).set_column(5, "status", pa.array([b"\xff"] * len(MEMBERS)))
    parquet.write_table(table, tmp_path / "members.parquet")
    with refused("binary"):
        runner.read_records(tmp_path / "members.parquet", **KEYS)


RNG = np.random.default_rng(0)
ENTRY, TIME = RNG.uniform(60, 80, 200).round(2), RNG.uniform(0.1, 10, 200).round(2)
LIVES = pd.DataFrame({"age": ENTRY, "status": RNG.integers(2, size=200)})
BY_AGES = runner.read_records(LIVES.assign(exit_age=ENTRY + TIME), event=1)


@pytest.mark.parametrize(
    ("heading", "time", "keys"),
    [
        ("Follow-up (years)", TIME, {}),
        ("followup_months", TIME * 12, {}),
        ("Days at risk", TIME * 365.25, {"columns": {"follow_up": "Days at risk"}}),
        ("futime", TIME * 365.25, {"follow_up_unit": "days"}),
        ("time", pd.to_timedelta(TIME * 365.25, "D"), {}),
    ],
)
def test_an_age_at_entry_with_a_time_of_follow_up(heading, time, keys):
    found, warned = read_with_warnings(LIVES.assign(**{heading: time}), event=1, **keys)
    assert_same(found, BY_AGES)
    assert not warned


def test_the_unit_of_follow_up_is_never_guessed_in_silence():
    found, warned = read_with_warnings(LIVES.assign(time=TIME), event=1)
    assert_same(found, BY_AGES)
    assert warned["follow_up_unit_assumed"].keys == ("dataset.follow_up_unit",)
    with pytest.raises(InvalidInput) as refusal:
        runner.read_records(LIVES.assign(time=TIME * 12), event=1)
    assert refusal.value.keys == ("dataset.follow_up_unit",)


def test_a_time_that_is_named_as_the_age_at_exit_leads_to_the_right_key():
    with pytest.raises(InvalidInput) as refusal:
        runner.read_records(LIVES.assign(t=TIME), event=1, columns={"exit_age": "t"})
    assert "dataset.columns.follow_up" in refusal.value.keys
    assert "dataset.invalid" not in refusal.value.keys


def test_whole_ages_at_entry_may_be_ages_last_birthday():
    lives = LIVES.assign(age=ENTRY // 1, follow_up_years=TIME)
    assert warnings_of(lives, event=1)["whole_entry_ages"].keys == ("dataset.rate_year",)
    found, warned = read_with_warnings(lives, event=1, rate_year="policy")
    assert (found.age_offset, warned) == (0.5, {})


WRAPPED = {"birth": "Date of\nbirth\n(yyyy-mm-\ndd)", "status": "Exit\nreason", "pension": "Annual\npension"}


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_headings_and_titles_with_line_breaks_count_as_one_row_each(ending, tmp_path):
    records = MEMBERS.rename(columns=WRAPPED)
    text = records.to_csv(index=False)
    path = tmp_path / "members.csv"
    path.write_text(f'"The scheme\nin 2023"\n{text}{records[:0].to_csv(index=False)}', newline=ending)
    assert_same(runner.read_records(path, **KEYS))
    assert runner.read_records(path, columns={"amount": "Annual pension"}, **KEYS).death_count.sum() == 21
    path.write_text(f'"The scheme\nin 2023"\n{text}1,M,1950-01-01,2019-01-01,,active,5,6\n', newline=ending)
    with pytest.raises(InvalidInput, match=rf"\(row {len(records) + 3}\)"):
        runner.read_records(path, **KEYS)


def test_headings_with_line_breaks_in_a_workbook(tmp_path):
    MEMBERS.rename(columns=WRAPPED).to_excel(tmp_path / "members.xlsx", index=False)
    assert_same(runner.read_records(tmp_path / "members.xlsx", **KEYS))
