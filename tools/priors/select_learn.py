"""Learn the prior of `auto` by duration, and print methods/surfaces/auto/priors/learned_by_duration.py.

It takes some minutes.
"""

import argparse
from dataclasses import replace
from functools import cache

import numpy as np

from methods.streams import stream
from methods.surfaces.auto.priors import kernels, learned_by_duration
from methods.surfaces.auto.priors.age_curve import SHAPE_AGES, shape_basis
from methods.surfaces.auto.priors.by_duration import DEPTH_AGES, clocks
from methods.surfaces.auto.priors.constants import Constants
from methods.surfaces.grid import Grid
from tools.priors import select_training as tables
from tools.priors import surface_training as nations
from tools.priors.surface_learn import shape_and_drift
from tools.priors.surface_priors import as_module, learn, mean_and_modes

MODES = 10
WEIGHT_OF_SHORT = 0.3
"""In the mean depth, that of a table with five select years, which shows little of how selection fades."""
FIRST_INSURED_AGE = 15
OFF_NATIONAL = {"level": 0.3, "curve": 0.2, "length": 20.0, "single": 0.02}
"""How far a table's log force may lie from the nations' shapes. It matters only at the ages that the table lacks."""
DEATHS = 100_000
ULTIMATE_YEARS = 5
DOCSTRING = """Constants of the prior by duration, printed by ``python -m tools.priors.select_learn``.

They were learned from select tables at mort.soa.org, which are those of the Society of Actuaries, the Continuous
Mortality Investigation and the Actuarial Society of South Africa, and from eight nations of the Human Mortality
Database (mortality.org). `Constants` says what each is.
"""


@cache
def insured_curve(number):
    """A table's ultimate log force at `SHAPE_AGES`, carried beyond its own ages by the nations' shapes."""
    national = shape_and_drift()[0]
    mean, modes = national[0], national[1:]
    departures = kernels.supple(np.array(SHAPE_AGES, dtype=float), OFF_NATIONAL["length"])
    covariance = modes.T @ modes + OFF_NATIONAL["level"] ** 2 + OFF_NATIONAL["curve"] ** 2 * departures
    ultimate = tables.published(number).ultimate.loc[FIRST_INSURED_AGE:]
    basis = shape_basis(ultimate.index.to_numpy(float))
    of_table = basis.T @ covariance @ basis + OFF_NATIONAL["single"] ** 2 * np.eye(len(ultimate))
    return mean + covariance @ basis @ np.linalg.solve(of_table, ultimate.to_numpy() - mean @ basis)


@cache
def shape(left_out):
    """The mean curve with its modes. Insured lives have half the weight, and nations, which are more recent, half."""
    national = np.vstack([nations.curves(nation, sex) for nation, sex in nations.POPULATIONS if nation not in left_out])
    numbers = [number for number, family in tables.FAMILY_OF.items() if family not in left_out]
    of_insured = np.array([len(tables.FAMILIES[tables.FAMILY_OF[number]]) ** -0.5 for number in numbers])
    weights = np.r_[np.full(len(national), 1 / len(national)), of_insured / of_insured.sum()]
    return mean_and_modes(np.vstack([national, *map(insured_curve, numbers)]), weights, MODES)


@cache
def depth(left_out, years_beyond):
    """At each of `DEPTH_AGES`, the slope of log(ultimate / select) on the early clock, by weighted least squares."""
    numbers = [number for number in tables.LONG + tables.SHORT if tables.FAMILY_OF[number] not in left_out]
    families = [tables.FAMILY_OF[number] for number in numbers]
    terms, effects = [], []
    for number, family in zip(numbers, families, strict=True):
        table = tables.published(number)
        cells = table.selection.query("duration <= @table.period and age + duration <= @tables.OLDEST_OBSERVED")
        early, _ = clocks(cells.duration.to_numpy(float), table.period, years_beyond)
        by_age = np.array([np.interp(cells.age, DEPTH_AGES, row) for row in np.eye(len(DEPTH_AGES))]).T
        weight = (1.0 if number in tables.LONG else WEIGHT_OF_SHORT) / len(cells) / families.count(family)
        terms.append(np.sqrt(weight) * by_age * early[:, None])
        effects.append(-np.sqrt(weight) * cells.effect.to_numpy())
    return np.linalg.lstsq(np.vstack(terms), np.concatenate(effects))[0]


def without(constants, sources):
    """With the shape and depth that these families of tables, and these nations, had no part in."""
    return replace(constants, shape=shape(sources), tendency=depth(sources, constants.texture["years_beyond"]))


def cases(rng):
    """``(sources, grid)``. Every cell expects as many deaths, so that the young count for as much as the old."""
    long = [tables.published(number) for number in tables.LONG]
    short = [tables.published(number) for number in tables.SHORT[::2]]
    populations = nations.POPULATIONS[::3] + nations.POPULATIONS[1::6]
    crossed = tables.crossed([tables.national(*population) for population in populations])
    for turn, truth in enumerate(long + short + crossed):
        youngest = 0 if turn % 3 == 0 else FIRST_INSURED_AGE
        longest = truth.period + (ULTIMATE_YEARS if turn % 2 or truth in short else 0)
        cells = truth.observed(youngest, 80, longest)
        exposure = DEATHS / len(cells) / cells.true_rate
        cells = cells.assign(exposure=exposure, deaths=rng.poisson(exposure * cells.true_rate))
        yield truth.sources, Grid.of(nations.as_surface(cells, select_period=truth.period))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=3)
    sweeps = parser.parse_args().sweeps
    drawn = list(cases(stream(0, "learn", "duration")))
    constants, rows = learn(Constants.of(learned_by_duration), drawn, without, sweeps)
    print(as_module(DOCSTRING, without(constants, frozenset()), rows))
