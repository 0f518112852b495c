"""The graduator's settings, and the assembly of its fit. docs/methods/auto.md has the model."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

from methods.errors import NotApplicable
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.auto.averaging import average
from methods.graduators.auto.catalogue import priors_for
from methods.graduators.auto.correlation import UNKNOWN
from methods.graduators.auto.description import described, with_correlation_found
from methods.graduators.auto.likelihood import Likelihood
from methods.graduators.auto.mixture import Mixture
from methods.graduators.auto.noise import first_noise, noise_by_age
from methods.graduators.auto.response import Response
from methods.graduators.base import AlsoForSurfaces
from methods.graduators.grouped import ungroup
from methods.notices import key
from methods.settings import Overdispersion, Range

_ROWS_FOR_NOISE = 20
"""Fewer residuals than this cannot show how the noise of rates alone varies with age."""


@dataclass(frozen=True, kw_only=True)
class Auto(AlsoForSurfaces):
    """Bayesian graduation that needs no tuning: an average over many priors, each weighted by its evidence.

    Args:
        shape: ``auto`` lets the evidence choose between the shape of human mortality and no shape; ``free`` assumes
            only that the curve is smooth.
        shocks: Whether the curve may spike or step at an age where the data insist.
        overdispersion: The variance of deaths as a multiple of the model's, or ``estimate`` to average over it. For
            rates alone the noise is always estimated.
        correlation: Between the deviations of neighbouring ages from the curve, or ``estimate`` to average over it.
            That of ages k rows apart is its k-th power.

    Lapses by policy year, with a shock where a level premium ends:

    >>> from methods import Experience
    >>> lapses = [510, 420, 365, 330, 290, 285, 262, 255, 247, 1040, 251, 238, 244, 229, 236]
    >>> fit = Auto().fit(Experience(age=range(1, 16), deaths=lapses, exposure=[5000] * 15))
    >>> fit.parameters["shocks"]
    '10'
    >>> fit.rate[8:11].round(2)
    array([0.05, 0.21, 0.05])
    >>> lower, upper = fit.posterior.bounds(0.95)
    >>> print(f"{lower[9]:.2f} to {upper[9]:.2f}")
    0.20 to 0.22
    """

    name: ClassVar[str] = "auto"
    default_interval: ClassVar[str] = "posterior"
    handles_groups: ClassVar[bool] = True
    cure: ClassVar[str] = f"Check the data at those ages, or set {key('method.reference')}=none."

    shape: Literal["auto", "free"] = "auto"
    shocks: bool = True
    overdispersion: Overdispersion = "estimate"
    correlation: Annotated[float, Range(at_least=-0.5, at_most=0.9)] | Literal["estimate"] = 0.0

    def solve(self, experience: Experience) -> Fit:
        likelihood = _likelihood_of(experience)
        if not experience.has_deaths and experience.weights is None:
            likelihood = replace(likelihood, noise=first_noise(experience))
            if likelihood.crude.size >= _ROWS_FOR_NOISE:
                _, response = self._infer(likelihood)
                likelihood = replace(likelihood, noise=noise_by_age(response))
        posterior, response = self._infer(likelihood)
        rate = likelihood.rate(posterior.centre)
        left_out = rate.copy() if likelihood.to_rows is None else likelihood.to_rows @ rate
        left_out[experience.observed] = response.left_out
        fit = Fit(
            experience=experience,
            rate=rate,
            refit=response.refit,
            tuned=True,
            posterior=posterior,
            known_jacobian=response.jacobian,
            known_dof=float(response.leverage.sum()),
            known_left_out=left_out,
            output_age=likelihood.age if experience.grouped else None,
            to_rows=likelihood.to_rows,
        )
        fit = described(fit, posterior, response.expansion, shocks=self._seeks_shocks(experience))
        if self.correlation == "estimate":
            return with_correlation_found(fit, posterior)
        return fit.replace(parameters={**fit.parameters, "correlation": self.correlation}) if self.correlation else fit

    def _seeks_shocks(self, experience: Experience) -> bool:
        # A spike or step inside a group of ages could not be placed.
        return self.shocks and experience.single_ages

    def _infer(self, likelihood: Likelihood) -> tuple[Mixture, Response]:
        experience = likelihood.experience
        given = experience.has_deaths and self.overdispersion != "estimate"
        dispersion = float(self.overdispersion) if given else None
        priors = priors_for(likelihood, mortality=self.shape == "auto")
        correlations = UNKNOWN if self.correlation == "estimate" else {self.correlation: 1.0}
        parts = average(
            likelihood, priors, dispersion, shocks=self._seeks_shocks(experience), correlations=correlations
        )
        posterior = Mixture(parts, likelihood.rate)
        return posterior, Response(posterior)


def _likelihood_of(experience: Experience) -> Likelihood:
    if experience.grouped:
        single = ungroup(experience)
        likelihood = Likelihood(experience, single.age, single.to_rows)
    else:
        likelihood = Likelihood(experience, experience.age)
    if not likelihood.counted and not likelihood.crude.any():
        raise NotApplicable(
            "Every rate is 0, so method=auto cannot tell how noisy they are. Give deaths and exposure, no weights."
        )
    return likelihood
