"""The development sets of `auto`, with one training table as the standard for another.

The constants of the prior that is centred on a standard are chosen here. Errors and interval scores are ratios to
those of the same portfolios with no standard. `weight` is that which the evidence gives to the standard.

    standard   by duration                                by year
    good       the truth, smoothly distorted              the nation's own smoothed table, in the middle years
    middling   the next or last edition of the table      the same, 15 years earlier
    by age     that edition's ultimate rates alone
    poor       a Basic table of another sex or kind       another nation's
    wrong      the other sex's funeral policies           the other sex's, in another nation's first years
"""

import argparse

import numpy as np
import pandas as pd

from methods import Experience, Surface
from methods.streams import stream
from methods.surfaces.auto.graduator import averaged
from methods.surfaces.auto.inference import infer
from methods.surfaces.auto.priors import learned_by_duration, learned_by_year
from methods.surfaces.auto.priors.age_curve import shape_basis
from methods.surfaces.auto.priors.constants import Constants, by_duration, by_year
from methods.surfaces.auto.priors.near_standard import with_standard
from methods.surfaces.grid import Grid
from methods.surfaces.select.ultimate import ultimate_table
from methods.surfaces.standard import Standard, check_standard
from tools.priors import select_learn, surface_learn
from tools.priors import select_training as tables
from tools.priors import surface_training as nations
from tools.priors.select_development import SIZES
from tools.priors.surface_development import against_deaths, judged

NEIGHBOURS = {352: 1611, 354: 1610, 355: 1611, 1610: 1617, 1611: 1619, 1617: 365, 1619: 367, 365: 1617, 367: 1619}
NEIGHBOURS |= {259: 263, 263: 2362, 264: 2362, 2362: 2326, 2326: 2362, 2327: 2326}
"""For each table, the next or the last edition for the same sex."""
FEMALE = (354, 1610, 1617, 365)
BASIC, PRENEED = {"Female": 365, "Male": 367}, {"Female": 1480, "Male": 1498}
OTHER = {"Female": "Male", "Male": "Female"}
EARLIER = 3
"""Periods of five years by which a nation's own table precedes the middle of the data."""


def as_standard(truth, change=lambda age, effect: 0.0):
    """As a select table, with its log force moved by `change` of the age reached and the effect of selection."""
    cells = truth.selection[truth.selection.duration <= truth.period]
    later = pd.DataFrame({"age": truth.ultimate.index - truth.period, "duration": truth.period + 1, "effect": 0.0})
    cells = pd.concat([cells, later[later.age >= 0]])
    reached, effect = (cells.age + cells.duration - 1).to_numpy(), cells.effect.to_numpy()
    rate = np.exp(truth.ultimate.reindex(reached).to_numpy() + effect + change(reached, effect))
    columns = {"age": cells.age, "duration": cells.duration, "rate": rate}
    return Surface(**columns, exposure_type="central", select_period=truth.period)


def by_age(age, log_force):
    return Experience(age, rate=np.exp(log_force), exposure_type="central")


def distorted(truth, rng):
    """The truth at another level, slope and curvature, and with about a fifth more or less selection."""
    level, slope, bend, depth = rng.normal(0, [0.25, 0.08, 0.04, 0.2])
    return as_standard(truth, lambda age, effect: np.polyval([bend, slope, level], (age - 55) / 25) + depth * effect)


def select_cases(seed):
    """``(size, cells, priors, score, standards)``, where `score` judges a fit."""
    rng = stream(seed, "development", "standard", "select")
    truths = []
    for number in [*NEIGHBOURS, *tables.LONG]:
        neighbour = tables.published(NEIGHBOURS[number])
        truths.append((tables.published(number), "Female" if number in FEMALE else "Male", neighbour))
    for nation, sex in nations.POPULATIONS[::3]:
        truths.append((tables.invented(nation, sex, rng), sex, None))
        truths.append((tables.by_cause(rng), sex, None))
    for truth, sex, neighbour in truths:
        standards = {"good": distorted(truth, rng)}
        if neighbour is not None:
            standards["middling"] = as_standard(neighbour)
            standards["by age"] = by_age(neighbour.ultimate.index, neighbour.ultimate)
        standards["poor"] = as_standard(tables.published(BASIC[sex if neighbour is None else OTHER[sex]]))
        standards["wrong"] = as_standard(tables.published(PRENEED[OTHER[sex]]))
        priors = by_duration(select_learn.without(Constants.of(learned_by_duration), truth.sources))
        for size in SIZES:
            cells = tables.portfolio(truth, size, rng)
            if neighbour is not None:
                cells = cells[cells.age <= neighbour.selection.age.max()]
            yield size, cells, priors, _against_truth(truth, cells), standards


