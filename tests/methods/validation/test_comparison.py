"""The set that cannot be told from the best, against published critical values and by simulation."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.paired_comparison import cross_validation, held_and_size, toy
from methods import InvalidInput
from methods.validation.comparison import compare_with_best


def test_two_candidates_are_compared_by_the_one_sided_paired_t_test():
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(100):
        noise = rng.normal(size=(6, 2))
        losses = [0, 0.7] + np.r_[noise, -noise] + rng.normal(0, 5, (12, 1))  # Differences with no skew.
        found, test = compare_with_best(losses, leader=0), stats.ttest_rel(*losses.T, alternative="less")
        assert found.difference[1] / found.standard_error[1] == pytest.approx(-test.statistic)
        assert found.may_be_best[1] == (test.pvalue >= 0.05)
        verdicts.add(found.may_be_best[1])
    assert verdicts == {True, False}


def behind_by(ratio, noise):
    """Losses whose first column trails the others by so many standard errors of its difference from the second."""
    return noise + np.eye(noise.shape[1])[0] * ratio * stats.sem(noise[:, 0] - noise[:, 1])


def uncorrelated(units, candidates):
    noise = np.random.default_rng(0).normal(size=(units // 2, candidates))
    half = np.linalg.qr(noise)[0]
    return np.r_[half, -half]


@pytest.mark.parametrize(("rivals", "dunnett"), [(2, 1.92), (5, 2.23), (9, 2.42)])
def test_independent_candidates_have_dunnetts_one_sided_critical_value(rivals, dunnett):
    noise = uncorrelated(2000, rivals + 1)
    assert compare_with_best(behind_by(dunnett - 0.07, noise)).may_be_best[0]
    assert not compare_with_best(behind_by(dunnett + 0.07, noise)).may_be_best[0]


def test_rivals_that_are_nearly_one_count_as_one():
    noise = uncorrelated(2000, 12)
    noise[:, 2:] = noise[:, [1]] + 0.001 * noise[:, 2:]
    assert not compare_with_best(behind_by(1.75, noise)).may_be_best[0]


@pytest.mark.slow
def test_a_lead_is_doubted_if_it_rests_on_a_rivals_rare_large_losses_being_few():
    """The candidates tie, but the second loses little as a rule and much at times."""
    rival = np.random.default_rng(0).lognormal(-0.5, 1, size=(1000, 60))
    plain_t_test = stats.ttest_1samp(rival, 1, axis=1, alternative="less").pvalue < 0.05
    ruled_out = [not compare_with_best(np.column_stack([np.ones(60), row])).may_be_best[0] for row in rival]
    assert plain_t_test.mean() > 0.12  # Against a nominal 0.05, which no first-order correction reaches here.
    assert np.mean(ruled_out) < 0.1


def test_one_gross_miss_is_not_luck():
    errors = np.random.default_rng(0).normal(size=40)
    losses = np.column_stack([errors, errors + 30 * np.eye(40)[0], errors + 1.5 * np.eye(40)[0]]) ** 2
    assert compare_with_best(losses, left_out=True).may_be_best.tolist() == [True, False, True]


def test_left_out_standard_errors_match_the_spread_over_samples():
    """Pure noise, predicted by 0 and by a sixth of each neighbour: the loss at one age returns at the next."""
    noise = np.random.default_rng(0).normal(size=(400, 100))
    neighbours = (np.roll(noise, 1, axis=1) + np.roll(noise, -1, axis=1)) / 6
    losses = np.stack([noise, noise - neighbours], axis=2) ** 2
    found = [compare_with_best(sample, left_out=True, leader=0) for sample in losses]
    spread = np.std([each.difference[1] for each in found])
    assert np.mean([each.standard_error[1] for each in found]) == pytest.approx(spread, rel=0.1)


def test_a_copy_ties_and_a_constant_handicap_loses():
    first = np.array([1.0, 5.0, 2.0, 7.0])
    found = compare_with_best(np.column_stack([first, first * (1 + 1e-13), first + 0.001]))
    assert found.may_be_best.tolist() == [True, True, False]


def test_neither_the_unit_of_loss_nor_shared_luck_matters_and_the_leader_always_stays():
    rng = np.random.default_rng(1)
    for _ in range(20):
        losses = rng.normal(np.linspace(0, 1.5, 6), size=(15, 6))
        found = compare_with_best(losses).may_be_best
        assert found[losses.mean(axis=0).argmin()]
        assert (compare_with_best(1e-7 * (losses + rng.normal(0, 50, (15, 1)))).may_be_best == found).all()


@pytest.mark.parametrize("losses", [[1.0, 2, 3], [[1.0, 2]] * 2, [[1.0, np.nan]] * 5, np.zeros((5, 0))])
def test_losses_that_cannot_be_compared_are_refused(losses):
    with pytest.raises(InvalidInput, match="shaped"):
        compare_with_best(losses)


@pytest.mark.slow
def test_when_all_tie_a_given_candidate_is_in_the_set_as_often_as_claimed_and_no_more():
    held = sum(compare_with_best(losses).may_be_best[0] for losses in toy(1000, candidates=8))
    assert stats.binomtest(held, 1000, 0.95).pvalue > 0.01


@pytest.mark.slow
def test_on_real_graduations_the_set_holds_the_best_and_rules_others_out():
    losses = cross_validation("pensioners", samples=100)
    held, size = held_and_size(losses, left_out=True)
    assert held >= 0.95
    assert size < 0.85 * losses.shape[2]
