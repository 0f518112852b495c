"""The select tables from which the prior of `auto` by duration is learned, and on which its design is judged.

They come from pymort, by their numbers at mort.soa.org. None is a Valuation Basic Table, a table built on or leading
to one (the 2001 and 2017 CSO, the 1990-95 Basic), or Canadian: those are kept for scoring.
"""

from dataclasses import dataclass
from functools import cache
from itertools import cycle

import numpy as np
import pandas as pd
from scipy.special import expit

from methods.surfaces.auto.priors.age_curve import shape_basis
from tools.priors import surface_training as nations

FAMILIES = {
    "1946-49 Basic": (352,),
    "1955-60 Basic": (354, 355),
    "1965-70 Basic": (1610, 1611),
    "1975-80 Basic": (1617, 1619),
    "1985-90 Basic": (365, 367),
    "Buck": (1700,),
    "CMI 1967-78": (259, 260),
    "CMI 80": (261, 263, 264),
    "CMI 92": (2360, 2361, 2362, 2363),
    "CMI 00": (2320, 2321, 2323, 2324, 2326, 2327, 2329, 2330),
    "South Africa": (210, 993, 994),
}
"""Tables from one study are alike, so they are left out together, and each counts for less."""
FAMILY_OF = {number: family for family, numbers in FAMILIES.items() for number in numbers}
LONG = (352, 354, 355, 1610, 1611, 1617, 1619, 365, 367)
"""Those with a select period of 15 years or more."""
SHORT = (1700, 259, 263, 264, 2362, 2363, 2326, 2327, 2330)
"""Those with one of five years."""
ADVERSE = (1480, 1498, 856, 858)
"""Funeral policies and disabled lives, whose rates are highest just after entry. They are never learned from."""
BY_ATTAINED_AGE = (2360, 2361, 2362, 2363)
"""Their rows are the ages reached, and not those at issue."""
OLDEST = 95
"""Above this age, most tables follow a formula to their closing age."""
OLDEST_OBSERVED = 92
"""The age at the end of the last policy year in an invented portfolio."""
LONGEST = 30


@dataclass(frozen=True, eq=False)
class Truth:
    """A select table, as logs of the force of mortality."""

    ultimate: pd.Series
    """By attained age."""
    selection: pd.DataFrame
    """``age, duration, effect``, to the duration `LONGEST`. The effect is 0 after the select period."""
    period: int
    sources: frozenset
    """The families and nations that it comes from."""

    def observed(self, youngest, oldest, longest):
        """``age, duration, true_rate``, for a range of issue ages, and to a longest duration."""
        cells = self.selection
        cells = cells[cells.age.between(youngest, oldest) & (cells.duration <= longest)]
        cells = cells[cells.age + cells.duration <= OLDEST_OBSERVED]
        log_force = cells.effect + self.ultimate.reindex(cells.age + cells.duration - 1).to_numpy()
        return cells[["age", "duration"]].assign(true_rate=np.exp(log_force)).dropna()

    def on(self, other):
        """This table's selection, on the other's ultimate rates."""
        return Truth(other.ultimate, self.selection, self.period, self.sources | other.sources)


@cache
def published(number):
    """Below the first age of its ultimate table, the rates of the longest duration stand in."""
    from pymort import MortXML

    select, ultimate = (_log_force(table.Values.vals) for table in MortXML.from_id(number).Tables)
    cells = select.rename_axis(["age", "duration"]).reset_index(name="log_force")
    if number in BY_ATTAINED_AGE:
        youngest = cells.age.min()
        cells["age"] -= cells.duration - 1
        cells = cells[cells.age >= youngest].copy()
    cells["attained"] = cells.age + cells.duration - 1
    longest = cells.sort_values("duration").groupby("attained").log_force.last()
    ultimate = pd.concat([longest[longest.index < ultimate.index.min()], ultimate]).loc[:OLDEST]
    cells["effect"] = cells.log_force - ultimate.reindex(cells.attained).to_numpy()

    period = int(cells.duration.max())
    later = pd.MultiIndex.from_product([cells.age.unique(), range(period + 1, LONGEST + 1)], names=["age", "duration"])
    selection = pd.concat([cells[["age", "duration", "effect"]].dropna(), later.to_frame(index=False).assign(effect=0)])
    return Truth(ultimate, selection.sort_values(["age", "duration"]), period, frozenset({FAMILY_OF.get(number)}))


