import pandas as pd
import pytest

from methods import Kernel, NotApplicable, graduate
from tests.data import ramsay
from tests.jobs import run_study
from tests.warned import codes


def test_the_study_gives_the_numbers_of_graduate():
    result = run_study("method=kernel", "method.bandwidth=2", "bootstrap=circular", "seed=3")
    expected = graduate(ramsay(), Kernel(bandwidth=2), bootstrap="circular", seed=3).table
    pd.testing.assert_frame_equal(result.tables["fit"][list(expected)], expected)
    named = {"mwssr", "cv_score", "dof", "smoothness", "crude_inside_band", "deviance", "aic", "bic", "band_width"}
    assert named <= result.metrics.keys()


def test_the_actuarial_set_gathers_tests_bands_and_the_life_table():
    result = run_study("method=whittaker", "metrics=actuarial")
    fit = result.tables["fit"]
    assert (fit.band_lower < fit.lower).all()
    assert (fit.upper < fit.prediction_upper).all()
    assert result.metrics["tests_failed"] == (result.tables["tests"].verdict == "fail").sum() > 0
    assert result.tables["age_bands"].actual.sum() == 9849
    assert result.metrics["annuity"] == result.tables["life_table"].annuity[0]
    assert "lives_outlast_table" in codes(result.warnings)


def test_a_closed_table_gives_whole_life_values():
    result = run_study("method=whittaker", "metrics=life_table", "closing=kannisto")
    first = result.tables["life_table"].iloc[0]
    assert first.assurance == pytest.approx(1 - 0.03 / 1.03 * first.annuity, abs=1e-5)
    assert first.annuity_lower < first.annuity < first.annuity_upper
    assert "lives_outlast_table" not in codes(result.warnings)


def test_every_blank_is_explained():
    notes = run_study("method=kernel", "bootstrap=none", "study.ages=[60.5]", "metrics=actuarial").notes
    assert set(codes(notes)) >= {"crude_blank", "bounds_blank", "no_bands", "no_life_table"}
    assert notes[codes(notes).index("crude_blank")].ages == (60.5,)


@pytest.mark.parametrize("setting", ["bootstrap=parametric", "metrics=actuarial", "method.estimator=ch"])
def test_what_needs_deaths_refuses_rates_alone(setting):
    with pytest.raises(NotApplicable, match="rates alone"):
        run_study("dataset=us1990", "method=kernel", "method.bandwidth=2", setting)
