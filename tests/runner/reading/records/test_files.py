"""Records as people save them, and what bad ones are told."""

import datetime
import gzip
import logging
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import runner
from methods import InvalidInput
from runner.reading.records import table
from runner.studies.surplus import MortalityRecords
from tests.files import refused
from tests.runner.reading.records.reading import figures, read_with_warnings, warnings_of

EDGES = Path(__file__).parent / "edge_cases.csv"
FRAME = pd.read_csv(EDGES, parse_dates=["birth", "entry", "exit"]).assign(amount=lambda rows: rows.amount + 0.25)
KEYS = {"event": "death", "start": "2019-01-01", "end": "2021-12-31"}
MONEY = KEYS | {"columns": {"amount": "amount"}}
GOOD = "birth,entry,exit,status,amount,id\n1950-03-04,2010-01-01,2020-06-07,death,5,1\n"


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / "members.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return saved


@pytest.fixture
def read(saved):
    return lambda content, **keys: runner.read_records(saved(content), **keys)


def assert_same(found, expected=None):
    expected = expected or runner.read_records(FRAME, **MONEY)
    for name in ("age", "deaths", "exposure"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-12)


def text(**options):
    return FRAME.to_csv(index=False, **options)


SAVED = {
    "utf-16": text(sep="\t").encode("utf-16"),
    "marked utf-8 with CRLF": text(lineterminator="\r\n").encode("utf-8-sig"),
    "old Mac": text(lineterminator="\r"),
    "gzip": gzip.compress(text().encode()),
    "dates as decimal numbers": text(date_format="%Y%m%d.0"),
    "decimal commas": text(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "titles and a total": f"Pensions, extract\nRun on,2022-01-05\n\n{text()}\nTotal,,,,,,26404,\nSource: the scheme\n",
    "two files joined": text() + text().splitlines()[0],
    "month first": text(date_format="%m/%d/%Y"),
    "month names": text(date_format="%d-%b-%Y"),
    "SAS": text(date_format="%d%b%Y").upper(),
    "compact": text(date_format="%Y%m%d"),
    "times": text(date_format="%Y-%m-%dT00:00:00Z"),
    "two-digit years": text(date_format="%d/%m/%y"),
    "far exits": text(na_rep="9999-12-31"),
    "far exits in words": text(date_format="%d %B %Y", na_rep="31 December 9999"),
    "exits of zeros": text(na_rep="0000-00-00"),
    "NULL exits": text(na_rep="NULL"),
    "a stray NUL": text().replace("throughout", "through\x00out"),
    "padded": text().replace(",", " , "),
    "trailing commas": text().replace("\n", ",\n").replace(",\n", "\n", 1),
    "a note over two lines": text().replace("in force throughout", '"in force,\nthroughout"'),
    "currency": FRAME.assign(amount=FRAME.amount.map("£{:,.2f}".format)).to_csv(index=False).encode("cp1252"),
    "French": text().replace("birth,entry,exit,status", "Date de naissance,Date d'entrée,Date de sortie,Motif"),
    "English": text().replace("birth,entry,exit,status", "DOB,IssueDate,Date of leaving,Exit_Reason"),
}


@pytest.mark.parametrize("name", SAVED)
def test_text_as_people_save_it(name, read):
    assert_same(read(SAVED[name], **MONEY))


def test_workbooks_parquet_and_day_numbers(tmp_path, saved):
    with pd.ExcelWriter(tmp_path / "members.xlsx") as book:
        pd.DataFrame({"About": ["An extract"]}).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="Members", startrow=2, startcol=1, index=False)
    FRAME.astype({"status": "category"}).to_parquet(tmp_path / "members.parquet")
    for name in ("members.xlsx", "members.parquet"):
        assert_same(runner.read_records(tmp_path / name, **MONEY))
    serials = {name: (FRAME[name] - pd.Timestamp("1899-12-30")).dt.days for name in ("birth", "entry", "exit")}
    found, warned = read_with_warnings(saved(FRAME.assign(**serials).to_csv(index=False)), **MONEY)
    assert_same(found)
    assert list(warned) == ["day_numbers"]


def test_a_file_without_headings_is_read_by_position(read):
    columns = {"birth": 3, "entry": 4, "exit": 5, "status": 6, "amount": 7}
    assert_same(read(text(header=False), **KEYS, columns=columns))


def test_a_record_that_was_taken_for_headings_is_not_quoted():
    with pytest.raises(InvalidInput) as refusal:
        runner.read_records(pd.read_csv(EDGES, skiprows=1), **KEYS)
    assert "1950" not in str(refusal.value)


