"""Graduation by moving weighted average: Jones and Pustell's general formula, and Greville's extension."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from scipy.linalg import convolution_matrix
from scipy.special import hyp1f1

from methods.arrays import Floats, Indices, Mask
from methods.columns import name_ages
from methods.errors import NotApplicable
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import Graduator, tuning_advice
from methods.graduators.working import TRY_A_SCALE, Scale, Working
from methods.notices import Notice, advice, key
from methods.rows import MAX_AGES
from methods.settings import Range, Whole

Preset = Literal[
    "henderson",
    "spencer15",
    "spencer21",
    "jones_pustell_i",
    "jones_pustell_ii",
    "jones_pustell_iii",
    "jones_pustell_iv",
    "jones_pustell_v",
    "jones_pustell_vi",
]

_CUBIC = {"degree": 3, "makeham_c": None, "order": 3, "operator": "difference"}
_MAKEHAM = {"degree": 0, "order": 2, "operator": "makeham"}
_FIFTEEN = {"terms": 15, "before": 7}
_PRESETS: dict[str | None, dict[str, Any]] = {
    None: {},
    "henderson": _CUBIC,
    "spencer15": _CUBIC | _FIFTEEN,
    "spencer21": _CUBIC | {"terms": 21, "before": 10},
    "jones_pustell_i": _FIFTEEN | _CUBIC | {"degree": 1, "order": 2},
    "jones_pustell_ii": _FIFTEEN | _MAKEHAM | {"makeham_c": 1.10, "operator": "difference"},
    "jones_pustell_iii": _FIFTEEN | _MAKEHAM | {"makeham_c": 1.10, "operator": "difference", "order": 1},
    "jones_pustell_iv": _FIFTEEN | _MAKEHAM | {"makeham_c": 1.08},
    "jones_pustell_v": _FIFTEEN | _MAKEHAM | {"makeham_c": 1.10},
    "jones_pustell_vi": _FIFTEEN | _MAKEHAM | {"makeham_c": 1.12},
}
# Spencer's summation formulas, from the outermost term to the centre, before division by their total.
_SPENCER = {
    "spencer15": (-3, -6, -5, 3, 21, 46, 67, 74),
    "spencer21": (-1, -3, -5, -5, -2, 6, 18, 33, 47, 57, 60),
}


@dataclass(frozen=True, kw_only=True)
class Formula:
    """The average over offsets −before…after that preserves a family of curves and is otherwise smoothest.

    Args:
        degree: Polynomials of this degree are preserved.
        growth: So is growthˢ, if given.
        operator_roots: Smoothness is the variance of ∏(E − root) applied to the graduated values.
        fixed: A classical formula's coefficients, in place of the smoothest.
    """

    before: int
    after: int
    degree: int
    growth: float | None
    operator_roots: tuple[float, ...]
    fixed: tuple[float, ...] | None = None

    @property
    def offsets(self) -> Indices:
        return np.arange(-self.before, self.after + 1)

    @property
    def constraints(self) -> int:
        """The number of curves preserved, and so the fewest terms that a formula can have."""
        return self.degree + 1 + (self.growth is not None)

    @cached_property
    def coefficients(self) -> Floats:
        """One for each offset; the first multiplies the youngest age."""
        return self.using(np.ones(self.offsets.size, dtype=bool))

    def using(self, available: Mask) -> Floats:
        """The formula with zeros where a value is not available: at the ends of the data, or in a gap.

        This is a = H⁻¹X(XᵀH⁻¹X)⁻¹f with H = DDᵀ, solved without squaring D's condition number.
        A fixed formula changes as little as it can, measured by H.
        """
        orthogonal, triangle = np.linalg.qr(self._curves(self.offsets[available]), mode="complete")
        spanning, free = np.split(orthogonal, [self.constraints], axis=1)
        preserving = spanning @ np.linalg.solve(triangle[: self.constraints].T, self._curves(np.zeros(1, np.intp))[0])
        differences = convolution_matrix(np.atleast_1d(np.poly(self.operator_roots)), self.offsets.size)
        target = np.zeros(len(differences)) if self.fixed is None else differences @ self.fixed
        used = differences[:, available]
        coefficients = np.zeros(self.offsets.size)
        coefficients[available] = preserving + free @ np.linalg.lstsq(used @ free, target - used @ preserving)[0]
        return coefficients

    def extension(self) -> Floats:
        """Greville's c₁…cₘ, for a symmetric formula: each value beyond the data is Σcⱼ × the value j steps inward."""
        order = self.degree // 2 + 1
        residual = (self.offsets == 0) - self.coefficients
        roots = np.roots(np.polydiv(residual, np.poly(np.ones(2 * order)))[0])
        inside = roots[np.abs(roots) < 1 - 1e-6]
        if order > self.after or inside.size != self.after - order:
            raise NotApplicable(
                f"{key('method.ends')}=greville has no stable extension for this formula, which leaves some wave "
                f"unsmoothed. Use more terms, or {key('method.ends')}=shortened."
            )
        # Multiplied out on the unit circle: expanding the product factor by factor cancels badly for long formulas.
        circle = np.exp(-2j * np.pi * np.arange(self.after + 1) / (self.after + 1))
        return -np.fft.ifft(np.prod(1 - np.outer(circle, np.r_[np.ones(order), inside]), axis=1)).real[1:]

    def _curves(self, offsets: Indices) -> Floats:
        """A basis of the preserved curves, (offsets, constraints)."""
        scaled = offsets[:, None] / max(self.before, self.after)
        curves = scaled ** np.arange(self.constraints)
        if self.growth is not None:
            # growthˢ less the start of its Taylor series: the same span, and well conditioned as growth nears 1.
            curves[:, -1] *= hyp1f1(1, self.constraints, offsets * np.log(self.growth))
        return curves


