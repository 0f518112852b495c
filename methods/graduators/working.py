"""The working scale of least-squares smoothers: transform, subtract any standard table, smooth, and undo both."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.special import expit, logit

from methods.arrays import Floats
from methods.columns import name_ages
from methods.errors import NotApplicable
from methods.experience import Experience
from methods.fit import Fit
from methods.notices import Notice, key
from methods.rates import force_of, rate_of

Scale = Literal["identity", "log", "logit", "force"]
Transform = Callable[[Floats], Floats]
TRY_A_SCALE = f"Try {key('method.scale')}=log (rates stay above 0), logit (and below 1)"
"""How a smoother's cure for impossible rates begins."""

# Each scale's function, its inverse and its derivative.
_SCALES: dict[str, tuple[Transform, Transform, Transform]] = {
    "identity": (lambda rate: rate, lambda y: y, np.ones_like),
    "log": (np.log, np.exp, lambda rate: 1 / rate),
    "logit": (logit, expit, lambda rate: 1 / (rate * (1 - rate))),
    "force": (force_of, rate_of, lambda rate: 1 / (1 - rate)),
}


@dataclass(frozen=True, eq=False)
class Working:
    """An experience as values `y` with `weights`, and the way back to rates.

    Where the scale is infinite at a rate of 0 or 1, half a death (or half a survivor) stands in.

    >>> deaths = [98, 113, 119, 136, 144, 163, 175, 198, 212, 237]
    >>> experience = Experience(age=range(60, 70), deaths=deaths, exposure=[10_000] * 10)
    >>> average_of_all_ages = np.full((10, 10), 0.1)
    >>> Working(experience, scale="log").fit(average_of_all_ages).rate[:2].round(4)
    array([0.0154, 0.0154])
    """

    experience: Experience
    scale: Scale = "identity"

    def __post_init__(self) -> None:
        experience = self.experience
        if self.scale in ("logit", "force") and experience.exposure_type == "central":
            raise NotApplicable(
                f"{key('method.scale')}={self.scale} is for probabilities, and these are central rates. Use log or "
                "identity."
            )
        if not experience.has_deaths and self._infinite.any():
            raise NotApplicable(
                f"{key('method.scale')}={self.scale} is infinite at {name_ages(experience.age[self._infinite])}, "
                f"where the rate is 0 or 1. Use {key('method.scale')}=identity, or leave those ages out with "
                f"{key('dataset.min_age')} and max_age."
            )
        if not np.isfinite(self.offset).all():
            raise NotApplicable(
                f"{key('method.scale')}={self.scale} is infinite where the standard rate is 1. Use log."
            )

    @cached_property
    def offset(self) -> Floats:
        """The standard table on this scale, or zeros."""
        standard = self.experience.standard
        with np.errstate(divide="ignore"):
            return np.zeros(len(self.experience)) if standard is None else _SCALES[self.scale][0](standard)

    @cached_property
    def y(self) -> Floats:
        """The values to smooth; 0 where unobserved."""
        return np.where(self.experience.observed, self.forward(self.experience.filled), 0.0)

    @cached_property
    def weights(self) -> Floats:
        """Inverse variances of `y`, by the delta method; 0 where unobserved."""
        if self.scale == "identity":
            return self.experience.precision
        return self.experience.precision / self.slope(self.experience.pilot) ** 2

    def forward(self, crude: Floats) -> Floats:
        """Crude rates (..., ages) on the working scale. Always finite."""
        return self.smooth_curve(crude if self.scale == "identity" else self._inside(crude))

    def smooth_curve(self, rate: Floats) -> Floats:
        """Rates that are strictly inside their range, such as a fitted curve, on the working scale."""
        y = _SCALES[self.scale][0](rate)
        return y if self.experience.standard is None else y - self.offset

    def back(self, smoothed: Floats) -> Floats:
        """Smoothed values (..., ages) as rates."""
        with np.errstate(over="ignore"):
            return _SCALES[self.scale][1](smoothed if self.experience.standard is None else smoothed + self.offset)

    def slope(self, rate: Floats) -> Floats:
        """Derivative of the working value with respect to the rate."""
        with np.errstate(divide="ignore"):
            return _SCALES[self.scale][2](rate)

    def fit(
        self,
        smoother: Floats | Transform,
        *,
        matrix: Floats | None = None,
        left_out: Floats | None = None,
        retune: Transform | None = None,
        warnings: tuple[str, ...] = (),
        **details: Any,
    ) -> Fit:
        """The `Fit` of a smoother of `y`.

        Args:
            smoother: A matrix with zero columns at unobserved ages, or a function of a batch (replicates, ages).
            matrix: For a function, the matrix that it applied to these data, if it is known.
            left_out: Exact leave-one-out values on the working scale. By default (ŷ - h·y) / (1 - h).
            retune: A function of a batch that chooses the smoothing afresh for each row.
            details: Other fields of `Fit`.
        """
        if isinstance(smoother, np.ndarray):
            matrix = applied = smoother
            details.setdefault("linear", self.scale == "identity")

            def smooth(y: Floats) -> Floats:
                return (applied @ y.T).T  # Each age's replicates end up adjacent, where sorting is fastest.
        else:
            smooth = smoother  # type: ignore[assignment]
        smoothed = smooth(self.y[None])[0]
        rate = self.back(smoothed)
        if matrix is not None:
            leverage = np.diagonal(matrix)
            if left_out is None:
                left_out = self.y - (self.y - smoothed) / np.maximum(1 - leverage, 1e-9)
            details |= {"known_jacobian": self.on_rates(matrix, rate), "known_dof": float(leverage.sum())}
        return Fit(
            experience=self.experience,
            rate=rate,
            refit=lambda crude: self.back(smooth(self.forward(crude))),
            retune=retune and (lambda crude: self.back(retune(self.forward(crude)))),
            known_left_out=None if left_out is None else self.back(left_out),
            warnings=warnings + self.warnings,
            **details,
        )

    def on_rates(self, matrix: Floats, rate: Floats) -> Floats:
        """A smoother matrix as a Jacobian of rates, linearised about the fit, where crude rates are expected to lie."""
        slope = self.slope(np.clip(rate, 1e-150, 1e150 if self.scale == "log" else 1 - 1e-12))
        return matrix * slope / slope[:, None]

    @property
    def warnings(self) -> tuple[str, ...]:
        """A warning if the scale could not take the data as they are."""
        if not self._infinite.any():
            return ()
        ages = self.experience.age[self._infinite]
        warning = Notice(
            "half_death",
            f"The {self.scale} scale is infinite at {name_ages(ages)}, so half a death or survivor stands in. With "
            f"sparse data this biases the rates: prefer {key('method')}=auto.",
            ages=ages,
        )
        return (warning,)

    @cached_property
    def _infinite(self) -> Any:
        crude = self.experience.crude
        return ((crude == 0) & (self.scale in ("log", "logit"))) | ((crude == 1) & (self.scale in ("logit", "force")))

    def _inside(self, crude: Floats) -> Floats:
        """Rates moved just inside the scale's domain. The data's own finite values are never moved."""
        experience = self.experience
        actual = np.where(experience.observed & ~self._infinite, experience.filled, 0.5)
        if experience.lives is None:
            low, high = actual / 10, (9 + actual) / 10
        else:
            half = 0.5 / np.maximum(experience.lives, 1)
            low, high = np.minimum(half, actual), np.maximum(1 - half, actual)
        return np.clip(crude, None if self.scale == "force" else low, None if self.scale == "log" else high)
