"""What a law's fit minimises.

Each loss takes fitted and crude rates (batch, rows) and the rows' sizes. It returns each row's loss and a
weight w, such that the derivative of the loss is 2·w·(fitted - crude) and its expected curvature 2·w.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from methods.arrays import Floats
from methods.columns import name_ages
from methods.errors import NotApplicable
from methods.experience import Experience
from methods.notices import key

LossName = Literal["auto", "likelihood", "relative", "weighted"]

_TOLERABLE_BIAS = 0.01


@dataclass(frozen=True, eq=False)
class Loss:
    """A loss, with the sizes of one experience's observed rows."""

    terms: Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]
    size: Floats
    description: str
    is_deviance: bool = False


def choose_loss(name: LossName, experience: Experience, for_rates: LossName) -> Loss:
    """The named loss. ``auto`` is the likelihood, or `for_rates` if they are smooth already and have no weights."""
    observed, zero = experience.observed, experience.crude == 0
    if name == "auto":
        name = _automatic(experience, for_rates)
    if name == "likelihood":
        exposure = experience.effective_counts(f"{key('method.loss')}=likelihood")[1][observed]
        if experience.exposure_type == "initial":
            return Loss(_binomial, exposure, "the binomial deviance", is_deviance=True)
        return Loss(_poisson, exposure, "the Poisson deviance", is_deviance=True)
    if name == "weighted":
        weight = "the inverse variance" if experience.has_deaths else "the inverse variance that their scatter shows"
        weight = weight if experience.weights is None else "the data's own"
        description = f"the sum of weight * (rate - crude)^2, where the weight is {weight}"
        return Loss(_weighted, experience.precision[observed], description)
    if zero.any():
        raise NotApplicable(
            f"{key('method.loss')}=relative divides by the crude rate, which is 0 at "
            f"{name_ages(experience.age[zero])}. Use {key('method.loss')}=auto, or leave those ages out."
        )
    return Loss(_relative, np.ones(observed.sum()), "the sum of (1 - rate / crude)^2")


def _automatic(experience: Experience, for_rates: LossName) -> LossName:
    if experience.has_deaths:
        return "likelihood"
    # Relative errors put a curve too low by twice their variance, which is about 2 / deaths.
    noisy = (experience.crude == 0).any() or np.mean(2 / experience.notional_deaths) > _TOLERABLE_BIAS
    return "weighted" if noisy or experience.weights is not None else for_rates


def _poisson(fitted: Floats, crude: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    return 2 * exposure * _divergence(crude, fitted), exposure / fitted


def _binomial(fitted: Floats, crude: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    survival = np.maximum(1 - fitted, 1e-16)
    divergence = _divergence(crude, fitted) + _divergence(1 - crude, survival)
    return 2 * exposure * divergence, exposure / (fitted * survival)


def _relative(fitted: Floats, crude: Floats, _: Floats) -> tuple[Floats, Floats]:
    weight = 1 / crude**2
    return weight * (fitted - crude) ** 2, weight


def _weighted(fitted: Floats, crude: Floats, weight: Floats) -> tuple[Floats, Floats]:
    return weight * (fitted - crude) ** 2, weight


def _divergence(actual: Floats, expected: Floats) -> Floats:
    """a·ln(a/e) - (a - e), written so that it keeps its digits when the two are close."""
    gap = actual - expected
    return actual * np.log1p(np.maximum(gap / expected, -1 + 1e-16)) - gap
