"""What all graduators share: the standard table, and the refusal of impossible rates."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np

from methods.arrays import Floats
from methods.columns import name_ages
from methods.errors import DegenerateFit, GraduationError, NotApplicable
from methods.experience import OLDEST_AGE, Experience
from methods.fit import Fit, MappedPosterior, Refit
from methods.graduators.grouped import splits_into_years
from methods.graduators.infancy import can_stand_apart, fit_apart
from methods.graduators.open_group import with_group_left_out, with_spread_allowed_for
from methods.notices import Notice, has_key, key
from methods.settings import Range, Settings
from methods.threads import one_thread

_ROUNDING = 1e-12
_FEW_ROWS = 5
"""A smoother cannot spare one of so few."""


@dataclass(frozen=True, kw_only=True)
class Graduator(Settings, ABC):
    """A method of graduation. A subclass adds its settings as fields, and implements `solve`.

    Args:
        reference: How a standard table is used, where the experience has one: smooth the ``difference`` from
            it, graduate the ``ratio`` to it, or ``none``. ``auto`` is the way that suits the method.
        infancy: Whether age 0 keeps its own rate, ``separate`` from the curve, or is made ``smooth`` with the other
            ages. ``auto`` is the way that suits the method and the data.

    A method that scales a Gompertz curve to the total of the crude rates:

    >>> from methods import Experience, Fit
    >>> class Scaled(Graduator):
    ...     def solve(self, experience):
    ...         shape = 1.1**experience.age * experience.observed
    ...         def refit(crude):  # (replicates, rows) to (replicates, ages)
    ...             return (crude * experience.observed).sum(axis=1, keepdims=True) * shape / shape.sum()
    ...         return Fit(experience=experience, rate=refit(experience.filled[None])[0], refit=refit)
    >>> Scaled().fit(Experience(age=[60, 61, 62], rate=[0.0105, 0.0102, 0.0124])).rate.round(4)
    array([0.01  , 0.011 , 0.0121])
    """

    group: ClassVar[str] = "method"
    name: ClassVar[str] = "custom"
    default_interval: ClassVar[str] = "calibrated"
    default_reference: ClassVar[str] = "ratio"
    """``difference`` declares that `solve` itself subtracts any standard table it finds, as `Working` does."""
    handles_groups: ClassVar[bool] = False
    cure: ClassVar[str] = "Change the amount of smoothing, or use a method that works on log rates, such as auto."
    """What to try when the rates come out impossible."""

    reference: Literal["auto", "none", "difference", "ratio"] = "auto"
    infancy: Literal["auto", "separate", "smooth"] = "auto"

    @abstractmethod
    def solve(self, experience: Experience) -> Fit:
        """Do the mathematics. Callers use `fit`, which adds the checks."""

    def references(self) -> tuple[str, ...]:
        """The way that ``reference="auto"`` takes; and ``difference`` too, if `solve` can subtract a table."""
        return (self.default_reference,)

    def takes_groups(self) -> bool:
        """Whether `solve` graduates age groups to single ages, with these settings."""
        return self.handles_groups

    def separates_infancy(self, experience: Experience) -> bool:
        """Whether ``infancy="auto"`` takes age 0 off the curve of this experience, where its rate stands out."""
        return False

    def usable(self, experience: Experience) -> Experience:
        """The rows that this method graduates: all, less an open group after single ages if it cannot take that."""
        if self._needs_single_ages(experience) is not None:
            return experience.without_open_group()
        # An open group is one age if the table ends with its first. One without data is no reason to go further.
        one_age = experience.age[-1] >= OLDEST_AGE or not experience.observed[-1]
        return experience.as_single_ages() if one_age else experience

    def fit(self, experience: Experience) -> Fit:
        """Graduate the `usable` rows of the experience, refusing a fit whose rates are impossible."""
        usable = self.usable(experience)
        if usable.grouped and not self.takes_groups():
            classical = f"{key('method.form')}=likelihood, or " if self.handles_groups else ""
            raise NotApplicable(
                f"method={self.name} needs single ages, but these data are in age groups. "
                f"Use {classical}{key('method')}=auto, pspline or whittaker, which graduate groups to single ages."
            )
        with one_thread():
            fit = self._solve_with_reference(usable)
        if (obstacle := self._needs_single_ages(experience)) is not None:
            fit = with_group_left_out(fit, experience, because=obstacle)
        rate = fit.rate
        impossible = ~((rate >= -_ROUNDING) & (rate <= experience.limit + _ROUNDING) & np.isfinite(rate))
        if impossible.any():
            raise DegenerateFit(
                f"method={self.name} gives impossible rates at {name_ages(fit.age[impossible])} "
                f"(the first is {rate[impossible][0]:.3g}). {tuning_advice(self.cure)}"
            )
        retune = fit.retune or (partial(self._solve_each, usable, rate.size) if fit.tuned else fit.refit)
        notes = (*fit.notes, _about_amounts(usable)) if usable.amounts else fit.notes
        return with_spread_allowed_for(fit.replace(rate=np.clip(rate, 0, experience.limit), retune=retune, notes=notes))

    def _needs_single_ages(self, experience: Experience) -> str | None:
        """What keeps this method from taking an open group of this experience, if anything does."""
        if not experience.grouped:
            return None
        if not self.takes_groups():
            return f"method={self.name} needs single ages"
        if experience.age[-1] >= OLDEST_AGE:
            return None
        if experience.standard is not None and self._reference() != "none":
            return "A standard table gives rates at single ages"
        return None if splits_into_years(experience) else "These ages are not whole years apart"

    def _reference(self) -> str:
        return self.references()[0] if self.reference == "auto" else self.reference

    def _solve_with_reference(self, experience: Experience) -> Fit:
        if experience.standard is None:
            if self.reference in ("difference", "ratio"):
                raise NotApplicable(
                    f"{key('method.reference')}={self.reference} needs a standard table, and these data have none. "
                    f"Give one with {key('dataset.standard.path')}, or set {key('method.reference')}=none."
                )
            return self._solve_with_infancy(experience)
        reference = self._reference()
        if reference == "ratio":
            return _fit_ratio(self._solve_with_infancy, experience)
        if reference == "none":
            return self._solve_with_infancy(experience.replace(standard=None)).replace(experience=experience)
        if "difference" not in self.references():
            raise NotApplicable(
                f"method={self.name} models positive rates, and differences from a standard table can be negative. "
                f"Use {key('method.reference')}=ratio."
            )
        return self._solve_with_infancy(experience)

    def _solve_with_infancy(self, experience: Experience) -> Fit:
        separate = self.infancy == "separate"
        # A standard table that is being subtracted makes the step at age 0 itself.
        if self.infancy == "auto" and experience.standard is None and experience.observed.sum() > _FEW_ROWS:
            separate = experience.has_infancy and self.separates_infancy(experience)
        return fit_apart(self.solve, experience) if separate and can_stand_apart(experience) else self.solve(experience)

    def _solve_each(self, experience: Experience, ages: int, crude: Floats) -> Floats:
        rates = np.full((len(crude), ages), np.nan)
        for row, sample in enumerate(crude):
            try:
                rates[row] = self._solve_with_reference(experience.with_crude(sample)).rate
            except GraduationError:
                continue  # The row stays NaN, and the caller counts it.
        return rates


@dataclass(frozen=True, kw_only=True)
class AlsoForSurfaces(Graduator):
    """A method for rates by age that has a counterpart for a surface.

    Args:
        period_smoothing: For a surface by year, how many times stiffer the trend over the years is than it would
            otherwise be. Above 1, recent years move the trend less.
    """

    period_smoothing: Annotated[float, Range(at_least=0.01, at_most=10_000)] = 1.0

    def fit(self, experience: Experience) -> Fit:
        if self.period_smoothing != 1:
            raise NotApplicable(
                f"{key('method.period_smoothing')} is for a surface by year, and these rates are by age alone. Leave "
                f"it out, or use {key('study')}=surface."
            )
        return super().fit(experience)


def tuning_advice(sentence: str) -> str:
    """Advice to change a method's settings. Where the user can give only its name, the advice is to change that."""
    return sentence if has_key("method.reference") else f"Use another {key('method')}."


