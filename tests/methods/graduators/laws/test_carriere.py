"""Carriere's law against values computed independently from the paper's formulas."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from benchmarks.carriere_refits import peer_rates
from methods import Carriere, Gompertz, InvalidInput
from methods.resampling.lifetimes import Lifetimes
from methods.streams import stream
from runner.datasets.builtin import Builtin
from runner.datasets.published_table import PublishedTable
from runner.studies.papers.carriere import table_1
from tests.data import published
from tests.warned import refusal_of

TABLE_1 = {**published("carriere_tables").set_index("parameter").estimate, "psi4": 0.023}
US = Builtin(name="us1990", max_age=100).load(0).experience


def test_table_1_gives_the_reference_rates_and_loss():
    rate = Carriere().rates(TABLE_1, US.age)
    assert rate[[0, 65]] == pytest.approx([0.009595666, 0.02292877], rel=1e-6)
    assert ((1 - rate / US.crude) ** 2).sum() == pytest.approx(0.865503, abs=1e-6)


@pytest.mark.parametrize("start", ["paper", "several"])
def test_the_fit_to_us_males_is_the_reference_fit(start):
    fit = Carriere(start=start).fit(US)
    assert fit.metrics["loss"] == pytest.approx(0.582855, abs=1e-6)
    reference = [81.05, 10.81, 0.9294, 43.77, 14.75, 0.0362, 0.367, 1.45, 0.0139, 22.02, 6.53, 0.0205]
    assert list(fit.parameters.values()) == pytest.approx(reference, rel=3e-3)
    assert fit.dof == 11
    assert (fit.tables["law"].standard_error > 0).all()


def test_refits_do_not_leap_to_where_the_infant_term_is_flat():
    truth = table_1(US, PublishedTable(name="carriere_tables").load(0))
    # From these cohorts an unlimited first step lands near sigma3 = 0.1, and ends with a loss higher by 2.
    crude = Lifetimes(replicates=300).draw(truth.fit(), stream(5, "benchmark"))[[34, 65, 204]]
    start, bounds = truth.problem.values(truth.point), truth.problem.limits
    with np.errstate(all="ignore"):
        peer = [least_squares(lambda v, q=q: 1 - peer_rates(v) / q, start, bounds=bounds) for q in crude]
    assert truth.refit(crude).loss == pytest.approx([2 * fit.cost for fit in peer], rel=1e-5)


def test_wider_bounds_reach_a_lower_minimum():
    wider = {"m2": (10, 60), "sigma2": (1, 20), "m4": (15, 40)}
    assert Carriere(bounds=wider).fit(US).metrics["loss"] == pytest.approx(0.5216, abs=1e-4)


def test_leaving_a_component_out_is_fixing_its_weight_at_zero():
    three = Carriere(components=("inverse_weibull", "gompertz", "weibull")).fit(US)
    fixed = Carriere(bounds={"psi2": (0, 0), "m2": (40, 40), "sigma2": (9, 9)}).fit(US)
    np.testing.assert_allclose(three.rate, fixed.rate, rtol=1e-4)
    assert three.dof == fixed.dof == 8
    assert set(fixed.tables["law"].status) == {"free", "fixed"}


def test_one_component_is_the_law_of_that_name():
    adults = US.select(US.age >= 40)
    np.testing.assert_allclose(
        Carriere(components=["gompertz"]).fit(adults).rate, Gompertz(loss="relative").fit(adults).rate, 1e-5
    )


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"components": []}, ["method.components"]),
        ({"components": ["weibull", "weibull"]}, ["method.components"]),
        ({"bounds": {"psi1": (0, 1)}}, ["method.bounds", "psi1", "m1, sigma1"]),
        ({"bounds": {"m2": (0, 1)}}, ["method.bounds", "above 0"]),
        ({"bounds": {"m2": (50, 40)}}, ["method.bounds", "[lowest, highest]"]),
        ({"bounds": {"psi2": (0, 0.9)}}, ["method.bounds", "more than 1"]),
    ],
)
def test_bad_settings_are_refused(settings, named):
    with refusal_of(InvalidInput, *named):
        Carriere(**settings)


def test_weights_must_add_up_to_one():
    with pytest.raises(InvalidInput, match=r"0\.999"):
        Carriere().rates({**TABLE_1, "psi4": 0.022}, US.age)
