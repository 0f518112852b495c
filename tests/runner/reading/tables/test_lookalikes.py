"""Plain files that share a word or a mark with some other layout, and must not be taken for it."""

import warnings

import numpy as np
import pandas as pd
import pytest

from runner import read_experience, read_surface
from tests.warned import codes

AGES, YEARS, DURATIONS = range(60, 68), range(2010, 2016), range(1, 4)


def deaths(age):
    return round(100 * 1.1 ** (age - 60))


def by_age(heading, row):
    return "\n".join([heading, *(row.format(a=a, d=deaths(a), n=a - 59, q=deaths(a) / 10_000) for a in AGES)]) + "\n"


def by_time(heading, row, times=YEARS):
    return heading + "".join(by_age("", row.replace("{t}", str(t)))[:-1] for t in times)


@pytest.fixture
def read(tmp_path):
    def read(reader, text, exposure=None, **keys):
        (tmp_path / "data.csv").write_text(text)
        if exposure:
            keys["exposure_path"] = tmp_path / "second.csv"
            keys["exposure_path"].write_text(exposure)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = reader(tmp_path / "data.csv", **keys)
        return found, codes(caught)

    return read


def assert_true(found, age=None):
    age = found.age if age is None else age
    np.testing.assert_allclose(found.crude, [deaths(each) / 10_000 for each in age])


QUOTED = '"Age","Deaths","Exposure"'
BY_AGE = {
    "a comma ends each row": (by_age(QUOTED, '"{a}",{d},10000,'), ""),
    "an unheaded comment": (by_age(QUOTED, '"{a}",{d},10000,ok'), ""),
    "R's row numbers": (by_age(QUOTED, '"{n}",{a},{d},10000'), ""),
    "provisional alone": (by_age("Age,Provisional deaths,Exposure", "{a},{d},10000"), ""),
    "a revision": (by_age("Age,Deaths,Exposure,Deaths (revised)", "{a},{d},10000,1"), "provisional_passed_over"),
}


@pytest.mark.parametrize("case", BY_AGE)
def test_a_table_by_age(case, read):
    text, code = BY_AGE[case]
    found, warned = read(read_experience, text)
    assert found.age.tolist() == list(AGES)
    assert_true(found)
    assert warned == ([code] if code else [])


WIDE = by_age(f"Age,{','.join(map(str, YEARS))}", "{a}" + ",{q}" * len(YEARS))
EXPOSURE = by_time("Age,Year,Exposure", "{a},{t},10000")
BY_YEAR = {
    "years since entry": (by_time("Age,Year,Years since entry,Deaths,Exposure", "{a},{t},{n},{d},10000"), {}, ""),
    "months": (by_time("Age,Year,Duration (months),Deaths,Exposure", "{a},{t},12,{d},10000"), {}, ""),
    "births in a title": (f"Death rates of pensioners in birth cohorts 1943 to 1955\n{WIDE}", {}, "years_of_birth"),
    "a word for money": (
        by_time("Age,Year,Pension deaths,Exposure", "{a},{t},{d},10000"),
        {"columns": {"deaths": "Pension deaths"}},
        "amounts_unclear",
    ),
}


@pytest.mark.parametrize("case", BY_YEAR)
def test_a_surface_by_year(case, read):
    text, keys, code = BY_YEAR[case]
    found, warned = read(read_surface, text, **keys)
    assert (found.axis, found.times.tolist()) == ("year", list(YEARS))
    assert_true(found)
    assert warned == ([code] if code else [])


def test_survivors_may_come_with_exposure(read):
    survivors = 1e5 * np.cumprod([1, *(1 - deaths(age) / 10_000 for age in AGES[:-1])])
    rows = [f"{age},{year},{alive}" for year in YEARS for age, alive in zip(AGES, survivors, strict=True)]
    found, _ = read(read_surface, "\n".join(["Age,Year,lx", *rows]), EXPOSURE, columns={"survivors": "lx"})
    assert_true(found)


def test_sheets_numbered_as_tables_are_not_durations(tmp_path):
    with pd.ExcelWriter(tmp_path / "data.xlsx") as book:
        for name, sex in (("T1", "Male"), ("T2", "Female")):
            rows = [(age, year, sex, deaths(age), 10_000) for year in YEARS for age in AGES]
            table = pd.DataFrame(rows, columns=["Age", "Year", "Sex", "Deaths", "Exposure"])
            table.to_excel(book, sheet_name=name, index=False)
    assert read_surface(tmp_path / "data.xlsx", sex="male").times.tolist() == list(YEARS)


AT_ISSUE = {
    "a row of policy years": by_age("Policy year,1,2,3\nIssue age,,,", "{a},{q},{q},{q}"),
    "a limit in the title": by_time("Deaths at attained ages up to 75\nAge,Duration,qx", "{a},{t},{q}", DURATIONS),
}


@pytest.mark.parametrize("case", AT_ISSUE)
def test_ages_at_issue(case, read):
    found, _ = read(read_surface, AT_ISSUE[case])
    assert (found.ages.tolist(), found.times.tolist()) == (list(AGES), list(DURATIONS))
    assert_true(found)


@pytest.mark.parametrize("heading", ["Age (current)", "Reached age", "age_current", "Attained"])
def test_ages_reached(heading, read):
    found, _ = read(read_surface, by_time(f"{heading},Duration,qx", "{a},{t},{q}", DURATIONS), columns={"age": 1})
    assert_true(found, found.age + found.duration - 1)
