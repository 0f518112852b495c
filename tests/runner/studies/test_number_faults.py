"""Ordinary tables that invite a plausible wrong number. Each comes from a known law, which gives the right one."""

import pytest

import runner
from methods import graduate
from tests.data import ROOT
from tests.files import warns
from tests.jobs import run_study

FOLDER = ROOT / "tests" / "faults" / "numbers"


def run(name, *settings):
    result = run_study("dataset=file", f"dataset.path={FOLDER / name}.csv", *settings)
    tables = (result.tables[table].set_index("age") for table in ("fit", "life_table") if table in result.tables)
    return {warning.code: warning for warning in result.warnings}, *tables


def holds(table, age, name, value):
    lower, upper = ("lower", "upper") if name == "rate" else (f"{name}_lower", f"{name}_upper")
    return table.loc[age, lower] < value < table.loc[age, upper]


@pytest.mark.parametrize("setting", ["closing=kannisto", "method=whittaker"])
def test_an_open_group_after_single_ages(setting):
    _, fit, life = run("open_group_after_single_ages", setting, "metrics=life_table")
    assert fit.rate[85] == pytest.approx(0.0915, rel=0.02)
    assert life.life_expectancy[[65, 85]].tolist() == pytest.approx([19.86, 6.39], abs=0.12)
    assert life.annuity[80] == pytest.approx(8.03, rel=0.01)
    assert holds(life, 65, "life_expectancy", 19.86)


def test_an_open_group_in_a_growing_population():
    warnings, fit, life = run("open_group_growing_population", "metrics=life_table")
    assert holds(fit, 90, "rate", 0.159)
    assert holds(life, 85, "life_expectancy", 6.39)
    assert holds(life, 65, "life_expectancy", 19.86)
    assert "open_group_guessed" in warnings


@pytest.mark.parametrize("method", ["gompertz", "whittaker"])
def test_noisy_rates_alone(method):
    _, fit = run("noisy_rates_alone", f"method={method}")
    assert fit.rate.sum() == pytest.approx(0.62, rel=0.05)
    assert fit.rate[65] == pytest.approx(0.0166, rel=0.12)


def test_an_abridged_table_whose_last_group_is_closed():
    warnings, fit, _ = run("abridged_last_group_closed", "metrics=life_table")
    assert fit.index[-1] == 84
    assert fit.rate.loc[80:].mean() == pytest.approx(0.064, rel=0.02)
    assert "lives_outlast_table" in warnings
    _, _, life = run("abridged_last_group_closed", "metrics=life_table", "closing=gompertz")
    assert life.life_expectancy[[0, 65]].tolist() == pytest.approx([79.51, 19.03], abs=0.15)


def test_probabilities_over_five_years():
    _, fit = run("abridged_adult_nqx")
    assert fit.rate[60] == pytest.approx(0.00815, rel=0.02)


@pytest.mark.parametrize("method", ["auto", "whittaker", "pspline"])
def test_the_infant_rate_of_an_abridged_table(method):
    _, fit = run("abridged_infant_rate", f"method={method}")
    assert fit.rate[0] == pytest.approx(0.004157, rel=0.02)


def test_high_infant_mortality():
    _, _, by_rule = run("high_infant_mortality", "metrics=life_table")
    assert by_rule.qx[0] == pytest.approx(0.1339, abs=0.002)  # The rule gives an a0 of 0.31, and this law has 0.21.
    _, _, given = run("high_infant_mortality", "metrics=life_table", "metrics.a0=0.21")
    assert given.qx[0] == pytest.approx(0.1339, abs=2e-4)
    assert given.life_expectancy[0] == pytest.approx(50.96, abs=0.05)


def test_a_kernel_beyond_the_data():
    warnings, fit = run("ages_60_to_90", "method=kernel", "method.bandwidth=1", "study.ages=[95,100,105]")
    assert warnings["extrapolated"].ages == (95, 100, 105)
    assert holds(fit, 100, "rate", 0.361)


def test_python_is_told_of_a_truncated_life_table():
    graduation = graduate(runner.read_experience(FOLDER / "ages_60_to_90.csv"))
    with warns("lives_outlast_table"):
        graduation.life_table()
    assert graduation.warnings[-1].code == "lives_outlast_table"
