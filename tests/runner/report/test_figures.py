import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread

from runner.report.charts import raster, rates
from runner.report.charts.sweep import profiles
from runner.report.figures import draw, job_charts
from tests.jobs import run_study
from tests.reports import HOSTILE, overview, svg_words

FEW = "bootstrap.replicates=20"
STUDIES = {
    "fit tuning age_bands life_table": ["method=kernel", "method.bandwidth=tests", "metrics=actuarial", FEW],
    "fit operational": ["method=operational", "bootstrap=none"],
    "fit parameters": ["method=gompertz", "bootstrap=lifetimes", FEW],
    "coverage": ["study=coverage", "method=whittaker", "study.simulations=5"],
    "surplus_cdf histogram rate_paths series": ["study=surplus", FEW],
    "scenarios rate_paths": ["study=surplus", "scenarios=deterministic"],
    "comparison curves operational": ["experiment=bailey1994"],
}


@pytest.fixture
def fit():
    age = np.arange(60.0, 70)
    rate = 0.01 * 1.1 ** (age - 60)
    crude = rate * [0, 1.2, np.nan, 0.9, 0, 1.1, 1, 0.8, 1.3, 1]
    columns = {"lower": np.r_[0, 0.8 * rate[1:]], "upper": 1.2 * rate, "deaths": 1.0, "residual": crude / rate - 1}
    return pd.DataFrame({"age": age, "crude": crude, "rate": rate, **columns})


def drawn(name, parameters=None, **tables):
    return next(chart for chart in job_charts(tables, parameters or {}) if chart.name == name).drawn()


def lines(axes):
    return {line.get_label().strip(): line for line in axes.lines}


@pytest.mark.slow
@pytest.mark.parametrize("names", STUDIES)
def test_each_study_gets_its_figures_with_labelled_axes_and_nothing_cut_off(names):
    charts = job_charts(run_study(*STUDIES[names]).tables, {})
    assert [chart.name for chart in charts] == names.split()
    for chart in charts:
        with chart.drawn() as figure:
            extent, (width, height) = (
                figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer()),
                figure.bbox_inches.size,
            )
            assert 0 <= extent.x0 < extent.x1 <= width, chart.name
            assert 0 <= extent.y0 < extent.y1 <= height, chart.name
            assert figure.axes[-1].get_xlabel(), chart.name
            assert figure.axes[0].get_ylabel() or chart.name == "scenarios"


def test_the_fit_is_on_a_log_scale_with_zero_deaths_marked_and_missing_ages_not(fit):
    with drawn("fit", {"interval.level": 0.9, "chosen.exposure_type": "central"}, fit=fit) as figure:
        axes = figure.axes[0]
        assert axes.get_yscale() == "log"
        assert axes.get_ylabel().startswith("Central rate m")
        assert list(lines(axes)["No deaths (rate 0)"].get_xdata()) == [60, 64]
        assert list(lines(axes)["Crude rate"].get_xdata()) == [61, 63, 65, 66, 67, 68, 69]
        assert list(lines(axes)["Graduated rate"].get_ydata()) == fit.rate.tolist()
        assert "90% interval" in [text.get_text() for text in figure.legends[0].texts]
        # A lower bound of 0 leaves by the foot of the axis, and does not stretch it.
        assert 0.002 < axes.get_ylim()[0] < 0.01
        assert axes.collections[0].get_paths()[0].vertices[:, 1].min() < axes.get_ylim()[0]


def test_a_groups_crude_rate_is_a_step_across_its_ages(fit):
    grouped = fit.assign(group_age=np.repeat([60.0, 65], 5), crude=np.repeat([0.012, 0.02], 5))
    with drawn("fit", fit=grouped) as figure:
        steps = next(item for item in figure.axes[0].collections if item.get_label() == "Crude rate of group")
        assert np.array(steps.get_segments()).tolist() == [[[59.5, 0.012], [64.5, 0.012]], [[64.5, 0.02], [69.5, 0.02]]]


def test_rates_alone_have_no_limits_for_their_residuals(fit):
    with drawn("fit", fit=fit.drop(columns="deaths")) as figure:
        assert figure.axes[1].get_ylabel() == "Weighted residual"


