"""Laws for adult ages, where mortality rises steadily and may level off at the highest ages."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from numpy.polynomial import polynomial

from methods.arrays import Floats
from methods.errors import NotApplicable
from methods.graduators.laws.base import Law
from methods.graduators.laws.problem import Hazard, Parameter
from methods.graduators.laws.starts import Sketch
from methods.graduators.laws.terms import exponential, over_year, within_year
from methods.notices import key
from methods.settings import Range

CONSTANT = Parameter("A", 0)
LEVEL = Parameter("B", 1e-100, 1e100, logged=True)
GROWTH = Parameter("c", 1 / 3, 3, logged=True)
_PLATEAU = Parameter("K", 0)


@dataclass(frozen=True, kw_only=True)
class Gompertz(Law):
    """A force that grows by the same factor every year.

    >>> from methods import Experience
    >>> deaths = [98, 113, 119, 136, 144, 163, 175, 198, 212, 237]
    >>> experience = Experience(age=range(60, 70), deaths=deaths, exposure=[10_000] * 10)
    >>> round(Gompertz().fit(experience).parameters["c"], 3)
    1.101
    """

    name: ClassVar[str] = "gompertz"
    formula: ClassVar[str] = "mu(x) = B c^x"
    parameters: ClassVar[tuple[Parameter, ...]] = (LEVEL, GROWTH)

    def hazard(self, values: Floats, age: Floats) -> Hazard:
        level, c = values
        integral, by_growth = exponential(np.log(c), age)
        return level * integral, [level * integral, level * by_growth]

    def starts(self, sketch: Sketch) -> list[list[float]]:
        return [list(line) for line in sketch.gompertz]


@dataclass(frozen=True, kw_only=True)
class Makeham(Law):
    """Gompertz's law plus a constant, which may not be negative. In GM(1, 2) it may.

    >>> parameters = {"A": 0.00022, "B": 2.7e-6, "c": 1.124}
    >>> Makeham().rates(parameters, age=[20, 65]).round(4)
    array([0.0002, 0.0059])
    """

    name: ClassVar[str] = "makeham"
    formula: ClassVar[str] = "mu(x) = A + B c^x"
    parameters: ClassVar[tuple[Parameter, ...]] = (CONSTANT, LEVEL, GROWTH)
    optional_terms: ClassVar[Mapping[str, str]] = {"constant": "A"}

    def hazard(self, values: Floats, age: Floats) -> Hazard:
        ageing, derivatives = Gompertz().hazard(values[1:], age)
        return values[0] + ageing, [np.ones_like(ageing), *derivatives]

    def starts(self, sketch: Sketch) -> list[list[float]]:
        return [[constant, *line] for line in sketch.gompertz for constant in (0, sketch.lowest)]


@dataclass(frozen=True, kw_only=True)
class GM(Law):
    """The Gompertz-Makeham family GM(r, s): a polynomial plus the exponential of another.

    Args:
        r: Terms of the plain polynomial.
        s: Terms of the polynomial in the exponent.

    >>> parameters = {"a0": 0.0005, "b0": -3.7, "b1": 5.0}
    >>> GM(r=1, s=2).rates(parameters, age=[40, 70]).round(4)
    array([0.0018, 0.0262])
    """

    name: ClassVar[str] = "gm"
    cure: ClassVar[str] = f"Lower {key('method.r')} or {key('method.s')}, or use fewer ages."

    r: Annotated[int, Range(at_least=0, at_most=4)] = 0
    s: Annotated[int, Range(at_least=1, at_most=8)] = 3

    def check(self) -> None:
        if self.r and self.s == 1:
            raise NotApplicable(
                f"GM({self.r}, 1) has two constants, which no data can tell apart. Raise {key('method.s')}."
            )

    @property
    def formula(self) -> str:
        def series(letter: str, count: int) -> str:
            return " + ".join(f"{letter}{n}" + ("", " t", f" t^{n}")[min(n, 2)] for n in range(count))

        plain = f"{series('a', self.r)} + " if self.r else ""
        return f"mu(x) = {plain}exp({series('b', self.s)}), t = (x - 70) / 50"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(
            Parameter(f"{letter}{n}") for letter, count in (("a", self.r), ("b", self.s)) for n in range(count)
        )

    def hazard(self, values: Floats, age: Floats) -> Hazard:
        t = _standardised(within_year(age))
        ageing = np.exp(sum(b * t**n for n, b in enumerate(values[self.r :])))
        by_a = [over_year(t**n) for n in range(self.r)]
        by_b = [over_year(ageing * t**n) for n in range(self.s)]
        return by_b[0] + sum(a * power for a, power in zip(values, by_a, strict=False)), by_a + by_b

    def starts(self, sketch: Sketch) -> list[list[float]]:
        t, starts = _standardised(sketch.age), []
        # The polynomial and the exponential can trade places, which leaves optima at several levels of a0.
        for constant in np.array([0, 0.9, -1, -10, -100] if self.r else [0]) * sketch.lowest:
            for degree in sorted({min(1, self.s - 1), self.s - 1}):
                rest = sketch.force - constant
                b = polynomial.polyfit(t, np.log(rest), degree, w=sketch.weight * rest / sketch.force, full=True)[0]
                starts.append([*[constant, 0, 0, 0][: self.r], *np.pad(b, (0, self.s - b.size))])
        return starts


def _standardised(age: Floats) -> Floats:
    return (age - 70) / 50


@dataclass(frozen=True, kw_only=True)
class Weibull(Law):
    """A force that is a power of age.

    >>> parameters = {"B": 1e-17, "k": 8.8}
    >>> Weibull().rates(parameters, age=[60, 80]).round(4)
    array([0.0069, 0.0625])
    """

    name: ClassVar[str] = "weibull"
    formula: ClassVar[str] = "mu(x) = B k x^(k - 1)"
    parameters: ClassVar[tuple[Parameter, ...]] = (LEVEL, Parameter("k", 1e-3, 40, logged=True))

    def hazard(self, values: Floats, age: Floats) -> Hazard:
        level, k = values
        start, end = level * age**k, level * (age + 1) ** k
        return end - start, [end - start, k * (end * np.log1p(age) - start * np.log(np.where(age > 0, age, 1)))]

    def starts(self, sketch: Sketch) -> list[list[float]]:
        level, power = sketch.line(np.log(sketch.age))
        k = max(power + 1, 0.1)
        return [[level / k, k], [float(np.median(sketch.force)), 1]]


def _perks(constant: Floats | float, level: Floats, c: Floats, k: Floats | float, age: Floats) -> Hazard:
    x = within_year(age)
    ageing = level * np.exp(np.log(c) * x)
    damping = 1 / (1 + k * ageing)
    force, share = (constant + ageing) * damping, ageing * damping
    by_level = share * (1 - k * force)
    return over_year(force), [over_year(part) for part in (damping, by_level, by_level * x, -force * share)]


def _plateaus(sketch: Sketch) -> tuple[float, float]:
    return 0.0, 0.5 / sketch.force.max()


@dataclass(frozen=True, kw_only=True)
class Perks(Law):
    """Makeham's law, levelling off at 1 / K.

    >>> parameters = {"A": 0.0005, "B": 1e-5, "c": 1.12, "K": 1.5}
    >>> Perks().rates(parameters, age=[40, 110]).round(4)
    array([0.0015, 0.4152])
    """

    name: ClassVar[str] = "perks"
    formula: ClassVar[str] = "mu(x) = (A + B c^x) / (1 + K B c^x)"
    parameters: ClassVar[tuple[Parameter, ...]] = (CONSTANT, LEVEL, GROWTH, _PLATEAU)
    optional_terms: ClassVar[Mapping[str, str]] = {"constant": "A", "plateau": "K"}

    def hazard(self, values: Floats, age: Floats) -> Hazard:
        constant, level, c, k = values
        return _perks(constant, level, c, k, age)

    def starts(self, sketch: Sketch) -> list[list[float]]:
        return [[a, *line, k] for line in sketch.gompertz for a in (0, sketch.lowest) for k in _plateaus(sketch)]


@dataclass(frozen=True, kw_only=True)
class Beard(Law):
    """Gompertz's law, levelling off at 1 / K.

    >>> parameters = {"B": 1e-5, "c": 1.12, "K": 1.5}
    >>> Beard().rates(parameters, age=[80, 110]).round(4)
    array([0.0774, 0.4151])
    """

    name: ClassVar[str] = "beard"
    formula: ClassVar[str] = "mu(x) = B c^x / (1 + K B c^x)"
    parameters: ClassVar[tuple[Parameter, ...]] = (LEVEL, GROWTH, _PLATEAU)
    optional_terms: ClassVar[Mapping[str, str]] = {"plateau": "K"}

    def hazard(self, values: Floats, age: Floats) -> Hazard:
        level, c, k = values
        hazard, derivatives = _perks(0.0, level, c, k, age)
        return hazard, derivatives[1:]

    def starts(self, sketch: Sketch) -> list[list[float]]:
        return [[*line, k] for line in sketch.gompertz for k in _plateaus(sketch)]


@dataclass(frozen=True, kw_only=True)
class Kannisto(Law):
    """Gompertz's law, levelling off at 1.

    >>> parameters = {"B": 2e-6, "c": 1.135}
    >>> Kannisto().rates(parameters, age=[80, 110]).round(4)
    array([0.0495, 0.5058])
    """

    name: ClassVar[str] = "kannisto"
    formula: ClassVar[str] = "mu(x) = B c^x / (1 + B c^x)"
    parameters: ClassVar[tuple[Parameter, ...]] = (LEVEL, GROWTH)

    def hazard(self, values: Floats, age: Floats) -> Hazard:
        level, c = values
        hazard, derivatives = _perks(0.0, level, c, 1.0, age)
        return hazard, derivatives[1:3]

    def starts(self, sketch: Sketch) -> list[list[float]]:
        return [list(line) for line in sketch.gompertz]
