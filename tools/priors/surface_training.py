"""The nations from which the prior of `auto` by year is learned, and on which its design is judged.

They come from ``../shared/training``, and are the Human Mortality Database's (mortality.org).
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from methods.surfaces.auto.eras import LATEST_YEARS
from methods.surfaces.auto.priors.age_curve import shape_basis
from methods.surfaces.surface import Surface

SHARED = Path(__file__).parents[3] / "shared"
NATIONS = ("AUT", "BGR", "BLR", "FIN", "LVA", "NLD", "NOR", "SWI")
POPULATIONS = tuple((nation, sex) for nation in NATIONS for sex in ("Female", "Male"))
UNIONS = {"WEST": ("AUT", "FIN", "NLD", "NOR", "SWI"), "EAST": ("BGR", "BLR", "LVA")}
"""Nations pooled, to stand in for large ones, whose many deaths show up whatever a model cannot follow."""
WHOLE_POPULATIONS = (*POPULATIONS, *((union, sex) for union in UNIONS for sex in ("Female", "Male")))
FIRST_YEAR = 1960
FIRST_WHOLE_YEAR = 1950
"""Whole tables reach back to when young mortality fell fast, and then slowed."""
AGE_RANGES = ((50, 95), (20, 90), (60, 89), (30, 90), (60, 100), (0, 104))


@cache
def population(nation, sex):
    """Long columns ``age, year, deaths, exposure``, from `FIRST_WHOLE_YEAR`, without the open group."""
    if nation in UNIONS:
        members = [population(member, sex) for member in UNIONS[nation]]
        first, last = max(each.year.min() for each in members), min(each.year.max() for each in members)
        pooled = pd.concat(members).groupby(["age", "year"], as_index=False).sum()
        return pooled[pooled.year.between(first, last)]
    deaths, exposure = (
        pd.read_csv(SHARED / "training" / f"{nation}_{kind}_1x1.txt.gz", sep=r"\s+", skiprows=2, na_values=".")
        for kind in ("Deaths", "Exposures")
    )
    cells = pd.DataFrame({"age": deaths.Age.str.rstrip("+").astype(int), "year": deaths.Year})
    cells = cells.assign(deaths=deaths[sex].round(), exposure=exposure[sex])
    return cells[(cells.year >= FIRST_WHOLE_YEAR) & (cells.age < 110) & (cells.exposure > 0)]


@cache
def curves(nation, sex):
    """The log force at `SHAPE_AGES` in each five years, by weighted least squares on the pooled crude rates."""
    cells = population(nation, sex)
    cells = cells[(cells.age <= 104) & (cells.year >= FIRST_YEAR)]
    found = []
    for _, period in cells.groupby(cells.year // 5):
        if period.year.nunique() == 5:
            pooled = period.groupby("age")[["deaths", "exposure"]].sum()
            root = np.sqrt(np.minimum(pooled.deaths.to_numpy() + 0.5, 2000))
            crude = np.log((pooled.deaths + 0.5) / pooled.exposure).to_numpy()
            basis = shape_basis(pooled.index.to_numpy(float)).T
            found.append(np.linalg.lstsq(basis * root[:, None], crude * root)[0])
    return np.array(found)


def window(nation, sex, ages, years):
    cells = population(nation, sex)
    return cells[cells.age.between(*ages) & cells.year.between(*years)].sort_values(["age", "year"])


def windows(rng, each):
    """For each population, `each` ranges of ages and years: ``(nation, cells)``. The first ends with its last year."""
    for index, (nation, sex) in enumerate(POPULATIONS):
        last = population(nation, sex).year.max()
        for turn in range(each):
            length = rng.choice([12, 20, 30, 30, 40])
            end = last if turn == 0 else rng.integers(FIRST_YEAR + length, last + 1)
            ages = AGE_RANGES[(index * each + turn + index // 2) % len(AGE_RANGES)]
            yield nation, window(nation, sex, ages, (end - length + 1, end))


def whole_tables():
    """Every age over one era, for each population and union: ``(nation, cells)``."""
    last_years = (2019, 1999, 1989, 2009)
    for index, (nation, sex) in enumerate(WHOLE_POPULATIONS):
        last = last_years[(index + index // len(last_years)) % len(last_years)]
        yield nation, window(nation, sex, (0, 109), (last - LATEST_YEARS + 1, last))


def as_surface(cells, **settings):
    axis = "year" if "year" in cells else "duration"
    columns = {name: cells[name] for name in ("age", axis, "deaths", "exposure")}
    return Surface(**columns, exposure_type="central", **settings)
