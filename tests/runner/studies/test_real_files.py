"""Every study, with its default settings, on the whole of each real file that it accepts.

The limits are wide. They hold for any human population or any market, and catch only what is absurd. A file is given
no key but those without which it is refused, or that a warning advises.
"""

import numpy as np
import pytest

from tests.data import outside
from tests.jobs import run_study

pytestmark = pytest.mark.slow

ESTONIA = {"path": "files/hmd_EST_Deaths_1x1.txt", "exposure_path": "files/hmd_EST_Exposures_1x1.txt", "sex": "male"}
IN_GROUPS = {name: value.replace("1x1", "5x1") for name, value in ESTONIA.items()} | {"sex": "female"}
CRUDE_RATES = {"path": "files/hmd_EST_Mx_1x1.txt", "sex": "male"}
LIFE_TABLES = {"path": "files/hmd_EST_mltper_1x1.txt"}
ASSURED = {"path": "files/cmi_wide_Deaths.csv", "exposure_path": "files/cmi_wide_Exposures.csv", "max_age": 93}
INSURER = {"path": "files/insurer_efron_hastie_CONVERTED.csv", "columns.deaths": "y", "columns.exposure": "n"}
COUNTY = {"path": "files/cdc_wonder_single_ages.txt"}
DIABETICS = {"path": "records/dmlate.csv", "event": "dead", "end": "2009-12-31"}
RESIDENTS = {"path": "records/channing.csv", "event": 1, "age_unit": "months", "invalid": "drop"}
RESIDENTS |= {"columns.entry_age": "entry", "columns.exit_age": "exit", "columns.status": "cens"}
NOT_SENSIBLE = {
    *("expectancy_implausible", "oldest_ages_implausible", "projection_falls_fast", "projection_falls_with_age"),
    *("projection_rises", "projection_starts_wrong", "paths_outlast_table", "rates_fall_with_age"),
}
RATES = {0: (5e-4, 0.05), 40: (2e-4, 0.02), 65: (0.002, 0.06), 85: (0.03, 0.3), 100: (0.15, 1.0), 105: (0.2, 1.5)}
"""The least and the most, at some ages, in any recent year."""


def nation(code, sex):
    deaths, exposure = (f"training/{code}_{kind}_1x1.txt.gz" for kind in ("Deaths", "Exposures"))
    return {"path": deaths, "exposure_path": exposure, "sex": sex}


def given(group, option, keys):
    values = {name: outside(value) if name.endswith("path") else value for name, value in keys.items()}
    return [f"{group}={option}", *(f"{group}.{name}={value}" for name, value in values.items())]


def data(keys, group="dataset"):
    return given(group, "records" if keys["path"].startswith("records") else "file", keys)


def name(keys):
    return "-".join(str(keys[each]).rpartition("/")[2] for each in ("path", "sex", "year") if each in keys)


def check_rates(table):
    assert (table.lower <= table.rate).all() and (table.rate <= table.upper).all()
    rate = table.set_index("age").rate
    for age, (least, most) in RATES.items():
        assert age not in rate.index or least < rate[age] < most, age


@pytest.mark.parametrize(
    "keys",
    [
        *(each | {"year": 2019} for each in (ESTONIA, IN_GROUPS, CRUDE_RATES, LIFE_TABLES)),
        *(ESTONIA | {"year": "1990-2019"}, ASSURED | {"year": 2005}, ASSURED | {"year": "1947-2005"}),
        {"path": "files/ons_uk_life_tables.xlsx", "sex": "female", "year": "2017-2019"},
        {"path": "files/destatis_12621-0001_2022-2024.csv", "sex": "male"},
        *({"path": f"files/soa_t1152.{kind}"} for kind in ("xml", "csv")),
        *(COUNTY, INSURER, DIABETICS, RESIDENTS),
    ],
    ids=name,
)
def test_a_graduation_has_human_rates(keys):
    check_rates(run_study(*data(keys)).tables["fit"])


