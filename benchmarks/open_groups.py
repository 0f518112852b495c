"""How well an open group is graduated, on real populations whose single ages are known.

Takes a folder of the Human Mortality Database's Deaths_1x1 and Exposures_1x1 files. Each population's smoothed rates
are the truth. Its ages from a cut onward are merged into an open group, with the real exposures, and two things are
measured: the error that the guessed spread of exposure leaves in the group's rate, which is the source of
`Experience.spread_error`; and how often the interval holds the true life expectancy at the cut.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from methods import Experience, Whittaker, graduate
from methods.graduators.grouped import ungroup
from methods.life.table import life_table

AGE = np.arange(40.0, 111.0)
CUTS = (60, 65, 75, 80, 85, 90, 100)
YEARS = range(1962, 2020, 11)


def populations(folder):
    """The true rates and the real exposures of each nation, year and sex."""
    for path in sorted(folder.glob("*Deaths_1x1*")):
        paths = path, path.with_name(path.name.replace("Deaths", "Exposures"))
        deaths, exposure = (pd.read_csv(each, sep=r"\s+", skiprows=2, na_values=".") for each in paths)
        for year in sorted(set(YEARS) & set(deaths.Year)):
            for sex in ("Female", "Male"):
                died, lived = (table[table.Year == year][sex].to_numpy()[-AGE.size :] for table in (deaths, exposure))
                rate = Whittaker().fit(Experience(AGE, died * (lived > 0), lived, "central")).rate
                yield np.minimum(rate, 1), lived


def merged(deaths, exposure, cut):
    first = np.flatnonzero(cut >= AGE)
    width = np.r_[np.ones(first.size - 1), np.inf]
    return Experience(
        AGE[first], np.add.reduceat(deaths, first), np.add.reduceat(exposure, first), "central", width=width
    )


def measure(rate, exposure, cut, methods, rng):
    exact = merged(rate * exposure, exposure, cut)
    alone = Experience(exact.age, rate=exact.crude, exposure_type="central", width=exact.width)
    row = {"cut": cut}
    for name, data in (("spread_error", exact), ("rates_alone", alone)):
        row[name] = np.log(ungroup(data).to_rows[-1] @ rate / exact.crude[-1]) ** 2
    at_cut = len(exact) - 1
    truth = life_table(AGE, rate, "central", 0).life_expectancy[at_cut]
    sample = merged(rng.poisson(rate * exposure), exposure, cut)
    for method in methods:
        found = graduate(sample, method, warn=False).life_table().iloc[at_cut]
        row[f"{method}_error"] = np.log(found.life_expectancy / truth) ** 2
        row[f"{method}_coverage"] = found.life_expectancy_lower <= truth <= found.life_expectancy_upper
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="*", default=["auto", "whittaker"])
    parser.add_argument("--cuts", nargs="*", type=int, default=CUTS)
    options = parser.parse_args()
    rng = np.random.default_rng(0)
    rows = [
        measure(rate, exposure, cut, options.methods, rng)
        for rate, exposure in populations(options.folder)
        for cut in options.cuts
        if exposure[cut <= AGE].any()
    ]
    means = pd.DataFrame(rows).groupby("cut").mean()
    squared = [name for name in means if not name.endswith("coverage")]
    means[squared] **= 0.5
    print(f"{len(rows) // len(means)} populations. Errors are root mean squares of logarithms.")
    print(means.round(3).to_string())


if __name__ == "__main__":
    main()