@pytest.mark.parametrize("blank", [{"lower": np.nan, "upper": np.nan}, {"crude": 0.0, "rate": 0.0, "residual": np.inf}])
def test_blank_and_zero_columns_are_drawn(fit, blank):
    assert draw({"fit": fit.assign(**blank)}, "")["fit.png"].startswith(b"\x89PNG")


def test_a_figure_owes_nothing_to_the_one_before_or_to_the_users_settings(fit):
    first = draw({"fit": fit}, "One")
    draw({"fit": fit.assign(age=fit.age * 3, rate=fit.rate / 900, standard=0.5).drop(columns="deaths")}, "")
    raster._pictures.clear()
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9, "savefig.dpi": 10}):
        assert draw({"fit": fit}, "One") == first
        assert matplotlib.rcParams["text.usetex"]


def test_a_users_text_is_not_mathematics_and_raises_no_warning(fit, recwarn):
    chart = rates.overlay("fits", "", {"_$x^$": fit, HOSTILE: fit}, {})
    assert {HOSTILE.replace("\x1b", "?"), "_$x^$"} <= set(svg_words(chart.svg()))
    assert draw({"fit": fit}, HOSTILE)
    assert not recwarn


def test_a_bandwidth_chosen_by_tests_is_scored_by_a_p_value():
    tuning = pd.DataFrame({"bandwidth": [1.0, 2, 4], "score": [0.4, 0.1, 1e-9], "chosen": [False, True, False]})
    with drawn("tuning", {"study": "graduation", "method.bandwidth": "tests"}, tuning=tuning) as figure:
        assert figure.axes[0].get_ylabel() == "Smallest p-value"
        assert list(lines(figure.axes[0])["5% level"].get_ydata()) == [0.05, 0.05]


def test_coverage_is_drawn_with_two_standard_errors_against_its_level():
    columns = {"true_rate": 0.1, "coverage": 0.8, "coverage_se": 0.03, "level": 0.9}
    table = pd.DataFrame({"age": [1, 2], **columns, **dict.fromkeys(["bias", "bias_se", "width", "width_se"], 0.01)})
    with drawn("coverage", coverage=table) as figure:
        axes = figure.axes[0]
        assert list(lines(axes)["Nominal 90%"].get_ydata()) == [0.9, 0.9]
        assert np.unique(axes.collections[0].get_paths()[0].vertices[:, 1]) == pytest.approx([0.74, 0.86])


def test_a_series_keeps_its_colour_across_panels():
    pairs = [("A", "published"), ("A", "bootstrap"), ("A", "stable"), ("B", "published"), ("B", "stable")]
    curves = pd.DataFrame(pairs, columns=["table", "series"]).assign(surplus=0.0, cdf=0.5, lower=np.nan, upper=np.nan)
    with drawn("surplus_curves", {"study": "papers"}, surplus_curves=curves) as figure:
        assert len({lines(axes)["stable"].get_color() for axes in figure.axes}) == 1


def pixels(content):
    return (255 * imread(io.BytesIO(content))).round().astype(int)


def test_a_figure_drawn_over_kept_axes_is_the_one_drawn_afresh(fit):
    other = fit.assign(rate=fit.rate * 1.01, residual=-fit.residual)
    raster._pictures.clear(), raster._backgrounds.clear()
    first = draw({"fit": fit}, "")["fit.png"]
    draw({"fit": fit.assign(rate=fit.rate / 1000)}, "")  # Longer labels, and so other margins.
    over_kept = draw({"fit": other}, "")["fit.png"]
    assert len(raster._backgrounds) == 2
    assert over_kept != first
    with drawn("fit", fit=other) as figure:
        (surface := FigureCanvasAgg(figure)).draw()
        afresh = np.array(surface.buffer_rgba())
    np.testing.assert_array_equal(pixels(over_kept), afresh)


