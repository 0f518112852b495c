"""`auto` against mgcv on select tables that it never learned from, with invented portfolios. It needs R.

These tables are for reporting alone. Make every choice of design on `select_development`.
"""

from itertools import product, starmap

import numpy as np
import pandas as pd

from methods import graduate
from methods.streams import stream
from tests.surfaces import coverage, log_error
from tools.priors import select_training as tables
from tools.priors.select_development import SIZES, errors_of_mgcv
from tools.priors.surface_training import as_surface

HELD_OUT = (424, 425, 434, 1126, 1144, 1150, 1010, 1054, 1058, 3235, 3255, 3262)
"""Three drawn at random from each of the Canadian insured tables, and the 2001, 2008 and 2015 VBT."""
PORTFOLIOS, SAMPLES = 4, 5


def scored(deaths, number, portfolio):
    rng = stream(1, "held out", number, deaths, portfolio)
    cells = tables.portfolio(tables.published(number), deaths, rng)
    samples = [cells.assign(deaths=rng.poisson(cells.exposure * cells.true_rate)) for _ in range(SAMPLES)]
    fits = [graduate(as_surface(sample), warn=False).table for sample in samples]
    true_rate = cells.true_rate.to_numpy()
    ours = np.mean([log_error(fit, true_rate) ** 2 for fit in fits])
    over_mgcv = np.sqrt(ours / errors_of_mgcv(samples).mean())
    covered = np.mean([coverage(fit, true_rate) for fit in fits])
    return {"table": number, "deaths": deaths, "over_mgcv": over_mgcv, "coverage": covered}


if __name__ == "__main__":
    rows = pd.DataFrame(starmap(scored, product(SIZES, HELD_OUT, range(PORTFOLIOS))))
    print(rows.round(3).to_string(index=False))
    overall = rows.groupby("deaths").agg(
        over_mgcv=("over_mgcv", lambda ratios: np.exp(np.log(ratios).mean())),
        above_one=("over_mgcv", lambda ratios: (ratios > 1).sum()),
        highest=("over_mgcv", "max"),
        coverage=("coverage", "mean"),
        worst=("coverage", "min"),
    )
    print(overall.round(3).to_string())
