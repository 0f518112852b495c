"""The check that a select table rises, on tables whose falls are known."""

import numpy as np
import pytest

from methods import Surface, Whittaker, graduate
from methods.surfaces.diagnostics.monotonicity import falls_in
from tests.surfaces import policies, population

WAYS = ("fall_with_duration", "fall_with_issue_age", "fall_at_attained_age")


def falls(factor, youngest=40, first=1):
    """Rates that rise by 10% a year of age and 5% a year of selection, times a factor, and barely smoothed."""
    age, year = (each.ravel() for each in np.mgrid[youngest : youngest + 10, 1:7])
    rate = 0.001 * 1.1 ** (age + year - 41) * 1.05**year * factor(age, year)
    cells = {"age": age, "duration": year - 1 + first, "deaths": 1e9 * rate, "exposure": np.full(age.size, 1e9)}
    surface = Surface(**cells, exposure_type="central", select_period=5)
    return falls_in(graduate(surface, Whittaker(smoothing=1e-3), warn=False).fit)


@pytest.mark.parametrize("first", [0, 1])
def test_a_dip_is_measured_and_named_in_each_way(first):
    found = falls(lambda age, year: np.where((age == 45) & (year == 3), 0.7, 1), first=first)
    wanted = [1 - 0.7 * 1.1 * 1.05, 1 - 0.7 * 1.1, 1 - 0.7 * 1.05]
    np.testing.assert_allclose([found.metrics[way] for way in WAYS], wanted, atol=1e-5)
    assert len(found.notes) == 3
    assert all((45, 2 + first) in note.cells for note in found.notes)


def test_an_ultimate_table_below_the_select_rates_is_named():
    found = falls(lambda age, year: np.where(year == 6, 0.9, 1))
    np.testing.assert_allclose([found.metrics[way] for way in WAYS], [0, 0, 1 - 0.9 * 1.05], atol=1e-5)
    (note,) = found.notes
    assert (note.code, note.cells, len(note.ages)) == ("select_rates_fall", (), 9)


def test_a_slow_decline_adds_up():
    found = falls(lambda age, year: (0.99 / 1.05) ** year)
    assert found.metrics["fall_at_attained_age"] == pytest.approx(1 - 0.99**5, abs=1e-5)


def test_falls_in_youth_are_left_alone():
    assert not falls(lambda age, year: np.where(age + year == 37, 0.5, 1), youngest=30).notes
    assert not falls(lambda age, year: 0.5**year, youngest=20).metrics


def test_an_ordinary_table_has_metrics_and_no_note():
    graduation = graduate(policies()[0])
    assert graduation.metrics.keys() >= set(WAYS) and not falls_in(graduation.fit).notes
    assert not graduate(population()[0]).metrics.keys() & set(WAYS)


@pytest.mark.parametrize("widths", [[2] * 10, [4] * 6, [6] * 5, [10] * 4, [5, 5, 10, 10, 5]], ids=str)
def test_groups_of_issue_ages_are_compared_at_the_exact_ages_reached(widths):
    width, year = (each.ravel() for each in np.meshgrid(widths, np.arange(1, 9), indexing="ij"))
    age = np.repeat(40 + np.cumsum(widths) - widths, 8)
    rate = 0.001 * 1.1 ** (age + (width - 1) / 2 + year - 41) * np.minimum(0.4 + 0.2 * year, 1)
    cells = {"age": age, "duration": year, "width": width, "deaths": 1e9 * rate, "exposure": np.full(age.size, 1e9)}
    surface = Surface(**cells, exposure_type="central", select_period=5)
    found = falls_in(graduate(surface, Whittaker(smoothing=1e-3), warn=False).fit)
    np.testing.assert_allclose([found.metrics[way] for way in WAYS], 0, atol=1e-5)
