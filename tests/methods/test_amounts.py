"""Deaths and exposure in money: the right variance, whatever the currency unit."""

import numpy as np
import pytest

from methods import Experience, InvalidInput, NotApplicable, Operational, graduate
from methods.life.shift import shifted
from tests.invented_records import central_rate, pensioners
from tests.warned import codes, refusal_of

AMOUNTS, TRUTH = pensioners(8_000, np.random.default_rng(0))
MONEY = AMOUNTS.replace(exposure_squared=None, death_count=None, lives_exposed=None)
CHOICES = [
    ("auto", {}),
    ("whittaker", {}),
    ("gompertz", {"bootstrap": "parametric", "interval": "percentile", "replicates": 50}),
    ("kernel", {"bootstrap": "wild", "interval": "normal", "replicates": 50}),
    (Operational(zero_deaths="substitute"), {"bootstrap": "none"}),
]


def in_unit(experience, unit):
    squares = None if experience.exposure_squared is None else experience.exposure_squared * unit**2
    money = {"deaths": experience.deaths * unit, "exposure": experience.exposure * unit}
    return experience.replace(**money, exposure_squared=squares)


@pytest.mark.parametrize("data", [AMOUNTS, MONEY, AMOUNTS.replace(standard=TRUTH)], ids=["squares", "money", "ratio"])
@pytest.mark.parametrize(("method", "options"), CHOICES)
def test_no_result_depends_on_the_currency_unit(data, method, options):
    pounds, millions = (graduate(in_unit(data, unit), method, **options) for unit in (1, 1e-6))
    np.testing.assert_allclose(millions.table, pounds.table, rtol=1e-9)
    assert millions.metrics == pytest.approx(pounds.metrics, rel=1e-9)
    assert millions.warnings == pounds.warnings


@pytest.mark.parametrize("kind", ["central", "initial"])
def test_equal_amounts_are_lives(kind):
    lives = Experience(AMOUNTS.age, AMOUNTS.death_count, AMOUNTS.lives_exposed + 0.5, kind)
    money = in_unit(lives.replace(exposure_squared=lives.exposure), 4096)
    by_lives, by_amounts = graduate(lives, "whittaker"), graduate(money, "whittaker")
    np.testing.assert_allclose(by_amounts.table, by_lives.table)
    np.testing.assert_allclose(by_amounts.tests().statistic, by_lives.tests().statistic, atol=1e-6)
    assert by_amounts.details.deaths.tolist() == (4096 * lives.deaths).tolist()


def test_the_variance_is_that_of_lives_simulated_one_by_one():
    runs = [pensioners(4_000, np.random.default_rng(seed)) for seed in range(60)]
    squares = np.concatenate([((data.crude - truth) ** 2 / data.variance(truth))[:30] for data, truth in runs])
    assert abs(squares.mean() - 1) < 3 * squares.std() / squares.size**0.5 < 0.2


def test_without_squares_the_estimate_recovers_a_known_claim_size_and_says_so():
    age, exposure = np.arange(60, 100), np.full(40, 3000.0)
    deaths = np.random.default_rng(1).poisson(exposure * central_rate(age), size=(60, 40))
    sizes = [Experience(age, 250 * row, 250 * exposure, "central", amounts=True).amount_per_life[0] for row in deaths]
    assert np.mean(sizes) == pytest.approx(250 * 26 / 24, rel=0.1)  # 39 steps are 26 degrees of freedom.
    assert "by_amounts" in codes(graduate(MONEY, "gompertz", bootstrap="none").fit.notes)


@pytest.mark.parametrize("lives", [400, 1_500, 6_000])
def test_the_estimate_never_collapses_on_thin_data(lives):
    """A curve that followed the noise would give a twentieth of the true size, or less."""
    for seed in range(15):
        data, _ = pensioners(lives, np.random.default_rng(seed))
        money = data.replace(exposure_squared=None, death_count=None, lives_exposed=None)
        assert money.amount_per_life[0] > data.exposure_squared.sum() / data.exposure.sum() / 6


def test_amounts_survive_selecting_adding_and_scaling_rows():
    changed = AMOUNTS.select(AMOUNTS.age < 90).including([95]).scaled(4)
    np.testing.assert_allclose(changed.lives, np.r_[4 * AMOUNTS.lives[:30], 0])
    with refusal_of(NotApplicable, "study.exposure_scale", "dataset"):
        MONEY.scaled(4)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"exposure_squared": [0] * 40}, "exposure_squared is 0"),
        ({"exposure_squared": [-1] * 40}, "negative"),
        ({"death_count": None}, "go together"),
        ({"deaths": None, "exposure": None, "rate": TRUTH}, "rates alone"),
        ({"age_offset": 2}, "age_offset"),
    ],
)
def test_impossible_amounts_are_refused(changes, cause):
    with pytest.raises(InvalidInput, match=cause):
        AMOUNTS.replace(**changes)


@pytest.mark.parametrize("offset", [-1, -0.5, 0.5])
def test_a_life_table_is_at_exact_ages_whatever_the_rows_begin_at(offset):
    age, exposure = np.arange(60, 111), np.full(51, 1e5)

    def table(start):
        data = Experience(age, exposure * central_rate(age + start), exposure, "central", age_offset=start)
        return graduate(data, "whittaker").life_table()[["qx", "life_expectancy", "annuity", "annuity_lower"]]

    np.testing.assert_allclose(table(offset), table(0), rtol=2e-3)


def test_shifting_leaves_zero_and_certain_death_alone():
    moved = shifted(np.arange(5.0), np.array([0, 0.1, 0.19, 0.5, 1]), 0.5, "initial")
    assert moved[[0, 3, 4]].tolist() == [0, 0.5, 1]
    assert moved[1] == pytest.approx(1 - 0.9 ** np.sqrt(2))
