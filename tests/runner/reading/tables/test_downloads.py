"""Real downloads, against the figures read from them independently, and the tables that pymort ships."""

from importlib.resources import files

import numpy as np
import pytest
from pymort import MortXML

from runner.datasets.file import File
from runner.datasets.yield_file import YieldFile
from tests.data import outside
from tests.files import refused

pytestmark = pytest.mark.filterwarnings("ignore:::pymort.XML")
MALES_2019 = {"year": 2019, "sex": "male"}


def load(name, exposure=None, kind=File, **keys):
    if exposure:
        keys["exposure_path"] = str(outside("files") / exposure)
    return kind(path=str(outside("files") / name), **keys).load(0)


@pytest.mark.parametrize(
    ("name", "exposure", "keys", "expected"),
    [
        ("hmd_EST_Deaths_1x1.txt", "hmd_EST_Exposures_1x1.txt", MALES_2019, (111, 7228, 627508.13, "central")),
        ("hmd_EST_Deaths_5x1.txt", "hmd_EST_Exposures_5x1.txt", MALES_2019, (24, 7228, 627508.10, "central")),
        ("cdc_wonder_single_ages.txt", None, {}, (72, 5861, 1800449, "central")),
        ("cmi_wide_Deaths.csv", "cmi_wide_Exposures.csv", {"year": 2005}, (90, 6489, 894902, "initial")),
        (
            "insurer_efron_hastie_CONVERTED.csv",
            None,
            {"columns": {"deaths": "y", "exposure": "n"}},
            (60, 217, 12275, "initial"),
        ),
    ],
)
def test_counts(name, exposure, keys, expected):
    found = load(name, exposure, **keys).experience
    assert (len(found), found.deaths.sum(), found.exposure.sum(), found.exposure_type) == pytest.approx(
        expected, abs=0.005
    )


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [
        ("hmd_EST_Mx_1x1.txt", MALES_2019, (104, 0.026547, "central")),
        ("hmd_EST_mltper_1x1.txt", {"year": 2019}, (111, 0.02620, "initial")),
        ("hmd_EST_mltper_1x1.txt", {"year": 2019, "exposure_type": "central"}, (111, 0.02655, "central")),
        ("soa_t1152.xml", {}, (96, 0.00966, "initial")),
        ("soa_t1152.csv", {}, (96, 0.00966, "initial")),
        ("ons_uk_life_tables.xlsx", {"sheet": "2017-2019", "sex": "male"}, (101, 0.012025, "initial")),
        ("ons_uk_life_tables.xlsx", {"year": "2017-2019", "sex": "female"}, (101, 0.007988, "initial")),
        ("destatis_12621-0001_2022-2024.csv", {"sex": "male", "column": "q(x)"}, (101, 0.01543007, "initial")),
        ("destatis_12621-0001_2022-2024.csv", {"column": 16}, (101, 0.00829459, "initial")),
    ],
)
def test_rates(name, keys, expected):
    found = load(name, **keys).experience
    assert (len(found), found.rate[found.age == 65].item(), found.exposure_type) == expected


def test_the_two_soa_formats_agree_on_select_rates():
    xml, export = (load(f"soa_t1152.{kind}", issue_age=40) for kind in ("xml", "csv"))
    assert (xml.digest, xml.experience.rate[0]) == (export.digest, 0.00026)


@pytest.mark.slow
def test_monthly_means_of_daily_yields_are_freds_own():
    dates = {"kind": YieldFile, "start": "2007", "end": "2020"}
    monthly = load("fred_GS30_monthly.csv", **dates)
    for daily in (
        load("fred_DGS30_daily.csv", **dates),
        load("treasury_daily_par_yield_curve.csv", column=30, **dates),
    ):
        assert daily.months == monthly.months
        np.testing.assert_allclose(daily.percent, monthly.percent, atol=0.01)  # FRED prints two decimals


def test_treasury_gaps_and_shifted_columns_are_named():
    with refused("2002-03", "2006-01", "dataset.end", "dataset.start", "dataset.gaps"):
        load("treasury_daily_par_yield_curve.csv", kind=YieldFile, column="30 Yr")
    with refused("502", "dataset.start=2022-01"):
        load("treasury_BAD_shifted_columns.csv", kind=YieldFile, column="20 Yr")


def soa(number, **keys):
    return File(path=str(files("pymort") / "table_xml" / f"t{number}.xml"), **keys).load(0).experience


def pymort_values(number, table):
    text = (files("pymort") / "table_xml" / f"t{number}.xml").read_text(encoding="utf-8-sig")
    return MortXML(text).Tables[table].Values.vals


@pytest.mark.parametrize("number", [1002, 1447, 2319], ids=["durations from 1", "durations from 0", "CMI"])
def test_select_rates_run_into_the_ultimate_table(number):
    select, ultimate = pymort_values(number, 0)[40], pymort_values(number, 1)
    np.testing.assert_array_equal(soa(number).rate, ultimate)
    np.testing.assert_array_equal(soa(number, issue_age=40).rate, np.r_[select, ultimate.loc[40 + len(select) :]])


@pytest.mark.slow
def test_other_kinds_of_soa_table():
    np.testing.assert_array_equal(soa(1501, year=1990).rate, pymort_values(1501, 0)[:, 1990])
    np.testing.assert_array_equal(soa(3123, sheet=2).rate, pymort_values(3123, 1))
    for number, facts in [(3123, ["dataset.sheet"]), (1440, ["not_rates_of_death"]), (1701, ["not_by_age"])]:
        with refused(*facts):
            soa(number)


def test_select_rates_laid_out_by_attained_age():
    select = pymort_values(2363, 0)
    assert soa(2363, issue_age=60).rate[:5].tolist() == [select[60 + t, 1 + t] for t in range(5)]