def test_the_heading_puts_the_jobs_name_into_words(fit):
    named = draw({"fit": fit}, "Job 1", {"method": "mwa", "method.terms": 13}, named_by=["method", "method.terms"])
    assert named == draw({"fit": fit}, "Moving average, 13 terms") != draw({"fit": fit}, "Moving average, 15 terms")


@pytest.mark.parametrize(
    ("chosen", "largest"),
    [({}, 3), ({"reference_overdispersion": 4.0}, 1.5), ({"overdispersion": 9.0, "reference_overdispersion": 4.0}, 1)],
)
def test_residuals_allow_for_the_estimated_overdispersion(fit, chosen, largest):
    parameters = {f"chosen.{key}": value for key, value in chosen.items()}
    with drawn("fit", parameters, fit=fit.assign(residual=np.r_[3, np.zeros(9)])) as figure:
        small, flagged = (lines(figure.axes[1])[name].get_ydata() for name in ("_residuals", "_large residuals"))
        assert max([*small, *flagged]) == largest
        assert len(flagged) == (largest > 1.96)


@pytest.mark.parametrize("without", [[], ["group_width"]])
def test_an_open_group_after_single_ages_is_one_mark_and_one_residual(without):
    age = np.arange(82.0, 111)
    group = np.minimum(age, 85)
    columns = {"group_age": group, "group_width": np.where(age < 85, 1, np.inf), "group_deaths": 9.0, "residual": 0.5}
    table = pd.DataFrame({"age": age, "crude": group / 500, "rate": age / 500, **columns}).drop(columns=without)
    with drawn("fit", fit=table) as figure:
        above, below = map(lines, figure.axes)
        assert list(above["Crude rate"].get_xdata()) == [82, 83, 84]
        assert above["Crude rate of ages 85 and over"].get_xydata().tolist() == [[84.5, 0.17], [110, 0.17]]
        assert list(below["_residuals"].get_xdata()) == [82, 83, 84, 85]


def test_an_age_band_that_ends_in_an_open_group_says_so():
    columns = {"first_age": [60.0, 80], "last_age": [79, np.inf], "actual_over_expected": 1.0, "verdict": "pass"}
    with drawn("age_bands", {"study": "graduation"}, age_bands=pd.DataFrame(columns)) as figure:
        assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["60–79", "80+"]


def grid_figure(keys, cells):
    told = overview(keys, [dict(zip([*keys, "cv_score"], cell, strict=True)) for cell in cells])
    return next(profiles.charts(told.contests[0])).drawn()


def test_a_full_grid_is_a_heat_map_of_the_best_score_for_each_pair():
    cells = [("a", 10, 5.0), ("a", 2, 1.0), ("a", "cv", 4.0), ("b", 2, 9.0), ("b", "cv", 3.0)]
    with grid_figure(["method.kernel", "method.bandwidth"], cells) as figure:
        (axes,) = figure.axes
        assert [label.get_text() for label in axes.get_xticklabels()] == ["2", "10", "by cross-validation"]
        np.testing.assert_array_equal(axes.images[0].get_array().filled(np.nan), [[1, 5, 4], [9, np.nan, 3]])


def test_a_ragged_grid_has_a_panel_for_each_option_over_its_own_values():
    tried = {"normal": (1, 2), "optimal": (8, 12, 16)}
    cells = [(k, b, e, b + extra) for k in tried for b in tried[k] for e, extra in (("nw", 0.0), ("ch", 0.5))]
    with grid_figure(["method.kernel", "method.bandwidth", "method.estimator"], cells) as figure:
        assert [axes.get_title("left") for axes in figure.axes] == ["Normal kernel", "Optimal kernel"]
        curve = lines(figure.axes[1])["Copas-Haberman estimator"]
        assert curve.get_xydata().tolist() == [[8, 8.5], [12, 12.5], [16, 16.5]]
        assert figure.axes[1].get_xlim()[0] > 2


def test_points_on_no_grid_are_scattered():
    cells = np.random.default_rng(0).random((12, 3)).tolist()
    with grid_figure(["method.bandwidth", "method.sensitivity"], cells) as figure:
        assert sorted(figure.axes[0].collections[0].get_array()) == sorted(cell[2] for cell in cells)