def _against_truth(truth, cells):
    def score(fit):
        estimates = (each[fit.grid.surface.places] for each in (fit.fitted.centre, fit.fitted.error))
        ultimate = ultimate_table(fit, 0.95, stream(0, "ultimate"))
        true_rate = np.exp(truth.ultimate.reindex(ultimate.age).to_numpy())
        return judged(*estimates, np.log(cells.true_rate.to_numpy()), 0.0) | {
            "ultimate_mse": (np.log(ultimate.rate / true_rate) ** 2).mean(),
            "ultimate_coverage": ((ultimate.lower <= true_rate) & (true_rate <= ultimate.upper)).mean(),
        }

    return score


def year_cases(seed):
    """As `select_cases`, from the training nations thinned."""
    rng, age = stream(seed, "development", "standard", "year"), np.arange(110.0)

    def table(nation, sex, period):
        curves = nations.curves(nation, sex)
        return by_age(age, curves[np.clip(period, 0, len(curves) - 1)] @ shape_basis(age))

    for place, (nation, cells) in enumerate(nations.windows(rng, 2)):
        sex = nations.POPULATIONS[place // 2][1]
        period = int(cells.year.mean() - nations.FIRST_YEAR) // 5
        abroad = rng.choice([other for other in nations.NATIONS if other != nation])
        standards = {"good": table(nation, sex, period), "middling": table(nation, sex, period - EARLIER)}
        standards |= {"poor": table(abroad, sex, period), "wrong": table(abroad, OTHER[sex], 0)}
        priors = by_year(surface_learn.without(Constants.of(learned_by_year), nation))
        for size in (3_000, 30_000):
            if (share := size / cells.deaths.sum()) < 0.4:
                kept = cells.assign(
                    deaths=rng.binomial(cells.deaths.astype(int), share),
                    exposure=cells.exposure * share,
                )
                yield size, kept, priors, _against_the_rest(cells, kept), standards


def _against_the_rest(cells, kept):
    def score(fit):
        estimates = (each[fit.grid.surface.places] for each in (fit.fitted.centre, fit.fitted.error))
        return against_deaths(*estimates, *((cells[name] - kept[name]).to_numpy() for name in ("deaths", "exposure")))

    return score


def scored(size, cells, priors, score, standards):
    alone = {name: infer(Grid.of(nations.as_surface(cells)), prior) for name, prior in priors.items()}
    yield {"standard": "none", "deaths": size, **(baseline := score(averaged(alone))), **_bases(baseline)}
    for kind, table in standards.items():
        surface = nations.as_surface(cells, standard=table)
        check_standard(surface)
        standard, grid = Standard.of(surface), Grid.of(surface)
        added = {name: prior for name, prior in with_standard(priors, standard).items() if name not in priors}
        fit = averaged(alone | {name: infer(grid, prior) for name, prior in added.items()})
        weight = sum(fit.parameters[f"weight_{name}"] for name in added)
        yield {"standard": kind, "deaths": size, **score(fit), **_bases(baseline), "weight": weight}


def _bases(baseline):
    return {f"base_{name}": value for name, value in baseline.items()}


def summary(rows):
    groups = pd.DataFrame(rows).groupby(["deaths", "standard"], sort=False)
    means = groups.mean().sort_index(level=0, sort_remaining=False)
    table = pd.DataFrame({"error": np.sqrt(means.mse / means.base_mse)})
    table["interval_score"] = means.interval_score / means.base_interval_score
    table["coverage"], table["tenth_worst"] = means.coverage, groups.coverage.quantile(0.1)
    if "ultimate_mse" in means:
        table["ultimate_error"] = np.sqrt(means.ultimate_mse / means.base_ultimate_mse)
        table["ultimate_coverage"] = means.ultimate_coverage
    return table.assign(weight=means.weight).round(3)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    seed = parser.parse_args().seed
    for cases in (select_cases, year_cases):
        print(summary([row for case in cases(seed) for row in scored(*case)]).to_string())
