"""How good the first choice of a declared grid is, and how true its chances are: the tables of docs/comparisons.md.

Each argument is a CSV file with the columns ``age``, ``exposure`` (central) and ``true_rate``, and a column
``deaths_<n>`` for each sample. Its kind of truth is its name up to ``__``. Targets, for the grids of ``kernel`` and
``mwa``: the first choice has at most 1.08 of the true error of the grid's best, and no kind of truth does worse than by
``cv_score``. With ``--blocks`` the curves are judged as those of jobs with a block scheme are. With ``--correlation``
the deaths are simulated afresh, with that correlation between neighbouring ages and no overdispersion.
"""

import argparse
import contextlib
import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import yaml

from methods import Experience, GraduationError, graduate
from methods.graduators.registry import graduator_named
from methods.resampling.schemes import NoBootstrap
from methods.sampling.correlated import CorrelatedDraws
from methods.sampling.deaths import simulate_crude
from methods.validation.choice import NEAR, chances

CONF = Path(__file__).parents[1] / "conf" / "method"
METHODS = ["kernel", "mwa"]
TARGET = 1.08
STATED = [0, 0.05, 0.25, 0.5, 0.75, 0.95, 1]
"""The classes into which stated chances are put."""


@dataclass(frozen=True, kw_only=True)
class AsWithBlocks(NoBootstrap):
    """A block scheme's judge, without the cost of its replicates."""

    keeps_correlation: ClassVar[bool] = True


def declared_grid(method):
    grid = yaml.safe_load((CONF / f"{method}.yaml").read_text())["grid"]
    kind = type(graduator_named(method))
    parts = grid if isinstance(grid, list) else [grid]
    return [kind(**dict(zip(part, each, strict=True))) for part in parts for each in itertools.product(*part.values())]


def candidates(experience, truth, grid, scheme):
    """A row for each curve that is not refused, with its true error over the least; None with no choice to make."""
    graduations = []
    for method in grid:
        with contextlib.suppress(GraduationError):
            graduations.append(graduate(experience, method, bootstrap=scheme, warn=False))
    if len(graduations) < 2:
        return None
    judge, observed = graduations[0].judge, experience.observed
    errors = np.array([np.sqrt(np.mean((g.fit.rate - truth)[observed] ** 2 / judge.variance)) for g in graduations])
    found = chances(np.column_stack([graduation.errors for graduation in graduations]))
    table = pd.DataFrame([graduation.metrics for graduation in graduations])[["expected_error", "cv_score"]]
    return table.assign(ratio=errors / errors.min(), best=found.best, near_best=found.near_best, sound=judge.is_sound)


def samples_of(path, samples):
    case = pd.read_csv(path)
    for column in list(case.filter(like="deaths_"))[:samples]:
        yield Experience(case.age, case[column], case.exposure, "central"), case.true_rate.to_numpy()


def with_runs(experience, truth, correlation, rng):
    return experience.with_crude(
        simulate_crude(experience, truth, CorrelatedDraws(rng, correlation, experience.observed))
    )


def choices(table):
    """As the report chooses: by cv_score where `auto` fails its checks."""
    by_cv, sound = table.ratio[table.cv_score.idxmin()], table.sound.all()
    return {"first": table.ratio[table.expected_error.idxmin()] if sound else by_cv, "cv_score": by_cv, "sound": sound}


def summarised(rows):
    return pd.Series(
        {
            "samples": len(rows),
            "auto unsound": (~rows.sound).sum(),
            "first": rows["first"].mean(),
            "first p90": rows["first"].quantile(0.9),
            "cv_score": rows.cv_score.mean(),
            "cv_score p90": rows.cv_score.quantile(0.9),
        }
    )


def reliability(curves):
    """How often a curve was the best, or near it, against the chance that was stated."""
    happened = {"best": curves.ratio == 1, "near_best": curves.ratio <= 1 + NEAR}
    tables = {}
    for name, outcome in happened.items():
        classes = pd.DataFrame({"stated": curves[name], "found": outcome}).groupby(
            pd.cut(curves[name], STATED, include_lowest=True), observed=True
        )
        tables[name] = classes.mean().assign(curves=classes.size())
    return pd.concat(tables, axis=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", type=Path)
    parser.add_argument("--samples", type=int, default=10)
    parser.add_argument("--blocks", action="store_true")
    parser.add_argument("--correlation", type=float)
    arguments = parser.parse_args()
    scheme, rng = AsWithBlocks() if arguments.blocks else NoBootstrap(), np.random.default_rng(0)
    grids, rows, curves = {method: declared_grid(method) for method in METHODS}, [], []
    for path in arguments.cases:
        for experience, truth in samples_of(path, arguments.samples):
            if arguments.correlation is not None:
                experience = with_runs(experience, truth, arguments.correlation, rng)
            for method, grid in grids.items():
                if (table := candidates(experience, truth, grid, scheme)) is not None:
                    rows.append({"method": method, "kind": path.stem.partition("__")[0]} | choices(table))
                    curves.append(table[table.sound].assign(method=method))
    for method, found in pd.DataFrame(rows).groupby("method"):
        by_kind = pd.DataFrame({kind: summarised(part) for kind, part in [*found.groupby("kind"), ("all", found)]}).T
        worse = by_kind.index[by_kind["first"] > by_kind.cv_score].tolist()
        print(f"\n{method}: true error of the choice over that of the grid's best\n{by_kind.round(3).to_string()}")
        print(f"At most {TARGET}: {by_kind['first']['all'] <= TARGET}. Kinds worse than by cv_score: {worse or 'none'}")
        print(reliability(pd.concat(curves, ignore_index=True).query("method == @method")).round(3).to_string())


if __name__ == "__main__":
    main()
