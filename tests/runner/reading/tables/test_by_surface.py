"""Files of many years or durations, read without pooling."""

import numpy as np
import pandas as pd
import pytest

from methods import GraduationError
from runner import read_surface
from tests.data import outside
from tests.files import refused, warns
from tests.surfaces import policies, population

BY_YEAR, BY_DURATION = population(ages=(60, 66), years=(2010, 2015))[0], policies(durations=4)[0]


def long(surface):
    columns = {"Age": surface.age, surface.axis.capitalize(): surface.time, "Deaths": surface.deaths}
    return pd.DataFrame(columns | {"Central exposure": surface.exposure}).astype(int)


def assert_same(found, wanted):
    assert (found.axis, found.exposure_type) == (wanted.axis, wanted.exposure_type)
    for name in ("age", "time", "deaths", "exposure"):
        np.testing.assert_array_equal(getattr(found, name), getattr(wanted, name))


@pytest.mark.parametrize("surface", [BY_YEAR, BY_DURATION], ids=["year", "duration"])
@pytest.mark.parametrize("form", ["csv", "european", "xlsx", "parquet", "wide"])
def test_every_form_gives_the_same_cells(surface, form, tmp_path):
    frame, path, keys = long(surface).sample(frac=1, random_state=0), tmp_path / f"cells.{form}", {}
    if form == "wide":
        keys = {"exposure_path": tmp_path / "second.csv", "exposure_type": "central"}
        for file, values in ((path, "Deaths"), (keys["exposure_path"], "Central exposure")):
            frame.pivot(index="Age", columns=frame.columns[1], values=values).to_csv(file)
    elif form == "european":
        frame.astype({"Central exposure": float}).to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16")
    else:
        getattr(frame, {"csv": "to_csv", "xlsx": "to_excel", "parquet": "to_parquet"}[form])(path, index=False)
    assert_same(read_surface(path, **keys), surface)


def test_years_are_selected_and_sexes_added_only_when_asked():
    frame = pd.concat([long(BY_YEAR).assign(Sex=sex) for sex in ("Male", "Female")])
    chosen = BY_YEAR.select((BY_YEAR.year >= 2011) & (BY_YEAR.year <= 2013) & (BY_YEAR.age <= 63))
    assert_same(read_surface(frame, sex="male", year="2011-2013", max_age=63), chosen)
    assert read_surface(frame, sex="total").deaths.sum() == 2 * BY_YEAR.deaths.sum()
    assert np.unique(read_surface(frame, sex="female", year=[2010, 2012, 2014]).year).tolist() == [2010, 2012, 2014]


def test_a_missing_row_is_an_empty_cell_and_a_suppressed_one_is_warned_of_once():
    frame = long(BY_YEAR).astype(object).drop(index=7)
    frame.loc[[0, 1], "Deaths"] = "Suppressed"
    with warns("deaths_missing") as caught:
        surface = read_surface(frame)
    assert len(caught) == 1 and np.flatnonzero(~surface.observed).tolist() == [0, 1, 7]


@pytest.mark.parametrize(
    ("headings", "keys"),
    [
        ({"Age": "Issue age", "Duration": "Policy Year"}, {}),
        ({"Age": "age_at_entry", "Duration": "dur"}, {}),
        ({"Duration": "k"}, {"axis_column": "k"}),
    ],
)
def test_issue_ages_and_durations_go_by_several_names(headings, keys):
    assert_same(read_surface(long(BY_DURATION).rename(columns=headings), **keys), BY_DURATION)


def test_rows_may_begin_between_whole_ages():
    surface = read_surface(long(BY_YEAR), age_offset=-0.5)
    assert_same(surface, BY_YEAR)
    assert surface.age_offset == -0.5


def test_ages_reached_are_turned_into_ages_at_issue():
    frame = long(BY_DURATION)
    frame = frame.assign(Age=frame.Age + frame.Duration - 1).rename(columns={"Age": "Attained age"})
    assert_same(read_surface(frame), BY_DURATION)


