"""What repeats a whole graduation of a surface: simulations from a known truth, and cells held out of the fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.errors import InvalidInput, NotApplicable
from methods.graduators.base import Graduator
from methods.resampling.schemes import NoBootstrap
from methods.sampling.deaths import draw_crude
from methods.streams import stream
from methods.surfaces.classical.models import SurfaceModel
from methods.surfaces.dispatch import fit_surface
from methods.surfaces.results import SurfaceGraduation, graduate_surface
from methods.surfaces.surface import Surface
from methods.validation.coverage import mean_and_error, summarise_coverage
from methods.validation.trials import Outcome, Simulations

_HELD_OUT = 0.2


@dataclass(frozen=True, kw_only=True, eq=False)
class SurfaceTrials(Simulations[Graduator | SurfaceModel]):
    """Simulations of a surface."""

    surface: Surface
    """Deaths are drawn at its exposures."""
    true_rate: Floats

    def _outcome(self, number: int) -> Outcome | None:
        surface, rng = self.surface, stream(self.seed, "deaths", number)
        assert surface.exposure is not None
        crude = draw_crude(
            surface.exposure, surface.exposure_type, self.true_rate, rng, overdispersion=self.overdispersion
        )
        drawn = surface.replace(deaths=crude * surface.exposure)
        graduation = graduate_surface(drawn, self.method, self.bootstrap, self.interval, seed=self._seed_of(number))
        if graduation.chosen["interval"] == "none":
            return None
        curves = graduation.table[["rate", "lower", "upper"]].to_numpy().T
        return Outcome(curves, graduation.bootstrap.name, graduation.interval.name)


def summarise_surface(
    surface: Surface, truth: Floats, rate: Floats, lower: Floats, upper: Floats, level: float
) -> tuple[dict[str, pd.DataFrame], dict[str, float]]:
    """Coverage by cell, by age and by time, and overall metrics, from rates and bounds shaped (simulations, cells).

    ``coverage_min`` is that of the worst age, as for a curve, and ``coverage_min_cell`` that of the worst cell.
    """
    cells, metrics = summarise_coverage(np.arange(float(len(surface))), truth, rate, lower, upper, level)
    cells = cells.drop(columns=["smoothness", "smoothness_se"]).assign(age=surface.age)
    cells.insert(1, surface.axis, surface.time.astype(int))
    metrics = {name: value for name, value in metrics.items() if not name.startswith("smoothness")}
    outcomes = {"coverage": (lower <= truth) & (truth <= upper), "bias": rate - truth, "width": upper - lower}

    tables = {"coverage": cells}
    for axis in ("age", surface.axis):
        at, group, sizes = np.unique(cells[axis], return_inverse=True, return_counts=True)
        averages = (group[:, None] == np.arange(at.size)) / sizes  # (cells, groups)
        table = {axis: at, "true_rate": truth @ averages}
        for name, values in outcomes.items():
            table[name], table[f"{name}_se"] = mean_and_error(values @ averages)
        tables[f"coverage_by_{axis}"] = pd.DataFrame(table).assign(level=level)
    worst = tables["coverage_by_age"].sort_values("coverage").iloc[0]
    metrics["coverage_min_cell"] = metrics["coverage_min"]
    return tables, metrics | {"coverage_min": float(worst.coverage), "coverage_min_se": float(worst.coverage_se)}


def held_out_deviances(graduation: SurfaceGraduation) -> pd.DataFrame:
    """``cell, deviance``: a fifth of the cells, chosen from the seed, each predicted by a fit to the others."""
    surface, grid = graduation.surface, graduation.fit.grid
    observed = np.flatnonzero(surface.observed)
    cells = np.sort(stream(graduation.seed, "holdout").permutation(observed)[: round(_HELD_OUT * observed.size)])
    weights = np.ones(len(surface)) if surface.weights is None else surface.weights.copy()
    weights[cells] = 0
    try:
        rest = surface.replace(weights=weights)
    except InvalidInput as error:
        raise NotApplicable(str(error), keys=error.keys) from None
    fit = fit_surface(rest, graduation.method, NoBootstrap(), graduation.seed)
    return pd.DataFrame({"cell": cells, "deviance": grid.deviances(fit.fitted.centre)[surface.places][cells]})