@dataclass(frozen=True, kw_only=True)
class MovingWeightedAverage(Graduator):
    """The moving average that preserves a family of curves and gives the smoothest result. It ignores the weights.

    Settings left as None follow the preset. Without one they give Henderson's 15-term formula, or with
    `makeham_c` Jones and Pustell's formula for that c.

    Args:
        preset: A named formula.
        terms: The number of ages in the window.
        before: How many of them are younger than the age graduated; by default the window is centred.
        degree: Polynomials of this degree are preserved: by default 3, or 0 with `makeham_c`.
        makeham_c: Also preserve c to the power of age, and so Makeham's curves A + Bcˣ.
        order: The order z of the operator whose variance is minimised: by default 3, or 2 with `makeham_c`.
        operator: ``difference`` is Δᶻ; ``makeham``, the default with `makeham_c`, is Δᶻ⁻¹(E − c).
        ends: ``shortened`` formulas, or ``greville``'s natural extension of the data.
        scale: The scale on which rates are averaged.

    >>> from methods import Experience
    >>> deaths = [98, 113, 119, 136, 144, 163, 175, 198, 212, 237]
    >>> experience = Experience(age=range(60, 70), deaths=deaths, exposure=[10_000] * 10)
    >>> MovingWeightedAverage(terms=7).fit(experience).rate[:3].round(4)
    array([0.0098, 0.0111, 0.0122])
    """

    name: ClassVar[str] = "mwa"
    default_reference: ClassVar[str] = "difference"
    cure: ClassVar[str] = f"{TRY_A_SCALE}, or more {key('method.terms')}."

    preset: Preset | None = None
    terms: Annotated[int, Range(at_least=2, at_most=101)] | None = None
    before: Whole | None = None
    degree: Annotated[int, Range(at_least=0, at_most=7)] | None = None
    makeham_c: Annotated[float, Range(at_least=0.5, at_most=2)] | None = None
    order: Annotated[int, Range(at_least=0, at_most=6)] | None = None
    operator: Literal["difference", "makeham"] | None = None
    ends: Literal["shortened", "greville"] = "shortened"
    scale: Scale = "identity"

    def check(self) -> None:
        for name, value in _PRESETS[self.preset].items():
            if getattr(self, name) not in (None, value):
                raise NotApplicable(
                    f"{key('method.preset')}={self.preset} fixes {key(f'method.{name}')} at "
                    f"{'null' if value is None else value}, but it is {getattr(self, name)}. Leave out one of the "
                    "two."
                )
        formula = self.formula()
        if formula.offsets.size <= formula.constraints:
            raise NotApplicable(
                f"A formula of {formula.offsets.size} terms that preserves {formula.constraints} curves cannot "
                f"smooth. Raise {key('method.terms')}, or lower {key('method.degree')}."
            )
        if self.ends == "greville" and (formula.before != formula.after or formula.growth is not None):
            raise NotApplicable(
                f"{key('method.ends')}=greville needs a symmetric formula: a centred window and no makeham_c. Use "
                f"{key('method.ends')}=shortened."
            )

    def formula(self, spacing: float = 1.0) -> Formula:
        """The formula for ages that are `spacing` years apart."""
        keys = self._resolved()
        terms, before, order, c = keys["terms"], keys["before"], keys["order"], keys["makeham_c"]
        if before is None and terms % 2 == 0:
            raise NotApplicable(
                f"{key('method.terms')}={terms} has no centre. Use an odd number, or set {key('method.before')}."
            )
        before = terms // 2 if before is None else before
        if before >= terms:
            raise NotApplicable(
                f"{key('method.before')}={before} is outside a window of {terms} terms. Use 0 to {terms - 1}."
            )
        growth, roots = None if c is None else c**spacing, (1.0,) * order
        if keys["operator"] == "makeham":
            if growth is None or order == 0:
                raise NotApplicable(
                    f"{key('method.operator')}=makeham needs {key('method.makeham_c')}, and an order of 1 or more."
                )
            roots = (growth, *roots[1:])
        half = _SPENCER.get(self.preset or "")
        whole = half and half + half[-2::-1]
        return Formula(
            before=before,
            after=terms - 1 - before,
            degree=keys["degree"],
            growth=growth,
            operator_roots=roots,
            fixed=tuple(term / sum(whole) for term in whole) if whole else None,
        )

    def solve(self, experience: Experience) -> Fit:
        working = Working(experience, self.scale)
        position, spacing = _positions(experience)
        formula, known = self.formula(spacing), position[experience.observed]
        inside = (position >= 0) & (position <= known[-1]) & (self.ends == "greville")
        start = experience.age[experience.observed][0]

        def shortened(wanted: Indices) -> Floats:
            return _shortened(formula, known, wanted, start + spacing * wanted)

        rows = np.empty((position.size, known.size))
        rows[~inside] = shortened(position[~inside])
        if inside.any():
            # Greville's method needs an unbroken series, so shortened formulas fill any gaps first.
            missing = np.setdiff1d(np.arange(known[-1]), known)
            extended = _extended(formula, known[-1] + 1)[position[inside]]
            rows[inside] = extended[:, known] + extended[:, missing] @ shortened(missing)
        matrix = np.zeros((position.size, position.size))
        matrix[:, experience.observed] = rows

        unsmoothed = experience.age[np.diagonal(matrix) > 1 - 1e-9]
        cure = tuning_advice(f"Raise {key('method.terms')}, or lower {key('method.degree')}.")
        warning = Notice(
            "undersmoothed",
            f"The formula leaves the crude rate unchanged at {name_ages(unsmoothed)}, which also flatters cv_score. "
            f"{cure}",
            ages=unsmoothed,
        )
        return working.fit(
            matrix,
            tables={"formula": pd.DataFrame({"offset": formula.offsets, "coefficient": formula.coefficients})},
            warnings=(warning,) if unsmoothed.size else (),
        )

    def _resolved(self) -> dict[str, Any]:
        defaults = {"terms": 15, "before": None} | _CUBIC | ({} if self.makeham_c is None else _MAKEHAM)
        given = {name: getattr(self, name) for name in defaults if getattr(self, name) is not None}
        return defaults | given | _PRESETS[self.preset]