@pytest.mark.parametrize(("dead", "event"), [(1.0, 1), (True, 1), ("1", True), (" Décès", "DECES")])
def test_an_event_is_matched_as_people_mean_it(dead, event):
    status = [dead if status == "death" else type(dead)(0) for status in FRAME.status]
    assert_same(runner.read_records(FRAME.assign(status=status), **MONEY | {"event": event}))


def test_central_rates_of_several_decrements_add():
    deaths, lapses, both = (
        runner.read_records(EDGES, **KEYS | {"event": event}).crude for event in ("death", "lapse", ["death", "lapse"])
    )
    np.testing.assert_allclose(deaths + lapses, both)


def test_sex_and_where_choose_rows():
    frame = FRAME.assign(Gender=["F", "M"] * 8)
    women = runner.read_records(frame[::2], **MONEY)
    assert_same(runner.read_records(frame, sex="female", **MONEY), women)
    assert_same(runner.read_records(frame, where="gender:f", **MONEY), women)


TOMORROW = datetime.date.today() + datetime.timedelta(2)
BAD = {
    "1941-02-03,2015-06-07,2015-06-06,lapse,1,2": "exit before entry",
    "1941-02-03,1941-02-02,2015-06-06,lapse,1,2": "entry before birth",
    "1891-02-03,1990-06-07,,active,1,2": "above 120",
    "1941-02-30,2015-06-07,,active,1,2": "impossible date of birth",
    "1941-02-03,,2015-06-06,lapse,1,2": "impossible date of entry",
    "1941-02-03,2015-06-07,2016-13-45,lapse,1,2": "impossible date of exit",
    "1941-02-03,2015-06-07,,death,1,2": "an event but no date",
    "1941-02-03,2015-06-07,2016-06-07,,1,2": "no status",
    "1941-02-03,2015-06-07,,active,-1,2": "negative amount",
    "1941-02-03,2015-06-07,,active,,2": "negative amount",
    "1941-02-03,2015-06-07,,active,1,5,2": "more cells",
    f"1941-02-03,{TOMORROW},,active,1,2": "entry after today",
    "1941-02-03,2015-06-07,9999-12-31,death,1,2": "an event after today",
    "23/02/09,2015-06-07,,active,1,2": "entry age under 16",
}
BY_ID = {"event": "death", "end": "2021-12-31", "columns": {"amount": "amount", "id": "id"}}


@pytest.mark.parametrize("row", BAD)
def test_a_bad_record_refuses_the_file_or_is_dropped(row, saved, read):
    content = f"{GOOD}\n{row}\n"
    with pytest.raises(InvalidInput, match=rf"1 with [^;]*{BAD[row]}.*\(row 4\)") as refusal:
        read(content, **BY_ID)
    assert not re.search(r"\d{4}", str(refusal.value))
    assert refusal.value.keys == ("dataset.invalid",)
    found, warned = read_with_warnings(saved(content), **BY_ID, invalid="drop")
    assert_same(found, read(GOOD, **BY_ID))
    assert figures(warned["records_dropped"])[:2] == [1, "death" in row]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1950-03-05,2012-01-01,2020-06-07,death,5,1", "different births"),
        ("1950-03-04,2012-01-01,2020-06-08,death,5,1", "different death dates"),
        ("1950-03-04,2012-01-01,,active,5,1", "exposure after death"),
    ],
)
def test_every_row_of_a_contradictory_life_is_bad(row, cause, read):
    with pytest.raises(InvalidInput, match=rf"2 with {cause} under one id \(rows 2, 3\)"):
        read(f"{GOOD}{row}\n", **BY_ID)


