"""`auto` on a whole surface: in each era, the average of the fits under each prior."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from methods.graduators.auto import Auto
from methods.surfaces.auto.average import averaged
from methods.surfaces.auto.eras import eras_of, in_era, joined
from methods.surfaces.auto.inference import infer
from methods.surfaces.auto.priors.constants import Constants, priors_for
from methods.surfaces.auto.priors.near_standard import with_standard
from methods.surfaces.auto.stiffness import fit_stiffened
from methods.surfaces.fit import SurfaceFit
from methods.surfaces.grid import Grid
from methods.surfaces.standard import Standard
from methods.surfaces.surface import Surface


def fit_by_auto(grid: Grid, method: Auto, standard: Standard | None) -> SurfaceFit:
    """The fit with these settings, by reference to the standard table if there is one."""
    priors = priors_for(grid.surface.axis)
    if standard is not None:
        priors = with_standard(priors, standard)
    eras = eras_of(grid)
    if len(eras) == 1:
        fit = _fit_era(grid, method, priors)
    else:
        fit = joined(grid, eras, [_fit_era(in_era(grid, era), method, priors) for era in eras])
    if not fit.exceptional:
        return fit
    years = ", ".join(f"{year:g}" for year in fit.exceptional)
    return replace(fit, parameters={**fit.parameters, "exceptional_years": years})


def latest_era(surface: Surface) -> Surface:
    """The years that give the same projection as all of them do, for when nothing else is wanted."""
    first = eras_of(Grid.of(surface))[-1].start
    return surface.select(surface.time >= surface.times[first])


def _fit_era(grid: Grid, method: Auto, priors: Mapping[str, Constants]) -> SurfaceFit:
    dispersion = None if method.overdispersion == "estimate" else method.overdispersion
    under = partial(infer, grid, shaped=method.shape == "auto", shocks=method.shocks, dispersion=dispersion)
    inferences = {name: under(prior) for name, prior in priors.items()}
    if method.period_smoothing == 1:
        return averaged(inferences)
    return averaged(inferences, partial(fit_stiffened, stiffness=method.period_smoothing))
