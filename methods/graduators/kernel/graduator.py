"""Kernel graduation (Gavin, Haberman and Verrall, 1994)."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np

from methods.arrays import Floats
from methods.columns import name_ages
from methods.errors import DegenerateFit, InvalidInput, NotApplicable
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import Graduator, tuning_advice
from methods.graduators.kernel.bandwidth import BandwidthSearch, Criterion, default_candidates
from methods.graduators.kernel.weights import Boundary, KernelName, KernelWeights
from methods.graduators.working import Scale, Working
from methods.notices import Collector, key
from methods.settings import Fraction, Positive, Range


@dataclass(frozen=True, kw_only=True)
class Kernel(Graduator):
    """A locally weighted mean, line or parabola.

    Args:
        bandwidth: In years of age; or chosen by leave-one-out cross-validation, unweighted (``cv``) or with inverse
            variances (``weighted_cv``); or the widest that passes the tests of fit (``tests``).
        candidates: The bandwidths to choose among, in place of a grid that suits the kernel.
        kernel: The shape of the weights.
        order: For the ``optimal`` kernel, the derivative whose square it minimises.
        estimator: ``nw`` (Nadaraya-Watson) weights ages by the kernel alone, ``ch`` (Copas-Haberman) by exposure too.
        degree: 0 for a local mean, 1 for a line, 2 for a parabola.
        scale: The scale on which rates are smoothed.
        boundary: The correction of a local mean near the first and last ages.
        sensitivity: Above 0, the bandwidth adapts: it is multiplied by (exposure / geometric mean) ** -sensitivity.

    >>> from methods import Experience
    >>> deaths = [98, 113, 119, 136, 144, 163, 175, 198, 212, 237]
    >>> experience = Experience(age=range(60, 70), deaths=deaths, exposure=[10_000] * 10)
    >>> Kernel(bandwidth=2, degree=1).fit(experience).rate[:3].round(4)
    array([0.0099, 0.011 , 0.0123])
    """

    name: ClassVar[str] = "kernel"
    default_reference: ClassVar[str] = "difference"
    cure: ClassVar[str] = (
        f"Negative weights cause this: change {key('method.bandwidth')}, or use {key('method.scale')}=log or logit."
    )

    bandwidth: Positive | Criterion = "cv"
    candidates: tuple[Positive, ...] | None = None
    kernel: KernelName = "normal"
    order: Annotated[int, Range(at_least=0, at_most=100)] = 1
    estimator: Literal["nw", "ch"] = "nw"
    degree: Literal[0, 1, 2] = 0
    scale: Scale = "identity"
    boundary: Boundary = "none"
    sensitivity: Fraction = 0.0

    def check(self) -> None:
        if self.candidates is not None and len(set(self.candidates)) < 2:
            raise InvalidInput(
                f"{key('method.candidates')} needs two bandwidths or more. For one, set {key('method.bandwidth')}."
            )
        if self.degree and self.boundary != "none":
            raise NotApplicable(
                f"{key('method.boundary')}={self.boundary} corrects a local mean; "
                f"{key('method.degree')}={self.degree} has no such bias to correct. Set one of them back to its "
                "default."
            )

    def weights(self, experience: Experience) -> KernelWeights:
        """The smoother for these ages and exposures, at any bandwidth."""
        age, observed = experience.age, experience.observed
        mass = (
            experience.counts(f"{key('method.estimator')}=ch")[1] if self.estimator == "ch" else observed.astype(float)
        )
        stretch: Floats | float = 1.0
        if self.sensitivity:
            log_exposure = np.log(experience.counts(key("method.sensitivity"))[1][observed])
            stretch = np.exp(-self.sensitivity * np.interp(age, age[observed], log_exposure - log_exposure.mean()))
        return KernelWeights(
            age=age,
            mass=mass,
            kernel=self.kernel,
            order=self.order,
            degree=self.degree,
            boundary=self.boundary,
            stretch=stretch,
        )

    def solve(self, experience: Experience) -> Fit:
        working, weights = Working(experience, self.scale), self.weights(experience)
        if not isinstance(self.bandwidth, str):
            return self._fit_at(self.bandwidth, working, weights)
        candidates = default_candidates(weights) if self.candidates is None else np.unique(self.candidates)
        search = BandwidthSearch(working, weights, candidates, self.bandwidth)
        bandwidth, curve, warnings = search.choose()
        fit = self._fit_at(bandwidth, working, weights)
        return fit.replace(
            parameters={"bandwidth": bandwidth},
            tuned=True,
            retune=None if self.bandwidth == "tests" else search.retune,
            tables={"tuning": curve},
            warnings=fit.warnings + warnings,
        )

    def _fit_at(self, bandwidth: float, working: Working, weights: KernelWeights) -> Fit:
        age, observed = weights.age, working.experience.observed
        matrix = weights.matrix(bandwidth)
        described = f"The {self.kernel} kernel at bandwidth {bandwidth:g}"
        if (undefined := np.isnan(matrix[:, 0])).any():
            cure = tuning_advice(f"Change {key('method.bandwidth')}, or use {key('method.kernel')}=normal.")
            raise DegenerateFit(
                f"{described} reaches too little data at {name_ages(age[undefined])}, or its negative weights "
                f"cancel the rest there. {cure}"
            )
        if np.abs(matrix - np.eye(age.size))[observed].max() < 1e-6:
            cure = tuning_advice(f"Use a wider {key('method.bandwidth')}.")
            raise DegenerateFit(f"{described} only returns the crude rates. {cure}")
        left_out = weights.matrix(bandwidth, leave_out=True) @ working.y
        found = Collector()
        if (alone := np.isnan(left_out) & observed).any():
            found.warn(
                "age_not_predicted",
                f"{described} cannot predict {name_ages(age[alone])} from the other ages, so cv_score uses the "
                "nearest observed age there. Consider another bandwidth.",
                ages=age[alone],
            )
            distance = np.where(observed & ~np.eye(age.size, dtype=bool), np.abs(age - age[:, None]), np.inf)
            left_out = np.where(alone, working.y[distance.argmin(axis=1)], left_out)
        # The pilot's derivatives stand in for the truth's: the kernel fit's own flatten near the ends.
        pilot = working.smooth_curve(working.experience.pilot)
        slope = np.gradient(pilot, age, edge_order=2)
        bias = weights.bias(matrix, slope, np.gradient(slope, age, edge_order=2))
        columns = {"approximate_bias": bias / working.slope(working.experience.pilot)}
        if self.sensitivity:
            columns["local_bandwidth"] = bandwidth * np.asarray(weights.stretch)
        return working.fit(matrix, left_out=np.nan_to_num(left_out), columns=columns, warnings=tuple(found.warnings))
