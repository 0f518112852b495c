"""Carriere's mixture of extreme-value distributions, as fitted by Ostaszewski and Rempala (2000)."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.graduators.laws.base import Law
from methods.graduators.laws.losses import LossName
from methods.graduators.laws.problem import Hazard, Parameter
from methods.graduators.laws.starts import Sketch
from methods.notices import key

ComponentName = Literal["gompertz", "inverse_gompertz", "weibull", "inverse_weibull"]
Survival = tuple[Floats, Floats, Floats]
"""A survival function, and its derivatives by ln m and ln σ."""

_EXPONENT = 600.0
"""exp(-exp(z)) is 0 long before this, and capping z keeps its derivative from being inf times 0."""


def _gompertz(m: Floats, sigma: Floats, x: Floats) -> Survival:
    z, z0 = np.minimum((x - m) / sigma, _EXPONENT), -m / sigma
    u, u0 = np.exp(z), np.exp(z0)
    survival = np.exp(u0 - u)
    return survival, survival * (u0 - u) * z0, survival * (u * z - u0 * z0)


def _inverse_gompertz(m: Floats, sigma: Floats, x: Floats) -> Survival:
    z, z0 = np.minimum((m - x) / sigma, _EXPONENT), np.minimum(m / sigma, _EXPONENT)
    u, u0 = np.exp(z), np.exp(z0)
    total = -np.expm1(-u0)
    survival = -np.expm1(-u) / total
    density, at_birth = u * np.exp(-u) / total, survival * (u0 * np.exp(-u0) / total)
    return survival, (density - at_birth) * z0, at_birth * z0 - density * z


def _weibull(m: Floats, sigma: Floats, x: Floats) -> Survival:
    z, u = _power(m, sigma, x, 1)
    survival = np.exp(-u * (x > 0))
    density = u * survival * (x > 0)
    return survival, density * (m / sigma - z), density * z


def _inverse_weibull(m: Floats, sigma: Floats, x: Floats) -> Survival:
    z, u = _power(m, sigma, x, -1)
    density = u * np.exp(-u) * (x > 0)
    return np.where(x > 0, -np.expm1(-u), 1.0), density * (m / sigma + z), -density * z


def _power(m: Floats, sigma: Floats, x: Floats, sign: int) -> tuple[Floats, Floats]:
    """The logarithm of (x/m)^(±m/σ), and itself. The caller replaces what it gives at age 0."""
    z = np.minimum(sign * m / sigma * (np.log(np.where(x > 0, x, 1)) - np.log(m)), _EXPONENT)
    return z, np.exp(z)


class _Component(NamedTuple):
    number: int
    survival: Callable[[Floats, Floats, Floats], Survival]
    formula: str
    m: tuple[float, float]
    sigma: tuple[float, float]
    starts: tuple[tuple[float, float, float], ...]
    """m, σ and ψ. The first is the paper's Table 1."""


_COMPONENTS = {
    "gompertz": _Component(
        1, _gompertz, "exp(exp(-m1/sigma1) - exp((x - m1)/sigma1))", (60, 100), (3, 20), ((80.73, 11.26, 0.944),)
    ),
    "inverse_gompertz": _Component(
        2,
        _inverse_gompertz,
        "(1 - exp(-exp((m2 - x)/sigma2))) / (1 - exp(-exp(m2/sigma2)))",
        (25, 60),
        (3, 20),
        ((42.60, 14.44, 0.020), (28, 5, 0.01), (40, 4, 0.005), (57, 7, 0.03)),
    ),
    "weibull": _Component(
        3, _weibull, "exp(-(x/m3)^(m3/sigma3))", (0.01, 5), (0.1, 20), ((0.30, 1.30, 0.013), (3, 8, 0.03), (5, 5, 0.01))
    ),
    "inverse_weibull": _Component(
        4,
        _inverse_weibull,
        "1 - exp(-(x/m4)^(-m4/sigma4))",
        (15, 30),
        (3, 20),
        ((23.65, 7.91, 0.023), (18, 3.5, 0.005), (28, 15, 0.03)),
    ),
}
_HEAVIEST = 0.2


