import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, ndimage, special

from methods import DegenerateFit, Experience, Kernel, NotApplicable, graduate
from methods.graduators.kernel.weights import kernel_density
from tests.data import builtin, elt13, ramsay
from tests.simulated import AGE, GOMPERTZ, awkward_experiences, simulated
from tests.warned import coded, codes, refusal_of

SHAPES = {
    "normal": lambda t: np.exp(-(t**2) / 2),
    "laplace": lambda t: np.exp(-abs(t)),
    "epanechnikov": lambda t: np.maximum(1 - t**2, 0),
    "optimal": lambda t: (1 - t**2) * (3 - 7 * t**2) * (abs(t) <= 1),
}


def noiseless(rate, exposure=1e6):
    exposure = np.broadcast_to(exposure, AGE.shape)
    return Experience(AGE, rate * exposure, exposure)


@pytest.mark.parametrize("kernel", SHAPES)
def test_both_estimators_follow_their_formulas(kernel):
    data = ramsay()
    heights = SHAPES[kernel]((data.age[:, None] - data.age) / 6)
    nw, ch = (Kernel(bandwidth=6, kernel=kernel, estimator=name).fit(data).rate for name in ("nw", "ch"))
    np.testing.assert_allclose(nw, heights @ data.crude / heights.sum(axis=1))
    np.testing.assert_allclose(ch, heights @ data.deaths / (heights @ data.exposure))


@pytest.mark.parametrize("order", [0, 1, 2, 3, 7])
def test_the_optimal_kernel_has_unit_area_and_no_second_moment(order):
    moments = [integrate.quad(lambda t, p=p: t**p * kernel_density("optimal", t, order), -1, 1)[0] for p in (0, 2)]
    assert moments == pytest.approx([1, 0], abs=1e-10)


def test_the_optimal_kernel_has_the_published_constants():
    peaks = [kernel_density("optimal", np.zeros(1), order)[0] / 3 for order in range(4)]
    assert peaks == pytest.approx([3 / 8, 15 / 32, 35 / 64, 315 / 512])


@pytest.mark.parametrize("bandwidth", [4, 12, 16, 20])
def test_negative_weights_that_give_impossible_rates_are_refused(bandwidth):
    with pytest.raises(DegenerateFit, match="egative weights"):
        Kernel(bandwidth=bandwidth, kernel="optimal", estimator="ch").fit(ramsay())


@pytest.mark.parametrize("kernel", ["epanechnikov", "optimal"])
def test_a_compact_kernel_that_only_interpolates_is_refused(kernel):
    with refusal_of(DegenerateFit, "method.bandwidth"):
        Kernel(bandwidth=1, kernel=kernel).fit(ramsay())


@pytest.mark.parametrize(
    "settings", [{}, {"estimator": "ch"}, {"degree": 1}, {"degree": 2, "scale": "logit"}, {"boundary": "extrapolation"}]
)
def test_leave_one_out_rates_equal_refits_without_each_age(settings):
    data, kernel = ramsay(), Kernel(bandwidth=2.5, **settings)
    refits = [kernel.fit(data.select(data.age != age).including([age])).rate[i] for i, age in enumerate(data.age)]
    np.testing.assert_allclose(kernel.fit(data).left_out, refits, rtol=1e-7)


def test_cross_validation_minimises_the_papers_unweighted_score():
    data = ramsay()

    def score(bandwidth):
        heights = SHAPES["normal"]((data.age[:, None] - data.age) / bandwidth) - np.eye(len(data))
        return np.mean((data.crude - heights @ data.crude / heights.sum(axis=1)) ** 2)

    fit, grid = Kernel().fit(data), np.arange(0.5, 20.1, 0.25)
    scores = [score(bandwidth) for bandwidth in grid]
    np.testing.assert_allclose(fit.tables["tuning"].score, scores)
    assert fit.parameters["bandwidth"] == grid[np.argmin(scores)]
    assert not fit.warnings


def test_an_optimum_on_the_edge_of_the_grid_is_warned_about():
    assert coded(Kernel(candidates=(8, 9, 10)).fit(ramsay()).warnings, "tuning_at_edge").keys == ("method.candidates",)


def test_cross_validation_never_chooses_impossible_rates():
    assert not {4, 12, 16, 20} & set(Kernel(kernel="optimal", estimator="ch").fit(ramsay()).tables["tuning"].bandwidth)


@pytest.mark.parametrize("criterion", ["cv", "weighted_cv"])
def test_retuning_a_batch_equals_fitting_each_sample(criterion):
    kernel, samples = Kernel(bandwidth=criterion), [simulated(seed, exposure=500) for seed in range(4)]
    weights = samples[0].precision
    fits = [kernel.fit(sample.replace(weights=weights)) for sample in samples]
    assert len({fit.parameters["bandwidth"] for fit in fits}) > 1
    np.testing.assert_allclose(fits[0].retune(np.array([s.crude for s in samples])), [fit.rate for fit in fits])


def test_the_tests_of_fit_choose_the_widest_bandwidth_that_passes():
    fit = Kernel(bandwidth="tests").fit(simulated(1))
    curve = fit.tables["tuning"]
    assert fit.parameters["bandwidth"] == curve.bandwidth[curve.score >= 0.05].max() < 6
    assert "no_bandwidth_passes" in codes(Kernel(bandwidth="tests", candidates=(3, 4, 5)).fit(ramsay()).warnings)


