"""A law's fitted parameters: their standard errors, the warnings about them, and the `Fit` that they give."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from methods.arrays import Floats, Mask
from methods.fit import Fit
from methods.graduators.base import tuning_advice
from methods.graduators.laws.problem import Problem
from methods.graduators.laws.solver import Solution
from methods.notices import Notice, key
from methods.sampling.scatter import MOST_FROM_DUPLICATES, Scatter

_SINGULAR = 1e-11
"""Directions with less information than this, once each parameter's own is scaled to 1, are not determined."""
_MISFIT = 1e-3
_OWN_PARAMETER = 0.99
"""A row with more leverage than this has a parameter to itself, as age 0 has in a law of the whole lifespan."""
_CONVENTIONS = {
    "initial": "q(x) = 1 - exp(-H(x))",
    "central": "m(x) = H(x)",
}


@dataclass(frozen=True, eq=False)
class Estimate:
    """A point of a problem, as a rule its optimum. This is the `model` of a law's `Fit`."""

    problem: Problem
    point: Floats
    starts: Floats
    """The points from which the search set out."""

    @cached_property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter in the law's formula."""
        return {name: float(value) for name, value in self.problem.law.named(self.problem.values(self.point)).items()}

    @cached_property
    def loss(self) -> float:
        """The loss against the experience."""
        return float(self.problem.objective(self.point[None], self._crude)[0][0])

    def refit(self, crude: Floats, *, afresh: bool = False) -> Solution:
        """Fits to other crude rates (batch, rows). Each starts here, and if `afresh` at the original starts too."""
        return self.problem.solve(crude, np.vstack([self.point, self.starts]) if afresh else self.point[None])

    def fit(self) -> Fit:
        """The graduation."""
        problem, experience = self.problem, self.problem.experience
        with np.errstate(all="ignore"):
            rate, slopes = problem.curve(self.point[None], problem.age)
        jacobian = np.zeros((problem.age.size, len(experience)))
        jacobian[:, experience.observed] = slopes[0].T @ self._inverse[0] @ self._weighted_slopes
        fit = Fit(
            experience=experience,
            rate=rate[0],
            refit=lambda crude: problem.rates(self.refit(crude)),
            retune=lambda crude: problem.rates(self.refit(crude, afresh=True)),
            parameters=self.parameters,
            known_jacobian=jacobian,
            known_dof=float(self._count),
            known_left_out=lambda: self._left_out(jacobian),
            output_age=None if problem.to_rows is None else problem.age,
            to_rows=problem.to_rows,
            tables={"law": self.table},
            metrics={"loss": self.loss},
            notes=tuple(self._notes()),
            judges_own_fit=True,
            model=self,
        )
        return fit.replace(warnings=tuple(self._warnings(fit)))

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each parameter with its standard error from the expected information, or the reason why it has none."""
        problem = self.problem
        inverse, undetermined = self._inverse
        covariance = inverse * self._dispersion
        lower, upper = problem.bounds
        # Where a standard error spans all that is allowed, the bounds say more about the parameter than the data do.
        undetermined = ~self._at_bound & (undetermined | (np.diagonal(covariance) > (upper - lower) ** 2))
        flags = {"fixed": lower == upper, "on a bound": self._at_bound, "unidentified": undetermined}
        status = dict(zip(problem.names, np.select(list(flags.values()), list(flags), "free"), strict=True))
        chain = np.where(problem.logged, problem.values(self.point), 1.0)
        # Each named value is affine in the estimated ones: it is one of them, or a remainder such as Carriere's psi1.
        corners = problem.law.named(np.vstack([np.zeros(chain.size), np.eye(chain.size)]))
        rows = []
        for name, value in self.parameters.items():
            slope = (corners[name][1:] - corners[name][0]) * chain
            state = str(status.get(name, "unidentified" if undetermined[slope != 0].any() else "free"))
            rows.append((name, value, np.sqrt(slope @ covariance @ slope) if state == "free" else np.nan, state))
        return pd.DataFrame(rows, columns=["parameter", "estimate", "standard_error", "status"])

    def _left_out(self, jacobian: Floats) -> Floats:
        """Each row's rate from a refit without it.

        Where the other rows cannot predict it the refit is arbitrary. There, and where a refit fails, the crude rate
        of the nearest ordinary row stands in.
        """
        problem, experience = self.problem, self.problem.experience
        to_rows, own = problem.to_rows, np.eye(len(experience), dtype=bool)
        rates = problem.rates(problem.solve(np.broadcast_to(experience.filled, own.shape), self.point[None], ~own))
        predicted = np.diagonal(rates if to_rows is None else rates @ to_rows.T)
        ordinary = ~self._unpredictable(np.diagonal(jacobian if to_rows is None else to_rows @ jacobian))
        distance = np.where(
            experience.observed & ordinary & ~own, abs(experience.age - experience.age[:, None]), np.inf
        )
        return np.where(ordinary & ~np.isnan(predicted), predicted, experience.filled[distance.argmin(axis=1)])

    def _unpredictable(self, leverage: Floats) -> Mask:
        """Rows with a parameter to themselves, or most of one and a prediction smaller than its standard error."""
        problem, observed = self.problem, self.problem.experience.observed
        fitted = problem.expected(self.point[None])[0]
        weight = problem.loss.terms(fitted, self._crude, problem.loss.size)[1]
        vague = np.zeros(observed.size, dtype=bool)
        vague[observed] = leverage[observed] * self._dispersion > (1 - leverage[observed]) * (weight * fitted**2)[0]
        return (leverage > _OWN_PARAMETER) | (vague & (leverage > 0.5))

    @property
    def _dispersion(self) -> float:
        return 1.0 if self.problem.loss.is_deviance else self.loss / self._residual_dof

    @cached_property
    def _crude(self) -> Floats:
        experience = self.problem.experience
        return experience.filled[None, experience.observed]

    @cached_property
    def _at_bound(self) -> Mask:
        lower, upper = self.problem.bounds
        return (self.point <= lower) | (self.point >= upper)

    @property
    def _count(self) -> int:
        """Parameters that were estimated. One that ended on a bound was estimated too."""
        return int((self.problem.bounds[0] < self.problem.bounds[1]).sum())

    @property
    def _residual_dof(self) -> int:
        return self._crude.size - self._count

    @cached_property
    def _weighted_slopes(self) -> Floats:
        fitted, slopes = self.problem.expected(self.point[None])
        return slopes[0] * self.problem.loss.terms(fitted, self._crude, self.problem.loss.size)[1]

    @cached_property
    def _inverse(self) -> tuple[Floats, Mask]:
        """The pseudo-inverse of the information in the parameters off their bounds, and which it leaves open."""
        information = self.problem.objective(self.point[None], self._crude)[2][0]
        own = np.diagonal(information)
        unit = np.divide(1, np.sqrt(own), out=np.zeros(own.size), where=~self._at_bound & (own > 1e-200))
        size, direction = np.linalg.eigh(information * unit[:, None] * unit)
        known = size > _SINGULAR
        inverse = (direction[:, known] / size[known]) @ direction[:, known].T
        return inverse * unit[:, None] * unit, (direction[:, ~known] ** 2).sum(axis=1) > 1e-6

    def _serial_correlation(self) -> float:
        """Least squares has no scale by which to judge misfit, but misfit shows as runs. 0 for a perfect fit."""
        fitted = self.problem.expected(self.point[None])[0]
        terms = self.problem.loss.terms(fitted, self._crude, self.problem.loss.size)[0]
        residual = (np.sign(self._crude - fitted) * np.sqrt(terms))[0]
        return float(residual[1:] @ residual[:-1] / (self.loss + 1e10 * self.problem.negligible))

    def _notes(self) -> Iterator[Notice]:
        problem = self.problem
        values = ", ".join(f"{name} = {value:.12g}" for name, value in self.parameters.items())
        yield Notice("law_formula", f"{problem.law.name}: {problem.law.formula}, with {values}.")
        yield Notice(
            "law_formula",
            f"{_CONVENTIONS[problem.experience.exposure_type]}, where H(x) is the force of mortality integrated from "
            f"exact age x to x + 1. The fit minimises {problem.loss.description}.",
        )

    def _warnings(self, fit: Fit) -> Iterator[Notice]:
        problem, table, name = self.problem, self.table, self.problem.law.name
        if (bound := table[table["status"] == "on a bound"]).size:
            listed = ", ".join(f"{row.parameter} = {row.estimate:.6g}" for row in bound.itertuples())
            yield Notice(
                "parameter_on_bound",
                f"The {name} fit ends on a bound at {listed}. The other standard errors take that as known. A law "
                "with other terms may suit these data better.",
            )
        if (vague := table[table["status"] == "unidentified"]).size:
            yield Notice(
                "parameter_not_determined",
                f"These data do not determine {', '.join(vague['parameter'])} of the {name} law: other values fit as "
                "well. Do not interpret those parameters or extrapolate the curve; a simpler law would do.",
            )
        if problem.loss.is_deviance and chdtrc(self._residual_dof, self.loss) < _MISFIT:
            yield self._excess_deviance(fit)
        if not problem.loss.is_deviance and (correlation := self._serial_correlation()) > 4 / np.sqrt(self._crude.size):
            yield Notice(
                "law_does_not_fit",
                f"The rates depart from the {name} law in long runs (neighbouring residuals have correlation "
                f"{correlation:.2f}). Standard errors and intervals assume independent errors, and leave that out.",
            )
        if problem.loss.is_deviance and problem.experience.weights is not None:
            cure = tuning_advice(f"To fit with them, set {key('method.loss')}=weighted.")
            yield Notice("weights_ignored", f"The likelihood ignores the data's weights. {cure}")

    def _excess_deviance(self, fit: Fit) -> Notice:
        """The deviance is beyond chance. Either the law is wrong, or the deaths are overdispersed about it."""
        name, factor = self.problem.law.name, self.loss / self._residual_dof
        deviance = f"the deviance is {self.loss:,.1f} on {self._residual_dof} degrees of freedom"
        if factor > MOST_FROM_DUPLICATES or Scatter.of(fit).has_pattern:
            return Notice(
                "law_does_not_fit",
                f"The {name} law does not fit: {deviance}. Standard errors and intervals assume that it does, so "
                f"they are too narrow. Use another law, fewer ages, or {key('method')}=auto.",
            )
        return Notice(
            "law_errors_too_small",
            f"The deaths vary {factor:.1f} times as much about the {name} law as chance explains: {deviance}. "
            "Duplicate policies would do that: if so, multiply the standard errors in the law's table by "
            f"{np.sqrt(factor):.1f}. If the residuals show a pattern by age, use another law.",
        )