def test_a_file_with_both_axes_is_by_duration_unless_told_otherwise():
    frame = pd.concat([long(BY_DURATION).assign(Year=year) for year in (2017, 2018, 2019)])
    assert read_surface(frame).deaths.tolist() == (3 * BY_DURATION.deaths).tolist()
    assert_same(read_surface(frame, year=2018), BY_DURATION)
    by_year = read_surface(frame, by="year", pool=True)
    assert by_year.axis == "year" and by_year.deaths.sum() == 3 * BY_DURATION.deaths.sum()


def test_an_open_ended_duration_is_left_out_with_a_warning():
    frame = long(BY_DURATION).replace({"Duration": {4: "4+"}})
    with warns("durations_left_out"):
        assert_same(read_surface(frame), BY_DURATION.select(BY_DURATION.duration < 4))


@pytest.mark.parametrize(
    ("frame", "keys", "facts"),
    [
        (long(BY_YEAR).query("Year == 2010").drop(columns="Year"), {}, ["study.axis_column"]),
        (long(BY_YEAR), {"by": "duration"}, ["study.axis_column"]),
        (long(BY_YEAR), {"year": "2008-2012"}, ["2008-2012", "dataset.year"]),
        (long(BY_YEAR), {"year": 2012}, ["6 and 1"]),
        (long(BY_YEAR), {"axis_column": "when"}, ["'when'", "study.axis_column"]),
        (long(BY_YEAR).replace({"Year": {2010: "2006-2011"}}), {}, ["2006-2011", "dataset.year"]),
        (long(BY_YEAR).rename(columns={"Age": "Issue age"}), {}, ["study.axis_column", "dataset.columns.age"]),
        (long(BY_DURATION).replace({"Duration": {2: 1.5}}), {}, ["row 2", "1.5"]),
        (pd.concat([long(BY_YEAR)] * 2), {}, ["layout", "row 31"]),
    ],
)
def test_what_is_no_surface_is_refused(frame, keys, facts):
    with refused(*facts, error=GraduationError):
        read_surface(frame, **keys)


def test_an_hmd_pair_is_read_as_pandas_reads_it():
    paths = [outside(f"files/hmd_EST_{kind}_1x1.txt") for kind in ("Deaths", "Exposures")]
    surface = read_surface(paths[0], exposure_path=paths[1], sex="male", year="2010-2019")
    for path, found in zip(paths, (surface.deaths, surface.exposure), strict=True):
        rows = pd.read_csv(path, sep=r"\s+", skiprows=2).query("Year >= 2010")
        np.testing.assert_array_equal(found.reshape(111, 10).T.ravel(), rows.Male)
    assert surface.has_open_group and surface.exposure_type == "central"


@pytest.mark.parametrize("name", ["soa_t1152.xml", "soa_t1152.csv"])
def test_a_select_table_is_read_as_pymort_reads_it(name):
    from pymort import MortXML

    select, ultimate = (table.Values.vals for table in MortXML.from_id(1152).Tables)
    surface = read_surface(outside(f"files/{name}"), min_age=20, max_age=60)
    rates = pd.Series(surface.rate, [surface.age.astype(int), surface.duration.astype(int)]).unstack()
    np.testing.assert_array_equal(rates.loc[:, :25], select.unstack().loc[20:60])
    np.testing.assert_array_equal(rates[26], ultimate.loc[45:85])
    assert surface.select_period == 25


def test_durations_across_may_stand_under_a_heading_and_a_mistyped_one_is_warned_of(tmp_path):
    rows = "".join(f"{age},0.00{age},0.01{age},0.02{age},{age + 2}\n" for age in range(40, 45))
    (tmp_path / "good.csv").write_text(f",Duration,,,\nIssue age,1,2,Ult.,Attained age\n{rows}")
    surface = read_surface(tmp_path / "good.csv")
    assert (surface.select_period, surface.rate[:3].tolist()) == (2, [0.004, 0.014, 0.024])
    (tmp_path / "slip.csv").write_text(f"Issue age,l,2,3,Attained age\n{rows}")
    with warns("heading_left_out"):
        assert read_surface(tmp_path / "slip.csv").times.tolist() == [2, 3]
