"""What the parametric laws share."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from methods.arrays import Floats
from methods.columns import name_ages
from methods.errors import DegenerateFit, InvalidInput, NotApplicable, NotConverged
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import Graduator, tuning_advice
from methods.graduators.grouped import ungroup
from methods.graduators.laws.estimate import Estimate
from methods.graduators.laws.losses import LossName, choose_loss
from methods.graduators.laws.problem import Hazard, Parameter, Problem
from methods.graduators.laws.starts import Sketch
from methods.rates import ExposureType, rate_of
from methods.settings import checked


@dataclass(frozen=True, kw_only=True)
class Law(Graduator):
    """A formula for mortality with a few parameters.

    A law gives H(x), the force of mortality integrated from exact age x to x + 1. Then q = 1 - exp(-H) and m = H.

    Args:
        loss: The binomial or Poisson ``likelihood``; squared ``relative`` errors; or ``weighted`` squared errors.
            ``auto`` is the likelihood, or `loss_for_rates` for rates alone.
    """

    default_reference: ClassVar[str] = "none"
    handles_groups: ClassVar[bool] = True
    cure: ClassVar[str] = "Use a law with fewer parameters, or fewer ages."
    loss_for_rates: ClassVar[LossName] = "weighted"
    """Relative errors favour the rates that are low by chance, and fail on any replicate that has a zero."""

    loss: LossName = "auto"

    @property
    @abstractmethod
    def formula(self) -> str:
        """The law as the documentation prints it."""

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters to be estimated."""

    @property
    def optional_terms(self) -> Mapping[str, str]:
        """The parts that the law can do without, each with the parameter that removes it by being 0."""
        return {}

    @abstractmethod
    def hazard(self, values: Floats, age: Floats) -> Hazard:
        """H and its derivatives, for values shaped (parameters, batch, 1)."""

    @abstractmethod
    def starts(self, sketch: Sketch) -> list[list[float]]:
        """Sets of values from which to search."""

    def named(self, values: Floats) -> dict[str, Floats]:
        """Values (..., parameters) under the names in the formula."""
        return {parameter.name: values[..., index] for index, parameter in enumerate(self.parameters)}

    def vector(self, parameters: Mapping[str, float]) -> Floats:
        """The inverse of `named` for one set of values, refusing wrong names and values that have no meaning."""
        names = list(self.named(np.zeros(len(self.parameters))))
        if set(parameters) != set(names):
            given = ", ".join(map(str, parameters)) or "none"
            raise InvalidInput(
                f"The {self.name} law has parameters {', '.join(names)}, but was given {given}. It is {self.formula}."
            )
        values = {name: checked(f"The {self.name} parameter {name}", parameters[name], float) for name in names}
        for parameter in self.parameters:
            if parameter.logged and values[parameter.name] <= 0:
                raise InvalidInput(f"The {self.name} parameter {parameter.name} must be above 0. It is {self.formula}.")
        return np.array([values[parameter.name] for parameter in self.parameters])

    def rates(self, parameters: Mapping[str, float], age: ArrayLike, exposure_type: ExposureType = "initial") -> Floats:
        """The law's q (``initial``) or m (``central``) for the year that starts at each age."""
        ages = np.atleast_1d(np.asarray(age, dtype=float))
        with np.errstate(all="ignore"):
            hazard = self.hazard(self.vector(parameters)[:, None, None], ages)[0][0]
        impossible = ~(np.isfinite(hazard) & (hazard >= 0))
        if impossible.any():
            raise InvalidInput(
                f"With these parameters the {self.name} law has a negative or undefined force of mortality at "
                f"{name_ages(ages[impossible])}. Check them against {self.formula}."
            )
        return rate_of(hazard, checked("exposure_type", exposure_type, ExposureType))

    def problem(self, experience: Experience) -> Problem:
        """This law against these data."""
        rows, count = experience.observed.sum(), sum(p.lower < p.upper for p in self.parameters)
        if rows <= count:
            raise NotApplicable(
                f"The {self.name} law has {count} parameters, and there are data at only {rows} ages. "
                "Use more ages, or a law with fewer parameters."
            )
        crude = experience.crude[experience.observed]
        if (crude == 0).all() or (crude == experience.limit).all():
            raise DegenerateFit(f"Every crude rate is {crude[0]:g}, so no {self.name} curve fits best. Use more data.")
        loss = choose_loss(self.loss, experience, self.loss_for_rates)
        if not experience.grouped:
            return Problem(self, experience, loss, self.parameters, experience.age)
        single = ungroup(experience)
        return Problem(self, experience, loss, self.parameters, single.age, single.to_rows)

    def starting_points(self, problem: Problem) -> Floats:
        """`starts`, brought within the problem's bounds."""
        lower, upper = problem.limits
        return problem.point(np.clip(self.starts(Sketch(problem.experience)), lower, upper))

    def solve(self, experience: Experience) -> Fit:
        problem = self.problem(experience)
        starts = self.starting_points(problem)
        solution = problem.solve(experience.filled[None], starts)
        if not solution.converged[0]:
            raise NotConverged(
                f"The {self.name} law did not converge: the best search stopped at a loss of {solution.loss[0]:.6g} "
                "without reaching a minimum, as when parameters drift without limit or a rate falls to 0. "
                f"{tuning_advice(self.cure)}"
            )
        return Estimate(problem, solution.point[0], starts).fit()
