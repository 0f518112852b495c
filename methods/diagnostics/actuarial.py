"""The actuarial tests of a graduation.

Fitting pulls the curve towards the deaths, so the deviations are smaller than the textbooks assume, and negatively
correlated; the textbook tests then pass too much. Each p-value here comes instead from deaths simulated under the
graduation and passed through the fit's own hat matrix. The textbook p-value stands beside it.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import stats

from methods.arrays import Floats
from methods.diagnostics.lack_of_fit import name_band
from methods.diagnostics.measures import third_differences
from methods.fit import Fit
from methods.sampling.deviations import FEWEST_CELLS, TESTS, Deviations
from methods.sampling.scatter import pool

SIGNIFICANCE = 0.05
_BAND_YEARS = 10
_SMOOTH = 7**3
"""A curve is smooth where its third difference is below the rate over this: Gompertz growth up to 14% a year."""
_FORCED = 0.1
"""A standardised total that varies less than this between simulations is fixed by the method, not by the data."""


def actuarial_tests(fit: Fit, rng: Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tests (``test, statistic, p_value, verdict, textbook_p_value, note``), and actual over expected by band."""
    deviations = Deviations(fit, rng)
    z = deviations.standardised(deviations.cells)
    freedom = z.shape[1] - fit.dof
    rows = []
    for name, test in TESTS.items():
        values = test.statistic(z)
        if z.shape[1] < FEWEST_CELLS or deviations.interpolated:
            rows.append(_row(name, values[0], note="Too few deaths, or too close a fit, to leave anything to test."))
            continue
        textbook = test.textbook(values[0], z[0], max(freedom, 1.0))
        rows.append(_row(name, values[0], _p_value(values, test.tail), textbook, test.failure))
    if rows[0]["verdict"] != "not tested":
        rows[0]["note"] = f"{z.shape[1]} cells, {max(freedom, 1):.1f} degrees of freedom. {rows[0]['note']}".strip()
        if fit.experience.amounts and fit.experience.exposure_squared is None:
            rows[0]["note"] += " The variance of the amounts is estimated from these data, which weakens this test."
    bands, band_test = _age_bands(deviations, fit.experience.last_age[fit.experience.observed])
    return pd.DataFrame([*rows, _cumulative(deviations), _smoothness(fit), band_test]), bands


def _p_value(values: Floats, tail: str) -> float:
    """Where the first value ranks among all. Ties count half, which keeps a discrete test near its nominal size."""
    tied = np.isclose(values, values[0], rtol=1e-12, atol=0)
    tied[0] = False
    upper = (1 + (values[~tied] > values[0]).sum() + tied.sum() / 2) / values.size
    lower = (1 + (values[~tied] < values[0]).sum() + tied.sum() / 2) / values.size
    return float({"upper": upper, "lower": lower, "both": min(1, 2 * min(upper, lower))}[tail])


def _row(test: str, statistic: float, p_value: float = np.nan, textbook: float = np.nan, note: str = "") -> Any:
    verdict = "not tested" if np.isnan(p_value) else "pass" if p_value > SIGNIFICANCE else "fail"
    if verdict == "fail" and textbook > SIGNIFICANCE:
        note += " The textbook test passes: this is small beside the noise, but more than this method leaves by chance."
    return {
        "test": test,
        "statistic": float(statistic),
        "p_value": p_value,
        "verdict": verdict,
        "textbook_p_value": textbook,
        "note": "" if verdict == "pass" else note,
    }


def _total_p_value(z: Floats) -> float:
    """Two-sided, for a standardised total; NaN where the method itself makes actual equal expected."""
    return np.nan if z[1:].std() < _FORCED and abs(z[0]) < 3 * _FORCED else _p_value(z, "both")


def _cumulative(deviations: Deviations) -> Any:
    z = deviations.standardised(np.array([0]))[:, 0]
    p_value = _total_p_value(z)
    note = (
        "This method makes total actual and expected deaths agree, so their agreement shows nothing."
        if np.isnan(p_value)
        else f"The rates are too {'low' if z[0] > 0 else 'high'} overall."
    )
    return _row("cumulative_deviations", z[0], p_value, float(2 * stats.norm.sf(abs(z[0]))), note)


def _age_bands(deviations: Deviations, last_age: Floats) -> tuple[pd.DataFrame, Any]:
    age = deviations.age
    starts = np.unique(age // _BAND_YEARS, return_index=True)[1]
    starts = starts[pool(np.add.reduceat(deviations.expected, starts))]
    actual, expected = np.add.reduceat(deviations.actual, starts), np.add.reduceat(deviations.expected, starts)
    z = deviations.standardised(starts)
    p_values = [_total_p_value(column) for column in z.T]
    bands = pd.DataFrame(
        {
            "first_age": age[starts],
            "last_age": last_age[np.r_[starts[1:], age.size] - 1],
            "actual": actual,
            "expected": expected,
            "actual_over_expected": actual / np.where(expected > 0, expected, np.nan),
            "deviation": z[0],
            "p_value": p_values,
            "verdict": [_row("", 0, p_value)["verdict"] for p_value in p_values],
        }
    )
    squares = (z**2).sum(axis=1)
    if np.isnan(p_values).all():
        return bands, _row("actual_over_expected", squares[0], note="This method matches every band by construction.")
    worst = bands.loc[bands.deviation.abs().idxmax()]
    note = (
        f"Ages {name_band(worst.first_age, worst.last_age)} have {worst.actual_over_expected:.1%} of expected deaths."
    )
    textbook = float(stats.chi2.sf(squares[0], starts.size))
    return bands, _row("actual_over_expected", squares[0], _p_value(squares, "upper"), textbook, note)


def _smoothness(fit: Fit) -> Any:
    if fit.age.size < 4:
        return _row("third_differences", np.nan, note="Third differences need four ages.")
    level = np.lib.stride_tricks.sliding_window_view(fit.rate, 4).mean(axis=1)
    ratio = _SMOOTH * np.abs(third_differences(fit.age, fit.rate)) / np.maximum(level, 1e-300)
    note = (
        f"{(ratio >= 1).sum()} of {ratio.size} third differences exceed the rate over {_SMOOTH}; the statistic is the "
        "median multiple of that. Smoothness is a property of the curve, not of chance, so it has no p-value."
    )
    median = float(np.median(ratio))
    return _row("third_differences", median, note=note) | {"verdict": "pass" if median < 1 else "fail"}