def smoothing_chosen_by(criterion: object) -> str:
    """The subject of a sentence on the smoothing that was chosen."""
    return f"{key('method.smoothing')}={criterion}" if has_key("method.smoothing") else "The method"


def _about_amounts(experience: Experience) -> Notice:
    if experience.exposure_squared is None:
        basis = "their squares are not known, so the overdispersion is estimated from the scatter of the crude rates"
    else:
        basis = "their variance comes from the squared amounts"
    return Notice(
        "by_amounts",
        f"The rates are by amounts, and {basis}. They are as precise as rates from {experience.counts()[0].sum():,.0f} "
        "deaths of equal amount. Tests and warnings count in these effective deaths.",
    )


def _fit_ratio(solve: Callable[[Experience], Fit], experience: Experience) -> Fit:
    """Graduate actual against expected deaths, then multiply by the standard table."""
    assert experience.standard is not None
    if experience.grouped:
        raise NotApplicable(f"A standard table cannot be used with grouped ages. Set {key('method.reference')}=none.")
    # Relative to its geometric mean, the table leaves the ratios at a level that looks like a rate.
    shape = experience.standard / np.exp(np.log(experience.standard[experience.observed]).mean())
    weights = None if experience.weights is None else experience.weights * shape**2
    if not experience.has_deaths:
        ratios = Experience(experience.age, exposure_type="central", rate=experience.crude / shape, weights=weights)
    else:
        # Scaling both counts by 1/(1-q) gives a Poisson model the binomial variance.
        binomial = 1 / (1 - experience.pilot) if experience.exposure_type == "initial" else 1.0
        deaths, exposure = experience.counts()
        ratios = Experience(experience.age, deaths * binomial, exposure * shape * binomial, "central", weights=weights)
    inner = solve(ratios)

    def rescaled(refit: Refit) -> Refit:
        return lambda crude: refit(crude / shape) * shape

    note = "The method graduated the ratio to the standard table, times the table's geometric mean."
    return inner.replace(
        experience=experience,
        rate=inner.rate * shape,
        refit=rescaled(inner.refit),
        retune=inner.retune and rescaled(inner.retune),
        posterior=inner.posterior and MappedPosterior(inner.posterior, lambda ratios: ratios * shape),
        known_jacobian=None if inner.known_jacobian is None else shape[:, None] * inner.known_jacobian / shape,
        known_left_out=lambda: inner.left_out * shape,
        parameters={**inner.parameters, "reference": "ratio"},
        notes=(Notice("ratio_to_standard", note), *inner.notes),
        # These describe the ratios, and would be misread beside the rates.
        columns={},
        model=None,
    )
