"""Single ages that end in an open group, such as 85 and over, from populations whose true rates are known."""

import numpy as np
import pytest

from methods import Closing, Experience, NotApplicable, Whittaker, graduate
from methods.graduators.grouped import ungroup
from methods.validation.holdout import holdout_losses
from tests.warned import coded, codes, refusal_of

AGE = np.arange(55.0, 111.0)
FORCE = 1 / (1 + 1 / (2e-6 * 1.135 ** (AGE + 0.5)))
SINGLE_AGE_METHODS = ["kernel", "mwa", "spline", "polynomial", "supersmoother", Whittaker(form="classical")]


def truth(kind):
    return FORCE if kind == "central" else -np.expm1(-FORCE)


def population(cut, kind="central", growth=0.0, lives=1e5, **others):
    """The expected deaths of a stable population, with the ages from `cut` in one group."""
    part_of_year = 0.5 if kind == "central" else 1.0
    exposure = lives * np.exp(part_of_year * FORCE - np.cumsum(FORCE) - growth * (AGE - AGE[0]))
    first = np.flatnonzero(cut >= AGE)
    deaths, exposure = np.add.reduceat(truth(kind) * exposure, first), np.add.reduceat(exposure, first)
    return Experience(AGE[first], deaths, exposure, kind, width=np.r_[np.ones(first.size - 1), np.inf], **others)


def alone(data):
    return Experience(data.age, rate=data.crude, exposure_type=data.exposure_type, width=data.width)


@pytest.mark.parametrize("kind", ["central", "initial"])
@pytest.mark.parametrize("growth", [-0.02, 0.0, 0.05])
@pytest.mark.parametrize("cut", [75, 85, 90, 100])
def test_the_guessed_spread_gives_the_groups_rate_within_the_allowance(cut, growth, kind):
    data = population(cut, kind, growth)
    guessed = ungroup(data).to_rows[-1] @ truth(kind)
    assert abs(np.log(guessed / data.crude[-1])) < data.spread_error[-1]


@pytest.mark.parametrize(("cut", "kind", "growth"), [(75, "central", 0.04), (85, "initial", -0.02), (90, "central", 0)])
@pytest.mark.parametrize("method", ["auto", "whittaker", "pspline", "kannisto"])
def test_the_interval_holds_the_truth_inside_the_group(method, cut, kind, growth):
    graduation = graduate(population(cut, kind, growth), method, replicates=200)
    early = graduation.table[(cut <= AGE) & (cut + 8 >= AGE)]
    true = truth(kind)[early.index]
    assert ((early.lower < true) & (true < early.upper)).all()
    assert early.rate.iloc[0] == pytest.approx(true[0], rel=0.03)
    assert coded(graduation.warnings, "open_group_guessed").ages[0] == cut


@pytest.mark.parametrize(("method", "interval"), [("whittaker", "posterior"), ("gompertz", "percentile")])
def test_no_amount_of_data_settles_an_open_group(method, interval):
    data = population(85, lives=1e9)
    assert data.variance(data.crude)[-1] ** 0.5 / data.crude[-1] == pytest.approx(0.04, rel=1e-3)
    fit = graduate(data, method, interval=interval, replicates=100).fit
    other = graduate(data.with_crude(data.crude * np.where(data.open_group, 1.05, 1)), method, bootstrap="none").fit
    np.testing.assert_allclose(other.rate[:30], fit.rate[:30], rtol=1e-3)


def test_smooth_rates_alone_get_the_allowance_too():
    data = alone(population(85, growth=0.03))
    table = graduate(data, "whittaker").table.set_index("age")
    assert table.lower[90] < FORCE[AGE == 90] < table.upper[90]
    assert table.upper[70] / table.lower[70] < 1.01


@pytest.mark.parametrize("method", SINGLE_AGE_METHODS)
def test_a_method_that_needs_single_ages_leaves_the_group_out_and_says_so(method):
    data = population(85)
    graduation = graduate(data, method, bootstrap="none")
    by_hand = Experience(data.age[:-1], data.deaths[:-1], data.exposure[:-1], "central")
    np.testing.assert_array_equal(graduation.fit.rate, graduate(by_hand, method, bootstrap="none").fit.rate)
    assert coded(graduation.warnings, "open_group_left_out").ages == (85,)