@pytest.mark.parametrize(
    ("scale", "inverse"),
    [("identity", lambda y: 1 + y / 7), ("log", np.exp), ("logit", special.expit), ("force", lambda y: 1 - np.exp(y))],
)
@pytest.mark.parametrize("degree", [1, 2])
def test_a_local_polynomial_reproduces_its_degree_on_its_scale(scale, inverse, degree):
    rate = inverse(-6 + 4 * ((AGE - 40) / 50) ** degree)
    np.testing.assert_allclose(Kernel(bandwidth=5, degree=degree, scale=scale).fit(noiseless(rate)).rate, rate)


def test_a_local_parabola_is_weighted_least_squares():
    data = ramsay()
    weights = np.sqrt(SHAPES["normal"]((data.age - 60) / 3) * data.exposure)
    expected = np.polyfit(data.age - 60, data.crude, 2, w=weights)[-1]
    assert Kernel(bandwidth=3, degree=2, estimator="ch").fit(data).rate[5] == pytest.approx(expected)


def test_reflection_agrees_with_scipy():
    data = ramsay()
    expected = ndimage.gaussian_filter1d(data.crude, 3, mode="reflect", truncate=12)
    np.testing.assert_allclose(Kernel(bandwidth=3, boundary="reflection").fit(data).rate, expected)


def test_extrapolation_removes_the_boundary_bias_of_a_line():
    line = 0.01 + 0.001 * (AGE - 40)
    assert Kernel(bandwidth=3).fit(noiseless(line)).rate[0] > 1.1 * line[0]
    np.testing.assert_allclose(Kernel(bandwidth=3, boundary="extrapolation").fit(noiseless(line)).rate, line, rtol=1e-6)


def test_the_adaptive_bandwidth_follows_exposure():
    data = ramsay()
    local = 2 * (data.exposure / np.exp(np.log(data.exposure).mean())) ** -0.3
    fit = Kernel(bandwidth=2, sensitivity=0.3).fit(data)
    np.testing.assert_allclose(fit.columns["local_bandwidth"], local)
    assert fit.rate[-1] == pytest.approx(Kernel(bandwidth=local[-1]).fit(data).rate[-1])


@pytest.mark.parametrize(("estimator", "accuracy"), [("nw", 0.005), ("ch", 0.015)])
def test_the_bias_approximation_is_near_the_exact_bias(estimator, accuracy):
    rows = builtin("kernel_synthetic")
    truth, exposure = rows.true_rate.to_numpy(), rows.exposure * 1e4
    fit = Kernel(bandwidth=4, estimator=estimator).fit(Experience(rows.age, truth * exposure, exposure))
    error = (fit.columns["approximate_bias"] - (fit.rate - truth)) / truth
    assert abs(error[rows.age.between(30, 65)]).max() < accuracy


def test_rates_between_ages_use_the_same_formula_and_leave_the_rest_alone():
    data = ramsay()
    table = graduate(data, Kernel(bandwidth=2), ages=[70.5]).table.set_index("age")
    heights = SHAPES["normal"]((70.5 - data.age) / 2)
    assert table.rate[70.5] == pytest.approx(heights @ data.crude / heights.sum())
    assert table.lower[70] < table.lower[70.5] < table.lower[71]
    np.testing.assert_allclose(table.rate.drop(70.5), Kernel(bandwidth=2).fit(data).rate)


def test_a_standard_table_is_subtracted_divided_out_or_ignored():
    data = elt13()
    matrix = Kernel(bandwidth=3).fit(data.replace(standard=None)).jacobian
    rates = {how: Kernel(bandwidth=3, reference=how).fit(data).rate for how in ("auto", "ratio", "none")}
    np.testing.assert_allclose(rates["auto"], data.standard + matrix @ (data.crude - data.standard))
    np.testing.assert_allclose(rates["ratio"], data.standard * (matrix @ (data.crude / data.standard)))
    np.testing.assert_allclose(rates["none"], matrix @ data.crude)


def test_zero_deaths_on_the_log_scale_are_explained():
    data = simulated(0, exposure=200)
    warning = coded(Kernel(bandwidth=3, scale="log").fit(data).warnings, "half_death")
    assert warning.ages == tuple(data.age[data.deaths == 0])


@pytest.mark.parametrize(
    ("settings", "data"),
    [
        ({"estimator": "ch"}, Experience(AGE, rate=GOMPERTZ)),
        ({"scale": "logit"}, simulated(0, kind="central")),
        ({"reference": "ratio"}, simulated(0)),
        ({}, Experience([0, 5, 10], [1, 1, 1], [9, 9, 9], width=[5, 5, 5])),
    ],
)
def test_combinations_with_no_meaning_are_refused(settings, data):
    with pytest.raises(NotApplicable):
        Kernel(bandwidth=2, **settings).fit(data)


@given(awkward_experiences(), st.floats(0.3, 30), st.sampled_from(["normal", "laplace"]), st.sampled_from(["nw", "ch"]))
def test_a_positive_kernel_stays_within_the_crude_rates(data, bandwidth, kernel, estimator):
    rate = Kernel(bandwidth=bandwidth, kernel=kernel, estimator=estimator).fit(data).rate
    assert np.nanmin(data.crude) - 1e-12 <= rate.min() <= rate.max() <= np.nanmax(data.crude) + 1e-12