AGES = "entry age,exit age,status\n60,64.5,1\n61,63,0\n"
REFUSED = {
    "no event": (GOOD, {}, "event"),
    "an event that none has": (GOOD, {"event": "dead"}, "event"),
    "no end": (GOOD + "1950-03-04,2010-01-01,,active,5,2", {"event": "death"}, "end"),
    "an empty window": (GOOD, KEYS | {"start": "2021-01-01"}, "start end"),
    "a backward window": (GOOD, KEYS | {"start": "2022-01-01"}, "start end year"),
    "a month for a day": (GOOD, KEYS | {"end": "2021-12"}, "end"),
    "broken years": (GOOD, KEYS | {"year": [2019, 2021]}, "year"),
    "ids by policy year": (GOOD, BY_ID | {"rate_year": "policy"}, "columns.id rate_year"),
    "by birth": (GOOD, KEYS | {"by": "birth"}, "by where"),
    "dates and ages": (GOOD, KEYS | {"columns": {"birth": "birth", "exit_age": "id"}}, "columns"),
    "no such column": (GOOD, KEYS | {"columns": {"amount": "pension"}}, "columns.amount"),
    "two entries": (GOOD.replace("amount", "start date"), KEYS, "columns.entry"),
    "issue ages": (GOOD.replace("birth", "age").replace("1950-03-04", "59"), KEYS, "rate_year columns.birth"),
    "either order": ("birth,entry,exit,status\n04/03/1950,01/01/2010,07/06/2020,death", KEYS, "date_order"),
    "both orders": ("birth,entry,exit,status\n14/03/1950,01/21/2010,07/06/2020,death", KEYS, "date_order"),
    "short years first": (text(date_format="%y-%m-%d"), KEYS, "date_order"),
    "an unclosed quote": (text().replace("in force throughout", '"in force'), KEYS, ""),
    "either mark": (GOOD.replace(",5,", ",1.500,").replace(",", ";"), MONEY, "decimal"),
    "two currencies": (GOOD.replace(",5,", ",$5,") + GOOD.split()[1].replace(",5,", ",€5,"), MONEY, ""),
    "headings alone": (GOOD.split()[0], KEYS, ""),
    "empty": ("", KEYS, ""),
    "damaged Parquet": (b"PAR1 and no more", KEYS, ""),
    "a damaged workbook": (b"PK\x03\x04 1950", KEYS, ""),
    "a window on ages": (AGES, {"event": 1, "start": 2019}, "start end year"),
    "an event with no exposure": (AGES + "70,70,1", {"event": 1}, "invalid"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_the_cure_and_quote_no_record(case, read):
    content, keys, cures = REFUSED[case]
    with pytest.raises(InvalidInput) as refusal:
        read(content, **keys)
    assert refusal.value.keys == tuple(f"dataset.{name}" for name in cures.split())
    assert "1950" not in str(refusal.value)


def test_records_for_a_surplus_study_name_its_keys_and_keep_their_file_s_name(tmp_path):
    (path := tmp_path / "dataset.csv").write_text(GOOD)
    with refused("dataset.csv", "mortality.event") as refusal:
        MortalityRecords(path=str(path)).load(0)
    assert refusal.value.keys == ("mortality.event",)
    loaded = MortalityRecords(path=str(EDGES), **KEYS | {"start": None}).load(0)
    assert [warning.keys for warning in loaded.warnings] == [("mortality.start",)]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_file_over_the_limit_is_refused_unparsed(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MAX_RECORDS", 100)
    getattr(pd.concat([FRAME] * 40), f"to_{suffix}")(tmp_path / "many")
    with refused("100"):
        runner.read_records(tmp_path / "many", event="no such status")


def test_the_account_of_a_reading(caplog):
    with caplog.at_level(logging.INFO, "runner.datasets"):
        runner.read_records(EDGES, **KEYS)
    for fact in (
        "9 deaths, central exposure",
        "16 read, 15 used, 1 outside the window, 0 dropped",
        "window from 2019-01-01 to 2021-12-31",
        "active 2 (censored), death 11 (event), lapse 3 (censored)",
        "1 of the events repeat",
    ):
        assert fact in caplog.text


@pytest.mark.parametrize(
    ("keys", "code", "cure"),
    [
        ({"start": None}, "early_events_missing", "dataset.start"),
        ({"end": "2024-01-01"}, "late_events_missing", "dataset.end"),
        ({"exposure_type": "initial"}, "exposure_raised", "dataset.exposure_type"),
    ],
)
def test_warnings_reach_the_caller(keys, code, cure):
    assert warnings_of(EDGES, **KEYS | keys)[code].keys == (cure,)


@pytest.mark.parametrize("status", ["Lapsed", "TRANSFERRED_OUT", "Résilié"])
def test_an_ended_record_with_no_exit_is_warned_of(status, saved):
    content = (
        "DOB,Entry date,Date of death,Lapse date,Status\n1950-03-04,2010-01-01,2021-06-07,,death\n"
        f"1951-03-04,2010-01-01,,,not lapsed\n1952-03-04,2010-01-01,,2019-05-06,{status}\n"
    )
    warning = warnings_of(saved(content), **KEYS)["ended_without_exit"]
    assert status in warning
    assert figures(warning) == [1, 4]


def test_the_calendar_year_of_birth_is_left_out_and_named(saved):
    path = saved("birth,entry,exit,status\n2015-07-01,2015-07-01,2018-12-31,d")
    found, warned = read_with_warnings(path, event="d", rate_year="calendar")
    assert warned["year_of_birth_left_out"].ages == (-1,)
    assert (found.age.tolist(), found.exposure.tolist(), found.age_offset) == ([0, 1, 2], [1, 1, 1], 0.5)
