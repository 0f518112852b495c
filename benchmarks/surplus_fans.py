"""A backtest of the fans of yields, one and five years ahead, on a file with columns 1y, 5y and 30y.

    python -m benchmarks.surplus_fans treasury_curve_monthly.csv

From every third month after the first fourteen years, the model sees only the months up to then and starts from that
month's curve. Its fan is then held against the yields that followed.
"""

import sys
from collections import defaultdict

import numpy as np
import pandas as pd

from methods.cashflow import Annuitants, Nested
from methods.cashflow.interest.paths import History, Walked
from methods.cashflow.interest.spreads import Spreads
from methods.resampling.schemes import Circular
from runner.datasets.yield_file import YieldFile
from runner.studies.surplus.tables import yields_along

FIRST_MONTHS, STEP, PATHS = 168, 3, 2000
SERIES = ["1y", "5y", "30y", "30y less 1y"]
FANS = {"50%": (0.25, 0.75), "90%": (0.05, 0.95)}
MODELS = {
    "log, drift kept": Nested(),
    "log, drift removed": Nested(drift="remove"),
    "arithmetic, drift kept": Nested(changes="arithmetic"),
    "arithmetic, drift removed": Nested(changes="arithmetic", drift="remove"),
}


def with_slope(yields):
    return np.concatenate([yields, yields[..., -1:] - yields[..., :1]], axis=-1)


def simulated(model, curve, months):
    """Yields (paths, dates, maturities) from the first so many months. The floor is zero, as in Klein's company."""
    known = curve.by_maturity[:months]
    bill, five_year, long = known[-1] / 100
    company = Annuitants(horizon=5, bill_yield=bill, five_year_yield=five_year, long_yield=long, yield_floor=0)
    changes = model.with_drift(model.monthly_changes(known[:, -1], curve.months))
    spreads = Spreads.fit(known, curve.maturities, relative=model.changes == "log")
    history = History(model=model, changes=changes, spreads=spreads)
    paths = Walked(company=company, sets=PATHS, history=history, scheme=Circular(), block_length=6, seed=months)
    return yields_along(company, paths.shifts(0))


def backtest(model, curve):
    held = defaultdict(list)
    for months in range(FIRST_MONTHS, len(curve.months) - 11, STEP):
        paths = with_slope(simulated(model, curve, months))
        for years in (1, 5):
            if (then := months - 1 + 12 * years) < len(curve.months):
                actual = with_slope(curve.by_maturity[then] / 100)
                for fan, shares in FANS.items():
                    lower, upper = np.quantile(paths[:, years], shares, axis=0)
                    held[fan, years].append((lower <= actual) & (actual <= upper))
    rows = {key: [*np.mean(found, axis=0), len(found)] for key, found in sorted(held.items())}
    return pd.DataFrame(rows, index=[*SERIES, "starts"]).T.rename_axis(["fan", "years"])


if __name__ == "__main__":
    history = YieldFile(path=sys.argv[1], column=SERIES[:3]).load(0)
    print(pd.concat({name: backtest(model, history) for name, model in MODELS.items()}).round(2).to_string())