def national(nation, sex):
    """A nation's latest rates, with no selection."""
    attained = np.arange(OLDEST + 1)
    ultimate = nations.curves(nation, sex)[-1] @ shape_basis(attained.astype(float))
    return Truth(pd.Series(ultimate, attained), pd.DataFrame(), 0, frozenset({nation}))


def crossed(others):
    """The selection of the long tables that have every issue age, in turn, on each of the others' ultimate rates."""
    long = [table for table in map(published, LONG) if table.selection.age.diff().max() == 1]
    return [table.on(other) for table, other in zip(cycle(long), others)]


def invented(nation, sex, rng):
    """A smooth select table on a nation's latest rates, as none of the published ones is."""
    ultimate = np.log(rng.uniform(0.5, 0.9)) + national(nation, sex).ultimate
    age, duration = (each.ravel() for each in np.mgrid[15:86, 1 : LONGEST + 1])
    young, old = rng.uniform(0, 0.5), rng.uniform(0.4, 0.8)
    depth = young + (old - young) * expit((age - rng.uniform(25, 55)) / rng.uniform(4, 12))
    period = rng.uniform(12, 25) * (1 - rng.uniform(0, 0.6) * expit((age - 70) / 6))
    unworn = np.maximum(1 - (duration - 1) / period, 0) ** rng.uniform(1.2, 4)
    selection = pd.DataFrame({"age": age, "duration": duration, "effect": np.log1p(-depth * unworn)})
    return Truth(ultimate, selection, 25, frozenset({nation}))


def by_cause(rng):
    """A smooth select table in which underwriting screens out disease, but not the accidents of youth.

    The two causes are the last two terms of Heligman and Pollard's law, drawn from wide ranges.
    """
    attained = np.arange(15, OLDEST + 1)
    peak, narrowness = rng.uniform(19, 26), rng.uniform(3, 15)
    accidents = np.exp(rng.uniform(-9.2, -6.9) - narrowness * np.log(attained / peak) ** 2)
    past_sixty = attained - 60
    disease = np.exp(
        rng.uniform(-5.7, -4.4) + rng.uniform(0.08, 0.11) * past_sixty + rng.uniform(0, 5e-4) * past_sixty**2
    )

    age, duration = (each.ravel() for each in np.mgrid[15:86, 1 : LONGEST + 1])
    period = rng.uniform(15, 25) * (1 - rng.uniform(0, 0.6) * expit((age - rng.uniform(60, 80)) / 6))
    unworn = np.maximum(1 - (duration - 1) / period, 0) ** rng.uniform(1, 3)
    screened = np.interp(age + duration - 1, attained, disease / (disease + accidents))
    effect = np.log1p(-rng.uniform(0.5, 0.85) * screened * unworn)
    selection = pd.DataFrame({"age": age, "duration": duration, "effect": effect})
    return Truth(pd.Series(np.log(disease + accidents), attained), selection, 25, frozenset())


def portfolio(truth, deaths, rng):
    """Invented policies: sales peak in middle age, and policies lapse as they go.

    They are observed for 15, 20 or 25 years, but not beyond the select period.
    """
    youngest, oldest = rng.choice([18, 20, 25, 30]), rng.choice([65, 70, 80])
    cells = truth.observed(youngest, oldest, min(rng.choice([15, 20, 25]), truth.period))
    sales = np.exp(-0.5 * (np.log(cells.age / rng.uniform(38, 50)) / rng.uniform(0.25, 0.4)) ** 2)
    survival = np.exp(-rng.uniform(0.04, 0.1) * cells.duration - cells.groupby("age").true_rate.cumsum())
    exposure = sales * survival * deaths / (sales * survival * cells.true_rate).sum()
    return cells.assign(exposure=exposure, deaths=rng.poisson(exposure * cells.true_rate))


def _log_force(q):
    return np.log(-np.log1p(-q[q.between(0, 1, inclusive="neither")]))
