"""The settings and the fit that Whittaker-Henderson graduation and P-splines share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.errors import DegenerateFit, NotApplicable, NotConverged
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import AlsoForSurfaces, smoothing_chosen_by, tuning_advice
from methods.graduators.grouped import ungroup
from methods.graduators.open_group import with_bend_allowed_for
from methods.graduators.penalised.model import Model, NormalPosterior, left_out_rates, rates_jacobian
from methods.graduators.penalised.selection import Criterion, Search
from methods.graduators.working import Scale, Working
from methods.notices import Notice, advice, key
from methods.settings import NonNegative, Overdispersion, Positive

_MAX_COEFFICIENTS = 3000
_CELLS_AT_ONCE = 200_000
"""Samples are solved in batches whose largest arrays hold about this many numbers, and so stay in the cache."""
_EDGE = 0.01
"""A log λ this near the lowest that was tried is at the edge of the search."""
_ROUNDING = 1e-9
_LEAST_NOISE = 1e-12
"""Rates alone can lie exactly on the curve, and a criterion divides by their noise."""


class _Choice(NamedTuple):
    """What was settled for each row of a batch of data."""

    penalty: Floats
    """λ; NaN where no fit converged."""
    dispersion: Floats
    """φ: the overdispersion of deaths, or the noise of rates alone."""
    start: Floats
    """Coefficients near the fit."""
    scores: Floats
    """The first row's criterion over the grid of λ."""