def test_leaving_out_next_to_no_deaths_is_only_noted():
    graduation = graduate(population(110), "spline", bootstrap="none")
    assert coded(graduation.fit.notes, "small_open_group_left_out").ages == (110,)
    assert "open_group_left_out" not in codes(graduation.warnings)
    assert graduate(population(110), "whittaker").table.age.iloc[-1] == 110


def test_a_standard_table_leaves_the_group_out_unless_it_is_ignored():
    data = population(85, standard=1.2 * FORCE[AGE <= 85])
    by_ratio = graduate(data, "whittaker")
    np.testing.assert_allclose(by_ratio.fit.rate, FORCE[AGE < 85], rtol=1e-4)
    assert "method.reference" in coded(by_ratio.warnings, "open_group_left_out").keys
    assert graduate(data, Whittaker(reference="none")).fit.age[-1] == 110


def test_a_cohort_simulated_from_rates_alone_leaves_the_group_out():
    graduation = graduate(
        alone(population(85)), "gompertz", bootstrap="lifetimes", interval="percentile", replicates=50
    )
    assert coded(graduation.warnings, "open_group_left_out").ages == (85,)


def test_a_group_without_data_stays_one_age():
    data = population(100)
    assert graduate(data.hiding(data.open_group), "whittaker").fit.age[-1] == 100


@pytest.mark.parametrize("method", ["whittaker", "kannisto", "spline"])
def test_further_ages_move_no_rate(method):
    plain = graduate(population(85), method, bootstrap="none").table.set_index("age").rate
    more = graduate(population(85), method, bootstrap="none", ages=[50, 60.5, 112]).table.set_index("age").rate
    np.testing.assert_allclose(more[plain.index], plain, rtol=1e-3)
    assert more[60] < more[60.5] < more[61]


@pytest.mark.parametrize("interval", ["posterior", "calibrated"])
def test_a_table_can_be_closed_inside_the_group(interval):
    closing = Closing(last_age=100)
    graduation = graduate(population(85), "whittaker", closing=closing, interval=interval, replicates=100)
    last = graduation.table.iloc[-1]
    assert last.age == 100
    assert last.lower < FORCE[AGE == 100] < last.upper
    assert graduation.metrics["actual_over_expected"] == pytest.approx(1, abs=0.02)


def test_the_data_columns_add_up_and_every_method_is_scored_on_the_same_ages():
    data = population(85)
    details = graduate(data, "whittaker").details
    assert details.deaths.sum() == pytest.approx(data.deaths.sum())
    assert np.isinf(details.group_width[details.age >= 85]).all()
    with_group, without = (np.isnan(holdout_losses(Whittaker(form=form), data)) for form in ("likelihood", "classical"))
    np.testing.assert_array_equal(with_group, without)


def test_too_few_single_ages_are_refused():
    data = population(85)
    with refusal_of(NotApplicable, "method", "85+"):
        graduate(data.select(data.age >= 83), "kernel")


def test_the_yearly_probability_of_a_closed_group_weighs_its_years_alike():
    first = np.arange(0, 40, 10)
    yearly = -np.expm1(-np.add.reduceat(FORCE[:40], first) / 10)
    fit = graduate(Experience(AGE[first], rate=yearly, width=[10] * 4), "kannisto", bootstrap="none").fit
    np.testing.assert_allclose(fit.rate, truth("initial")[:40], rtol=0.01)


@pytest.mark.parametrize("first", [100, 110])
@pytest.mark.parametrize("interval", [None, "trimmed_t"])
def test_life_values_run_on_through_an_open_group(first, interval):
    age = np.arange(80.0, first + 1)
    data = Experience(
        age, 5e4 * np.ones(age.size), 1e5 * np.ones(age.size), "central", width=np.r_[np.ones(age.size - 1), np.inf]
    )
    table = graduate(data, "whittaker", interval=interval, replicates=200).life_table(0.03)
    # With a constant force of a half, the expectation is 2 at every age, and the annuity a geometric series.
    np.testing.assert_allclose(table.life_expectancy, 2, rtol=1e-3)
    np.testing.assert_allclose(table.annuity, 1 / (1 - np.exp(-0.5) / 1.03), rtol=1e-3)
    assert (table.life_expectancy_upper > 1.99).all()