def _positions(experience: Experience) -> tuple[Indices, float]:
    """Each age as a number of equal steps from the first with data, and the length of a step."""
    known = experience.age[experience.observed]
    spacing = float(np.diff(known).min())
    steps = (experience.age - known[0]) / spacing
    uneven = np.abs(steps - steps.round()) > 1e-6
    if uneven.any() or steps[experience.observed][-1] > 2 * MAX_AGES:
        where = f", which misses {name_ages(experience.age[uneven])}" if uneven.any() else ", and gaps of many steps"
        raise NotApplicable(
            f"method=mwa needs evenly spaced ages. These have a step of {spacing:g} from age {known[0]:g}{where}. "
            f"Use {key('method')}=spline or {key('method')}=kernel."
        )
    return steps.round().astype(np.intp), spacing


def _shortened(formula: Formula, known: Indices, wanted: Indices, ages: Floats) -> Floats:
    """The matrix (wanted, known) that applies at each position the best formula for the data in its window."""
    window = wanted[:, None] + formula.offsets
    available = np.isin(window, known)
    short = available.sum(axis=1) < formula.constraints
    if short.any():
        raise NotApplicable(
            f"method=mwa needs data at {formula.constraints} ages in each window, and has fewer around "
            f"{name_ages(ages[short])}. "
            + advice(f"raise {key('method.terms')}", f"lower {key('method.degree')}", "leave those ages out")
        )
    matrix = np.zeros((wanted.size, known.size))
    for row, present in enumerate(available):
        coefficients = formula.coefficients if present.all() else formula.using(present)
        matrix[row, np.searchsorted(known, window[row, present])] = coefficients[present]
    return matrix


def _extended(formula: Formula, size: int) -> Floats:
    """The matrix that extends an unbroken series at both ends by Greville's method, and then averages it."""
    reach, extension = formula.after, formula.extension()
    if size < reach:
        raise NotApplicable(
            f"{key('method.ends')}=greville needs {reach} ages for this formula, and there are {size}. Lower "
            f"{key('method.terms')}."
        )
    values = np.eye(size + 2 * reach, size, k=-reach)
    for row in reversed(range(reach)):
        values[row] = extension @ values[row + 1 : row + 1 + reach]
    values[-reach:] = values[reach - 1 :: -1, ::-1]
    return convolution_matrix(formula.coefficients, size + 2 * reach, "valid") @ values