@pytest.mark.parametrize(
    "keys",
    [ESTONIA, IN_GROUPS, CRUDE_RATES, LIFE_TABLES, ASSURED, DIABETICS, nation("BLR", "male"), nation("FIN", "female")],
    ids=name,
)
def test_a_surface_projects_to_something_human(keys):
    asked = ["study=surface", "study.by=year", "projection.to_year=2070", "metrics=life_table"]
    found = run_study(*asked, *data(keys))
    assert not NOT_SENSIBLE & {warning.code for warning in found.warnings}
    fit = found.tables["fit"]
    check_rates(fit[fit.year == fit.year.max()])
    at_65 = found.tables["life_expectancies"].query("age == 65").set_index("year").life_expectancy
    assert at_65.loc[: fit.year.max()].between(8, 25).all()
    assert 0 < at_65[2070] - at_65[fit.year.max()] < 10
    assert 0 < found.metrics["cohort_life_expectancy"] - found.metrics["period_life_expectancy"] < 3
    scale = found.tables["improvement"].query("30 <= age < 100").groupby("age").improvement_smooth
    assert scale.mean().between(-0.005, 0.05).all() and scale.min().min() > -0.02 and scale.max().max() < 0.1


def test_the_unreported_deaths_of_the_oldest_assured_lives_are_warned_of():
    found = run_study("study=surface", "study.backtest_years=0", *data(ASSURED | {"max_age": 99}))
    (warning,) = (each for each in found.warnings if each.code == "projection_falls_with_age")
    assert min(warning.ages) > 95 and "dataset.max_age" in warning.keys


@pytest.mark.parametrize("kind", ["xml", "csv"])
def test_a_published_select_table_comes_back_much_as_it_went_in(kind):
    found = run_study("study=surface", *data({"path": f"files/soa_t1152.{kind}"}))
    check_rates(found.tables["ultimate"])
    fit = found.tables["fit"]
    assert np.abs(np.log(fit.rate / fit.crude)).median() < 0.03


@pytest.mark.parametrize("keys", [ESTONIA | {"year": 2019}, ASSURED | {"year": 2005}, COUNTY, INSURER], ids=name)
def test_intervals_cover_about_as_they_should(keys):
    found = run_study("study=coverage", "study.simulations=40", *data(keys))
    assert found.metrics["coverage"] > 0.88


@pytest.mark.parametrize(
    "keys",
    [
        {"path": "files/fred_GS30_monthly.csv"},
        {"path": "files/fred_DGS30_daily.csv"},
        {"path": "files/treasury_curve_monthly.csv", "column": "10y"},
        {"path": "files/treasury_daily_par_yield_curve.csv", "column": "10y"},
    ],
    ids=name,
)
def test_a_surplus_is_of_the_size_of_the_company(keys):
    usual = run_study("study=surplus", "bootstrap.replicates=100").metrics
    found = run_study("study=surplus", "bootstrap.replicates=100", *given("dataset", "yield_file", keys)).metrics
    assert 0.2 < found["surplus_median"] / usual["surplus_median"] < 5 and found["prob_negative"] < 0.5


@pytest.mark.parametrize("keys", [nation("NOR", "male"), IN_GROUPS, ASSURED], ids=name)
def test_a_whole_table_improves_an_annuity_by_a_few_percent(keys):
    asked = ["study=surplus", "company=annuitants", "bootstrap.replicates=50"]
    asked += data(ESTONIA | {"year": 2019}, "mortality")
    level, improving = run_study(*asked), run_study(*asked, *given("improvement", "surface", keys))
    assert not NOT_SENSIBLE & {warning.code for warning in improving.warnings}
    assert 1 < improving.metrics["opening_annuity_value"] / level.metrics["opening_annuity_value"] < 1.1


@pytest.mark.parametrize("keys", [DIABETICS, RESIDENTS, COUNTY, INSURER], ids=name)
def test_actual_deaths_are_within_reach_of_a_national_tables(keys):
    standard = {"standard.path": "files/destatis_12621-0001_2022-2024.csv", "standard.sex": "male"}
    found = run_study("study=actual_expected", *data(keys | standard | {"max_age": 100}))
    assert 0.5 < found.metrics["actual_over_expected"] < 2.5
