"""Learn the prior of `auto` by year, and print methods/surfaces/auto/priors/learned_by_year.py.

It takes some minutes.
"""

import argparse
from dataclasses import replace
from functools import cache

import numpy as np

from methods.streams import stream
from methods.surfaces.auto.priors import learned_by_year
from methods.surfaces.auto.priors.constants import Constants
from methods.surfaces.grid import Grid
from tools.priors import surface_training as training
from tools.priors.surface_priors import as_module, learn, mean_and_modes

MODES = 8
DOCSTRING = """Constants of the prior by year, printed by ``python -m tools.priors.surface_learn``.

They were learned from eight nations of the Human Mortality Database (mortality.org). `Constants` says what each is.
"""


@cache
def shape_and_drift(left_out=None):
    """The mean curve with its modes, and the mean yearly change, from every nation but one."""
    each = [training.curves(nation, sex) for nation, sex in training.POPULATIONS if nation != left_out]
    pooled = np.vstack(each)
    # From 1970 on: the 1960s, when old-age mortality stood still, are unlike any decade since.
    drift = np.mean([np.diff(found[2:], axis=0).mean(axis=0) / 5 for found in each], axis=0)
    return mean_and_modes(pooled, np.ones(len(pooled)), MODES), drift


def without(constants, nation):
    """With the shape and drift that this nation had no part in. A union has those of all the nations."""
    shape, drift = shape_and_drift(nation)
    return replace(constants, shape=shape, tendency=drift)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=3)
    sweeps = parser.parse_args().sweeps
    windows = [*training.windows(stream(0, "learn", "year"), 2), *training.whole_tables()]
    cases = [(nation, Grid.of(training.as_surface(cells))) for nation, cells in windows]
    constants, rows = learn(Constants.of(learned_by_year), cases, without, sweeps)
    print(as_module(DOCSTRING, without(constants, None), rows))
