"""The classical models on thin and ragged data."""

import numpy as np
import pytest

import runner
from methods import LeeCarter, graduate
from methods.surfaces.classical import estimate
from methods.surfaces.classical.estimate import Problem
from methods.surfaces.grid import Grid
from tests.data import outside
from tests.surfaces import population


def warned(surface, method):
    return {warning.code: warning for warning in graduate(surface, method, bootstrap="none", warn=False).warnings}


def thinned(surface, where, share):
    scale = np.where(where, share, 1)
    return surface.replace(deaths=surface.deaths * scale, exposure=surface.exposure * scale)


@pytest.mark.slow
def test_lee_carter_fits_every_replicate_of_a_nation_up_to_its_open_group():
    deaths, exposure = (outside("training") / f"NOR_{name}_1x1.txt.gz" for name in ("Deaths", "Exposures"))
    surface = runner.read_surface(deaths, exposure_path=exposure, sex="male", year="2000-2019", min_age=70)
    assert graduate(surface, "lee_carter", replicates=100, warn=False).fit.fitted.draws == 100


def test_replicates_fitted_block_by_block_are_those_fitted_afresh(monkeypatch):
    monkeypatch.setattr(estimate, "_SHARED_STEPS", 0)
    problem, other = Problem(LeeCarter(), Grid.of(population(0)[0])), population(1)[0]
    vectors = problem.refit(problem.estimate(), Grid.of(other).deaths[None])
    found = np.exp(problem.model.log_force(problem.split(vectors), problem.age)).ravel()
    np.testing.assert_allclose(found, graduate(other, "lee_carter", bootstrap="none").table.rate, rtol=2e-3)


def test_residual_deaths_have_the_right_mean_and_variance_beside_cells_that_expect_next_to_none():
    surface, rate = population(None)
    tiny = surface.age >= 78
    exposure = np.where(tiny, 0.02, surface.exposure)
    deaths = np.random.default_rng(0).poisson(exposure * rate)
    deaths[-1] = 1  # A Pearson residual of 30.
    grid, expected = Grid.of(surface.replace(deaths=deaths, exposure=exposure)), exposure * rate
    drawn = estimate._residual(grid, rate.reshape(20, 20), 2000, 0, 1.0, np.random.default_rng(1)).reshape(2000, -1)
    assert drawn[:, tiny].mean() == pytest.approx(expected[tiny].mean(), rel=0.3)  # About 80 deaths in all.
    assert (drawn.var(axis=0) / expected)[~tiny].mean() == pytest.approx(1, abs=0.2)


def test_cbd_treats_a_year_with_one_age_as_a_gap():
    surface, _ = population()
    lone, gap = surface.select((surface.year < 2014) | (surface.age == 60)), surface.with_year_weights({2014: 0})
    found, wanted = (graduate(each, "cbd", bootstrap="none").project(2030, paths=2).rate for each in (lone, gap))
    np.testing.assert_allclose(found, wanted, rtol=1e-3)


def test_a_crude_jump_off_has_the_error_of_its_deaths():
    surface, _ = population(None, lives=5000)
    graduation = graduate(surface, LeeCarter(jump_off="crude"), replicates=50, warn=False)
    projected = graduation.projection(to_year=2015, paths=2000)
    start = np.log(projected.paths() / projected.improvement_paths())[:, :, 0]
    np.testing.assert_allclose(start.std(axis=0), surface.deaths[surface.year == 2014] ** -0.5, rtol=0.06)


def test_parameters_that_rest_on_too_little_are_named():
    surface, _ = population()
    assert not any(warned(surface, method) for method in ("lee_carter", "cbd", "apc"))
    assert " 2014 " in warned(thinned(surface, surface.year == 2014, 0.001), "cbd")["thin_years"]
    assert " 1951 " in warned(thinned(surface, surface.year - surface.age == 1951, 0.01), "apc")["thin_cohorts"]
    crude = LeeCarter(jump_off="crude")
    assert warned(thinned(surface, surface.age == 60, 0.05), crude)["crude_start_noisy"].ages == (60,)
    lone_cell, fifth_years = (surface.age < 79) | (surface.year == 2000), surface.year % 5 == 0
    assert " 1 " in warned(surface.select(lone_cell), "lee_carter")["surface_parameters_undetermined"]
    assert " 4 " in warned(surface.select(fifth_years), "apc")["surface_parameters_undetermined"]
    assert warned(population(ages=(20, 40), lives=1e6)[0], "cbd")["cbd_at_young_ages"].ages == tuple(range(20, 30))


def test_a_part_weight_that_changes_nothing_is_warned_of():
    surface, _ = population(effect=lambda age, year: 0.2 * (year == 2014))
    whole, part = (
        graduate(surface.with_year_weights(weights), "cbd", bootstrap="none", warn=False)
        for weights in ({}, {2014: 0.25})
    )
    np.testing.assert_allclose(part.table.rate, whole.table.rate, rtol=1e-3)
    assert part.warnings[0].code == "part_weight_ignored" and "2014" in part.warnings[0]
