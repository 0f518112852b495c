"""The development set of `auto` by year: the training nations thinned, their backtests, and steady improvement.

Every choice in the model is made here. A nation is fitted with a shape and drift learned from the other nations.
Errors are on the log scale, with the noise of the test deaths removed, and are averaged geometrically over the cases.
"""

import argparse
import time
from functools import partial

import numpy as np
import pandas as pd

from methods.streams import stream
from methods.surfaces.auto.graduator import averaged
from methods.surfaces.auto.inference import infer
from methods.surfaces.auto.priors import learned_by_year
from methods.surfaces.auto.priors.constants import Constants, by_year
from methods.surfaces.grid import Grid
from tools.priors import surface_training as training
from tools.priors.surface_learn import without

Z = 1.959964
FEWEST_TEST_DEATHS = 30
"""With fewer, the log of a crude rate is too far from normal to judge by."""


def fitted(cells, nation):
    priors = by_year(without(Constants.of(learned_by_year), nation))
    grid = Grid.of(training.as_surface(cells))
    started = time.process_time()
    fit = averaged({name: infer(grid, prior) for name, prior in priors.items()})
    return fit, {"ms": 1000 * (time.process_time() - started), "unsettled": len(fit.warnings)}


def judged(centre, error, target, noise):
    reach = Z * np.sqrt(error**2 + noise)
    miss = np.maximum(np.abs(centre - target) - reach, 0)
    mse = ((centre - target) ** 2 - noise).mean()
    return {"mse": mse, "interval_score": (2 * reach + 40 * miss).mean(), "coverage": (miss == 0).mean()}


def against_deaths(centre, error, deaths, exposure):
    enough = exposure * np.exp(centre) >= FEWEST_TEST_DEATHS
    deaths, exposure = deaths[enough], exposure[enough]
    return judged(centre[enough], error[enough], np.log(deaths / exposure) + 0.5 / deaths, 1 / deaths)


def smoothing(duplicates=1.0):
    """Each life counts `duplicates` times, which multiplies the variance of the deaths by as much."""
    rng = stream(1, "development", "smoothing")
    for nation, cells in training.windows(rng, 3):
        for size in (3_000, 30_000, 300_000):
            if (share := size / cells.deaths.sum()) < 0.4:
                kept = cells.assign(
                    deaths=rng.binomial(cells.deaths.astype(int), share), exposure=cells.exposure * share
                )
                counted = kept.assign(deaths=kept.deaths * duplicates, exposure=kept.exposure * duplicates)
                fit, cost = fitted(counted, nation)
                estimates = (each[fit.grid.surface.places] for each in (fit.fitted.centre, fit.fitted.error))
                left = ((cells[name] - kept[name]).to_numpy() for name in ("deaths", "exposure"))
                yield {"group": size, **against_deaths(*estimates, *left), **cost}


def projection(origins=(1989, 1994, 1999, 2004, 2008), years=None):
    """Ages 60 to 89, fitted over 30 years, and judged over the next ten or in the first to the last of `years`."""
    for nation, sex in training.POPULATIONS:
        for origin in origins:
            first, last = years or (origin + 1, origin + 10)
            if training.population(nation, sex).year.max() >= last:
                fit, cost = fitted(training.window(nation, sex, (60, 89), (origin - 29, origin)), nation)
                future, onward = training.window(nation, sex, (60, 89), (first, last)), fit.onward(last - origin)
                estimates = (each[:, first - origin :].ravel() for each in (onward.centre, onward.error))
                scores = against_deaths(*estimates, future.deaths.to_numpy(), future.exposure.to_numpy())
                yield {"group": nation, **scores, **cost}


def whole_life(origins=(1989, 1999), horizon=20):
    """Ages 0 to 99, fitted from 1950 and judged over the next 20 years."""
    for nation, sex in training.WHOLE_POPULATIONS:
        for origin in origins:
            fit, cost = fitted(training.window(nation, sex, (0, 99), (training.FIRST_WHOLE_YEAR, origin)), nation)
            future, onward = training.window(nation, sex, (0, 99), (origin + 1, origin + horizon)), fit.onward(horizon)
            cells = future.age, future.year - origin
            estimates = (each[cells] for each in (onward.centre, onward.error))
            scores = against_deaths(*estimates, future.deaths.to_numpy(), future.exposure.to_numpy())
            yield {"group": nation, **scores, **cost}


def steady(paces=(0.0, 0.01, 0.02, 0.03)):
    """Invented rates that fall at one pace at every age, as no nation's did: 20 years fitted, and ten projected."""
    rng = stream(1, "development", "steady")
    age, year = (each.ravel() for each in np.mgrid[60:90, 1990:2020])
    fitted_years = year < 2010
    for lives in (2_000, 20_000, 200_000):
        for pace in paces:
            log_rate = np.log(0.01) + 0.1 * (age - 60) - pace * (year - 1990)
            deaths = rng.poisson(lives * np.exp(log_rate))
            cells = pd.DataFrame({"age": age, "year": year, "deaths": deaths, "exposure": lives})
            fit, cost = fitted(cells[fitted_years], None)
            onward = fit.onward(10)
            estimates = (each[:, 1:].ravel() for each in (onward.centre, onward.error))
            yield {"group": lives, **judged(*estimates, log_rate[~fitted_years], 0.0), **cost}


def summary(rows):
    table = pd.DataFrame(rows)
    groups = table.groupby("group").mean()
    groups.insert(0, "rmse", np.sqrt(groups.pop("mse")))
    groups["tenth_worst"] = table.groupby("group").coverage.quantile(0.1)
    overall = groups.mean()
    overall[["rmse", "interval_score"]] = np.exp(np.log(groups[["rmse", "interval_score"]]).mean())
    return pd.concat([groups, overall.to_frame("all").T]).round(4)


if __name__ == "__main__":
    parts = {"smoothing": smoothing, "projection": projection, "whole_life": whole_life, "steady": steady}
    parts |= {"duplicates": partial(smoothing, 1.3), "pandemic": partial(projection, (2016,), (2020, 2021))}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    for part in parser.parse_args().parts:
        print(part, summary(parts[part]()).to_string(), sep="\n")