@dataclass(frozen=True, kw_only=True)
class Penalised(AlsoForSurfaces):
    """Fit traded against the squared differences of neighbouring coefficients.

    Args:
        smoothing: The penalty λ, or the criterion that chooses it.
        order: Of the differences. The smoothest curve is a polynomial of one degree less, on the working scale.
        form: ``likelihood`` is Poisson on log rates, or binomial on logits. ``classical`` is weighted least squares.
        scale: For the classical form, the scale on which the crude rates are smoothed.
        overdispersion: The variance of deaths as a multiple of the model's, or ``estimate``. For rates alone the
            noise is always estimated.
        monotone: Constrains the curve to be ``increasing`` or ``decreasing``.
        monotone_from: The age at which that constraint starts.
    """

    default_interval: ClassVar[str] = "posterior"
    handles_groups: ClassVar[bool] = True
    cure: ClassVar[str] = f"Use {key('method.form')}=likelihood, or {key('method.scale')}=log."

    smoothing: Positive | Criterion = "reml"
    order: Literal[1, 2, 3, 4] = 2
    form: Literal["likelihood", "classical"] = "likelihood"
    scale: Scale = "identity"
    overdispersion: Overdispersion = 1.0
    monotone: Literal["none", "increasing", "decreasing"] = "none"
    monotone_from: NonNegative = 0.0

    @abstractmethod
    def layout(self, age: Floats) -> tuple[float, int]:
        """The distance between knots and the degree of the B-splines, for data at these ages."""

    def check(self) -> None:
        if self.form == "likelihood" and self.scale != "identity":
            raise NotApplicable(
                f"{key('method.scale')}={self.scale} belongs to {key('method.form')}=classical; the likelihood has "
                "its own scale."
            )

    def takes_groups(self) -> bool:
        return self.form == "likelihood"  # Least squares has no composite link.

    def separates_infancy(self, experience: Experience) -> bool:
        return self.monotone != "increasing" or self.monotone_from >= 1

    def references(self) -> tuple[str, ...]:
        # A monotone ratio to a standard table would not make the rates monotone.
        automatic = "ratio" if self.monotone == "none" else "none"
        return (automatic, "difference") if self.form == "classical" else (automatic,)

    def solve(self, experience: Experience) -> Fit:
        working = Working(experience, self.scale)
        age, model, start = self._model(working)
        y = working.y[None]
        search = Search(replace(model, direction=None), start)
        choice = self._choose(search, experience.has_deaths, y)
        penalty, dispersion = float(choice.penalty[0]), float(choice.dispersion[0])
        theta, converged = model.solve(y, np.nan_to_num(choice.penalty, nan=1.0), choice.start)
        if np.isnan(penalty) or not converged[0]:
            raise NotConverged(
                f"method={self.name} did not converge: the deaths are too few to fix the curve's shape. "
                + advice(f"lower {key('method.order')}", "narrow the ages", f"use {key('method')}=auto")
            )

        def rates(crude: Floats, *, retune: bool) -> Floats:
            samples = working.forward(crude)
            penalties, begin = np.full(len(samples), penalty), theta
            if retune:
                penalties, _, begin, _ = self._choose(search, experience.has_deaths, samples)
            found, settled = model.solve(samples, np.nan_to_num(penalties, nan=penalty), begin)
            usable = settled & ~np.isnan(penalties)
            curves = working.back(model.curve(model.monotone(found)))
            return np.where(usable[:, None], curves, np.nan)

        estimate = model.monotone(theta)
        rate = working.back(model.curve(estimate))[0]
        _, information = model.information(y, theta)
        # The constraint is left out of the posterior's spread: taking its ties as certain would understate it.
        free_factor = model.factorise(information, choice.penalty)[:, 0]
        constrained_factor = model.factorise(information, choice.penalty, constrained_at=theta)[:, 0]
        jacobian = rates_jacobian(model, working, theta, constrained_factor, rate)

        tuned = isinstance(self.smoothing, str)
        at_edge = tuned and np.log(penalty) < search.grid[0] + _EDGE
        at_once = max(1, _CELLS_AT_ONCE // model.cells)
        at_once_on_a_grid = max(1, at_once // search.grid.size)
        fit = Fit(
            experience=experience,
            rate=rate,
            refit=partial(_in_batches, partial(rates, retune=False), at_once),
            retune=partial(_in_batches, partial(rates, retune=True), at_once_on_a_grid) if tuned else None,
            tuned=tuned,
            linear=self.form == "classical" and self.scale == "identity" and self.monotone == "none",
            parameters={"smoothing": penalty, "overdispersion" if experience.has_deaths else "noise": dispersion},
            posterior=NormalPosterior(model, working, estimate[0], free_factor, dispersion),
            known_jacobian=jacobian,
            known_left_out=partial(left_out_rates, model, working, theta, jacobian),
            output_age=age if experience.grouped else None,
            to_rows=model.to_rows,
            tables={"tuning": _tuning_table(search.grid, choice.scores, penalty)} if tuned else {},
            warnings=working.warnings + ((self._unsmoothed(experience),) if at_edge else ()),
        )
        return with_bend_allowed_for(fit)

    def _unsmoothed(self, experience: Experience) -> Notice:
        if not experience.has_deaths:
            cure = (
                f"The rates may be graduated already. To smooth them further, set {key('method.smoothing')} to a "
                "number."
            )
        elif self.overdispersion == 1 and self.smoothing != "gcv":
            cure = f"If the deaths are overdispersed, use {key('method.overdispersion')}=estimate."
            if not experience.amounts:
                cure += (
                    f" If they are sums of money, say so with {key('dataset.amounts')}=true, or "
                    "Experience(amounts=True)."
                )
        else:
            cure = f"Set {key('method.smoothing')} to a number, or use {key('method')}=auto."
        return Notice(
            "undersmoothed", f"{smoothing_chosen_by(self.smoothing)} chose almost no smoothing. {tuning_advice(cure)}"
        )

    def _model(self, working: Working) -> tuple[Floats, Model, Floats]:
        """The ages of the result, the model, and coefficients to start from."""
        experience = working.experience
        if experience.observed.sum() <= self.order:
            raise NotApplicable(
                f"{key('method.order')}={self.order} needs data at more than {self.order} ages. Lower it."
            )
        if self.form == "likelihood" and not experience.filled.any():
            raise DegenerateFit(f"method={self.name} needs at least one death. Use more data, or {key('method')}=auto.")
        single = ungroup(experience) if experience.grouped else None
        age = experience.age if single is None else single.age
        held = age[experience.observed] if single is None else single.span
        basis, centre, reach = self._basis(age, held)
        sign = {"none": 0.0, "increasing": 1.0, "decreasing": -1.0}[self.monotone]
        # A step between two coefficients is constrained if the first of their B-splines reaches the constrained ages.
        constrained = centre[:-1] + reach > self.monotone_from + _ROUNDING
        model = Model(
            family="normal" if self.form == "classical" else "poisson" if experience.limit > 1 else "binomial",
            basis=basis,
            weight=working.weights,
            order=self.order,
            to_rows=None if single is None else single.to_rows,
            direction=np.where(constrained, sign, 0.0) if sign else None,
        )
        if self.form == "classical":
            return age, model, np.zeros(model.size)
        exposure = experience.effective_exposure
        if exposure is None:  # Rates alone get the exposures at which the likelihood would have their variance.
            exposure = experience.precision * model.unit_variance(experience.pilot)
        start = np.interp(centre, experience.age, model.link(experience.pilot))
        return age, replace(model, weight=exposure), start

    def _basis(self, age: Floats, held: Floats) -> tuple[Floats, Floats, float]:
        """The B-splines at each age (ages, k), their centres, and how far each reaches from its centre.

        Knots are anchored to the ages `held` by the data, so that asking for further ages does not move the fit.
        """
        from scipy.interpolate import BSpline  # It is slow to import.

        spacing, degree = self.layout(held)
        position = (age - held[0]) / spacing  # In knots from the first age with data.
        first, last = np.floor(position[0] + _ROUNDING), np.ceil(position[-1] - _ROUNDING)
        count = last - first + degree
        if not self.order < count <= _MAX_COEFFICIENTS:
            raise NotApplicable(
                f"Knots {spacing:g} years apart give {count:,.0f} coefficients, and there must be from "
                f"{self.order + 1} to {_MAX_COEFFICIENTS:,}. Use {key('method')}=pspline with another "
                f"{key('method.knot_spacing')}."
            )
        knots = np.arange(first - degree, last + degree + 1)
        basis = BSpline.design_matrix(np.clip(position.round(9), first, last), knots, degree).toarray()
        half_support = (degree + 1) / 2
        centre = held[0] + spacing * (knots[: -degree - 1] + half_support)
        return basis, centre, spacing * half_support

    def _choose(self, search: Search, has_deaths: bool, y: Floats) -> _Choice:
        """The dispersion first, from a trial fit, and then the λ that suits it, for each row of data."""
        start, scores = search.start[None], np.zeros((1, search.grid.size))
        penalty = None if isinstance(self.smoothing, str) else np.full(len(y), self.smoothing)
        if has_deaths and not isinstance(self.overdispersion, str):
            dispersion = np.full(len(y), self.overdispersion)
        else:
            trial, near = (penalty, start) if penalty is not None else search.best(y, "reml", None)[:2]
            pearson = search.pearson(y, np.nan_to_num(trial, nan=1.0), near)
            dispersion = np.maximum(pearson, 1.0 if has_deaths else _LEAST_NOISE)
        if isinstance(self.smoothing, str):
            penalty, start, scores = search.best(y, self.smoothing, dispersion)
        assert penalty is not None
        return _Choice(penalty, dispersion, start, scores[0])


def _in_batches(function: Callable[[Floats], Floats], size: int, crude: Floats) -> Floats:
    return np.concatenate([function(crude[start : start + size]) for start in range(0, len(crude), size)])


def _tuning_table(log_penalties: Floats, scores: Floats, penalty: float) -> pd.DataFrame:
    """The usable part of the score curve, with the point nearest the chosen penalty marked."""
    usable = np.isfinite(scores)
    nearest = np.abs(log_penalties[usable] - np.log(penalty)).argmin()
    chosen = np.arange(usable.sum()) == nearest
    return pd.DataFrame({"smoothing": np.exp(log_penalties[usable]), "score": scores[usable], "chosen": chosen})