@dataclass(frozen=True, kw_only=True)
class Carriere(Law):
    """A mixture of up to four survival functions. The weight of the lowest-numbered is what the others leave.

    Args:
        components: Those in the mixture.
        start: Search from ``several`` points, or from the ``paper``'s Table 1 alone.
        bounds: The lowest and highest value of any parameter, in place of the defaults. Equal ones fix it.

    >>> parameters = {"m1": 80.7, "sigma1": 11.3, "psi1": 0.987, "m3": 0.3, "sigma3": 1.3, "psi3": 0.013}
    >>> Carriere(components=("gompertz", "weibull")).rates(parameters, age=[0, 70]).round(4)
    array([0.0096, 0.0352])
    """

    name: ClassVar[str] = "carriere"
    cure: ClassVar[str] = f"Use fewer {key('method.components')}, or narrower {key('method.bounds')}."
    loss_for_rates: ClassVar[LossName] = "relative"

    components: tuple[ComponentName, ...] = ("gompertz", "inverse_gompertz", "weibull", "inverse_weibull")
    start: Literal["several", "paper"] = "several"
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)

    def check(self) -> None:
        if not self.components or len(set(self.components)) < len(self.components):
            raise InvalidInput(
                f"{key('method.components')} must list one or more of {', '.join(_COMPONENTS)}, each once."
            )
        known = {parameter.name: parameter for parameter in self.parameters}
        for name, (lower, upper) in self.bounds.items():
            if name not in known:
                raise InvalidInput(
                    f"{key('method.bounds')}.{name} is not an estimated parameter: use {', '.join(known)}."
                )
            if not 0 <= lower <= upper or (lower == 0 and known[name].logged):
                least = "above 0" if known[name].logged else "0 or more"
                raise InvalidInput(f"{key('method.bounds')}.{name} must be [lowest, highest], both {least}.")
        if sum(known[weight].upper for weight in self.optional_terms.values()) > 1:
            raise InvalidInput(
                f"{key('method.bounds')} lets the weights psi add up to more than 1. Lower their highest values."
            )

    @cached_property
    def _parts(self) -> dict[str, _Component]:
        return {name: part for name, part in _COMPONENTS.items() if name in self.components}

    @property
    def formula(self) -> str:
        parts = self._parts.values()
        mixture = " + ".join(f"psi{part.number} s{part.number}(x)" for part in parts)
        each = "; ".join(f"s{part.number}(x) = {part.formula}" for part in parts)
        return f"q(x) = 1 - s(x + 1) / s(x); s(x) = {mixture}; {each}"

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        every = []
        for part in self._parts.values():
            every += [
                Parameter(f"m{part.number}", *part.m, logged=True),
                Parameter(f"sigma{part.number}", *part.sigma, logged=True),
                Parameter(f"psi{part.number}", 0, _HEAVIEST),
            ]
        del every[2]
        limits = {name: {"lower": lower, "upper": upper} for name, (lower, upper) in self.bounds.items()}
        return tuple(dataclasses.replace(p, **limits.get(p.name, {})) for p in every)  # type: ignore[arg-type]

    @property
    def optional_terms(self) -> Mapping[str, str]:
        return {name: f"psi{part.number}" for name, part in list(self._parts.items())[1:]}

    def named(self, values: Floats) -> dict[str, Floats]:
        entries = list(super().named(values).items())
        first = next(iter(self._parts.values()))
        entries.insert(2, (f"psi{first.number}", 1 - values[..., 4::3].sum(axis=-1)))
        return dict(entries)

    def vector(self, parameters: Mapping[str, float]) -> Floats:
        values = super().vector(parameters)
        weights = [value for name, value in parameters.items() if name.startswith("psi")]
        if min(weights) < 0 or abs(sum(weights) - 1) > 1e-6:
            raise InvalidInput(f"The weights psi must be 0 or more and add up to 1, but their sum is {sum(weights):g}.")
        return values

    def survival(self, values: Floats, x: Floats) -> tuple[Floats, list[Floats]]:
        """s(x) and its derivatives, for values shaped (parameters, batch, 1)."""
        first, *others = self._parts.values()
        main, by_m, by_sigma = first.survival(values[0], values[1], x)
        remainder = 1 - values[4::3].sum(axis=0)
        total, derivatives = remainder * main, [remainder * by_m, remainder * by_sigma]
        for part, m, sigma, psi in zip(others, values[2::3], values[3::3], values[4::3], strict=True):
            own, by_m, by_sigma = part.survival(m, sigma, x)
            total += psi * own
            derivatives += [psi * by_m, psi * by_sigma, own - main]
        return total, derivatives

    def hazard(self, values: Floats, age: Floats) -> Hazard:
        # Consecutive years share their ends, which halves the work.
        consecutive = bool((np.diff(age) == 1).all())
        ends = np.r_[age, age[-1:] + 1 if consecutive else age + 1]
        start, end = slice(age.size), slice(-age.size, None)
        survival, derivatives = self.survival(values, ends)
        inverse = 1 / survival
        relative = [derivative * inverse for derivative in derivatives]
        return np.log(survival[:, start] * inverse[:, end]), [part[:, start] - part[:, end] for part in relative]

    def starts(self, sketch: Sketch) -> list[list[float]]:
        choices = product(*(part.starts for part in self._parts.values()))
        starts = [[value for shape in shapes for value in shape] for shapes in choices]
        starts = [start[:2] + start[3:] for start in starts]
        if self.start == "paper":
            return starts[:1]
        level, c = sketch.gompertz[0]
        if "gompertz" in self.components and c > 1:
            # B·c^x is the Gompertz force exp((x - m)/σ)/σ.
            sigma = 1 / np.log(c)
            starts = [starts[0], *([-sigma * np.log(level * sigma), sigma, *start[2:]] for start in starts)]
        # The starts above suit the default bounds, so each range of the user's is tried near both its ends too.
        ends = [
            (index, parameter.lower + share * (parameter.upper - parameter.lower))
            for index, parameter in enumerate(self.parameters)
            if parameter.name in self.bounds and parameter.lower < parameter.upper
            for share in (0.15, 0.85)
        ]
        return starts + [[*start[:index], value, *start[index + 1 :]] for index, value in ends for start in starts]
