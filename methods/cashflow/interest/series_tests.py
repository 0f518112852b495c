"""Are the monthly changes independent, normal and stationary, as the scenario models variously assume?"""

import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtri

from methods.arrays import Floats

LJUNG_BOX_LAGS = 6


def series_tests(changes: Floats) -> pd.DataFrame:
    """A row for each test. One that the series is too regular to allow has no statistic."""
    from arch.unitroot import ADF, PhillipsPerron
    from arch.utility.exceptions import InfeasibleTestException
    from statsmodels.sandbox.stats.runs import runstest_1samp
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.stats.stattools import jarque_bera

    box = acorr_ljungbox(changes, lags=[LJUNG_BOX_LAGS]).iloc[0]
    rows = [
        ("runs", "independent", *runstest_1samp(changes, cutoff="mean", correction=False), None),
        ("ljung_box", "uncorrelated", box["lb_stat"], box["lb_pvalue"], LJUNG_BOX_LAGS),
        ("jarque_bera", "normal", *jarque_bera(changes)[:2], None),
    ]
    for name, kind in (("dickey_fuller", ADF), ("phillips_perron", PhillipsPerron)):
        try:
            with warnings.catch_warnings(action="ignore"):
                test = kind(changes)
                rows.append((name, "unit root", test.stat, test.pvalue, test.lags))
        except (InfeasibleTestException, np.linalg.LinAlgError):
            rows.append((name, "unit root", np.nan, np.nan, None))
    table = pd.DataFrame(rows, columns=["test", "null_hypothesis", "statistic", "p_value", "lags"])
    return table.astype({"lags": "Int64"})


def autocorrelations(changes: Floats, level: float) -> pd.DataFrame:
    """Up to two years of lags. Those of an independent series lie within ±bound with probability `level`."""
    from statsmodels.tsa.stattools import acf

    values = acf(changes, nlags=min(24, changes.size // 4))[1:]
    bound = ndtri((1 + level) / 2) / np.sqrt(changes.size)
    return pd.DataFrame({"lag": np.arange(1, values.size + 1), "autocorrelation": values, "bound": bound})


def normal_quantiles(changes: Floats) -> pd.DataFrame:
    """The sorted changes beside the quantiles of a normal law with their mean and standard deviation."""

    standard = ndtri((np.arange(changes.size) + 0.5) / changes.size)
    return pd.DataFrame({"normal": changes.mean() + changes.std(ddof=1) * standard, "observed": np.sort(changes)})
