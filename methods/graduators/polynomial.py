"""Weighted polynomial regression, with the degree chosen by leave-one-out cross-validation."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.errors import NotApplicable
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import Graduator
from methods.graduators.working import TRY_A_SCALE, Scale, Working
from methods.notices import Notice, key
from methods.settings import Range

_HIGHEST_DEGREE = 40
_HIGHEST_TABULATED = 6
"""Above this degree, the coefficients of powers of age cancel too heavily to be of use."""


@dataclass(frozen=True, kw_only=True)
class Polynomial(Graduator):
    """A polynomial in age, fitted by least squares weighted by the inverse variances.

    Args:
        degree: A whole number, or ``cv`` for the degree with the least weighted leave-one-out error.
        scale: The scale on which the polynomial is fitted.

    >>> from methods import Experience
    >>> deaths = [98, 113, 119, 136, 144, 163, 175, 198, 212, 237]
    >>> experience = Experience(age=range(60, 70), deaths=deaths, exposure=[10_000] * 10)
    >>> Polynomial(degree=1, scale="log").fit(experience).rate[:3].round(4)
    array([0.01  , 0.011 , 0.0121])
    """

    name: ClassVar[str] = "polynomial"
    default_reference: ClassVar[str] = "difference"
    cure: ClassVar[str] = f"{TRY_A_SCALE}, or another {key('method.degree')}."

    degree: Annotated[int, Range(at_least=0, at_most=_HIGHEST_DEGREE)] | Literal["cv"] = "cv"
    scale: Scale = "identity"

    def solve(self, experience: Experience) -> Fit:
        working = Working(experience, self.scale)
        most = int(experience.observed.sum()) - 2
        if self.degree == "cv":
            return _cross_validated(working, _Basis(working, min(most, _HIGHEST_DEGREE)))
        if self.degree > most:
            raise NotApplicable(
                f"{key('method.degree')}={self.degree} leaves nothing to smooth with data at {most + 2} ages. Use a "
                f"degree of {most} or less."
            )
        matrix = _Basis(working, self.degree).matrix(self.degree)
        return working.fit(matrix, tables=_coefficients(working, matrix, self.degree))


class _Basis:
    """Polynomials of degree 0 upward, orthonormal under the weights. Powers of age would lose every digit."""

    def __init__(self, working: Working, highest: int) -> None:
        age = working.experience.age
        self.weights = working.weights
        self.values = np.empty((highest + 1, age.size))
        polynomial = np.ones_like(age)
        for degree in range(highest + 1):
            lower = self.values[:degree]
            for _ in range(2):  # The second pass removes what rounding left of the lower degrees.
                polynomial = polynomial - (lower @ (self.weights * polynomial)) @ lower
            self.values[degree] = polynomial / np.sqrt(self.weights @ polynomial**2)
            polynomial = self.values[degree] * (age - age.mean())

    def matrix(self, degree: int) -> Floats:
        """The hat matrix."""
        return self.values[: degree + 1].T @ (self.values[: degree + 1] * self.weights)

    def scores(self, y: Floats) -> Floats:
        """Cross-validation scores (curves, degrees), up to the last degree that no single age dictates."""
        slack = 1 - np.cumsum(self.values**2, axis=0) * self.weights
        usable = max(1, int((slack.min(axis=1) > 1e-9).sum()))
        coefficients = y @ (self.values * self.weights).T
        residual, scores = y.copy(), np.empty((len(y), usable))
        for degree in range(usable):
            residual -= coefficients[:, degree, None] * self.values[degree]
            scores[:, degree] = residual**2 @ (self.weights / np.maximum(slack[degree], 1e-9) ** 2)
        return scores / np.count_nonzero(self.weights)

    def retune(self, y: Floats) -> Floats:
        """Curves (curves, ages), each fitted at its own best degree."""
        kept = np.arange(len(self.values)) <= self.scores(y).argmin(axis=1)[:, None]
        return (y @ (self.values * self.weights).T * kept) @ self.values


def _cross_validated(working: Working, basis: _Basis) -> Fit:
    scores = basis.scores(working.y[None])[0]
    degree, degrees = int(scores.argmin()), np.arange(scores.size)
    matrix = basis.matrix(degree)
    at_edge = Notice(
        "tuning_at_edge",
        f"Cross-validation chose degree {degree}, the highest it can try. Compare the fit with {key('method')}=spline.",
    )
    return working.fit(
        matrix,
        retune=basis.retune,
        tuned=True,
        parameters={"degree": degree},
        tables={
            "tuning": pd.DataFrame({"degree": degrees, "score": scores, "chosen": degrees == degree}),
            **_coefficients(working, matrix, degree),
        },
        warnings=(at_edge,) if degree == degrees[-1] else (),
    )


def _coefficients(working: Working, matrix: Floats, degree: int) -> dict[str, pd.DataFrame]:
    if degree > _HIGHEST_TABULATED:
        return {}
    coefficient = np.polynomial.Polynomial.fit(working.experience.age, matrix @ working.y, degree).convert().coef
    return {"polynomial": pd.DataFrame({"power": np.arange(coefficient.size), "coefficient": coefficient})}
