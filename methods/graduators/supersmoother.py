"""Friedman's supersmoother: running straight lines whose span is chosen age by age, by local cross-validation."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import Graduator
from methods.graduators.working import TRY_A_SCALE, Scale, Working
from methods.notices import key
from methods.settings import Range, checked

Bass = Annotated[float, Range(at_least=0, at_most=10)]

_SPANS = (0.05, 0.2, 0.5)
_BLOCK = 256
"""Curves smoothed together: few enough that the intermediate arrays stay in the processor's cache."""
_STRIP = 16


@dataclass(frozen=True, kw_only=True)
class Supersmoother(Graduator):
    """Friedman's supersmoother, weighted by the inverse variances.

    Choosing spans is part of the smoother, so every bootstrap replicate chooses its own.

    Args:
        bass: From 0 to 10; higher values favour the longest span.
        scale: The scale on which rates are smoothed.

    >>> from methods import Experience
    >>> deaths = [98, 113, 119, 136, 144, 163, 175, 198, 212, 237]
    >>> experience = Experience(age=range(60, 70), deaths=deaths, exposure=[10_000] * 10)
    >>> Supersmoother().fit(experience).rate[:3].round(4)
    array([0.0098, 0.011 , 0.0122])
    """

    name: ClassVar[str] = "supersmoother"
    default_reference: ClassVar[str] = "difference"
    cure: ClassVar[str] = f"{TRY_A_SCALE}, or another {key('method.bass')}."

    bass: Bass = 0.0
    scale: Scale = "identity"

    def solve(self, experience: Experience) -> Fit:
        working = Working(experience, self.scale)
        lines = _RunningLines(experience.age, working.weights, self.bass)
        matrix, span = lines.frozen_at(working.y)
        return working.fit(lines.smooth, matrix=matrix, columns={"span": span})


def supersmooth(x: ArrayLike, y: ArrayLike, weights: ArrayLike | None = None, bass: float = 0.0) -> Floats:
    """Smooth each curve of `y`, shaped (..., n), against increasing `x`.

    Points of zero weight are ignored, whatever they hold, and get values on straight lines through their neighbours.
    """
    x, y = np.asarray(x, dtype=np.float64), np.asarray(y, dtype=np.float64)
    weights = np.ones_like(x) if weights is None else np.asarray(weights, dtype=np.float64)
    if x.ndim != 1 or weights.shape != x.shape or y.shape[-1:] != x.shape:
        raise InvalidInput(f"x {x.shape}, weights {weights.shape} and the last axis of y {y.shape} must be one length.")
    if not ((np.diff(x) > 0).all() and (weights >= 0).all() and np.count_nonzero(weights) >= 3):
        raise InvalidInput("The supersmoother needs increasing x, no negative weight, and 3 or more positive weights.")
    return _RunningLines(x, weights, checked("bass", bass, Bass)).smooth(y)


class _RunningLines:
    """With x and the weights fixed, each of the algorithm's eight passes is a matrix, so a batch needs no loop."""

    def __init__(self, x: Floats, weights: Floats, bass: float) -> None:
        self.x, self.used, self.bass = x, np.flatnonzero(weights), bass
        self.matrices = [_running_line(x[self.used], weights[self.used], span) for span in _SPANS]
        self.inflation = [1 / np.maximum(1 - np.diagonal(matrix)[:, None], 1e-12) for matrix in self.matrices]
        self.lines = [_Banded(matrix) for matrix in self.matrices]
        self.last_pass = _Banded(_joining_lines(x, x[self.used], self.matrices[0]))

    def smooth(self, y: Floats) -> Floats:
        """Curves (..., n), smoothed."""
        curves = y.reshape(-1, self.x.size)
        smoothed = np.empty((self.x.size, len(curves)))
        for start in range(0, len(curves), _BLOCK):
            block = curves[start : start + _BLOCK].T[self.used]
            fits = [line @ block for line in self.lines]
            smoothed[:, start : start + _BLOCK] = self.last_pass @ _blend(fits, self._spans(block, fits))
        return smoothed.T.reshape(y.shape)

    def frozen_at(self, y: Floats) -> tuple[Floats, Floats]:
        """The smoother's matrix at the spans that one curve chooses, and those spans."""
        column = y[self.used, None]
        span = self._spans(column, [line @ column for line in self.lines])
        matrix = np.zeros((self.x.size, self.x.size))
        matrix[:, self.used] = self.last_pass @ _blend(self.matrices, span)
        return matrix, np.interp(self.x, self.x[self.used], span[:, 0])

    def _spans(self, y: Floats, fits: list[Floats]) -> Floats:
        """The span at each point of each curve (points, curves), given its three fits."""
        short, middle, long = (
            self.lines[1] @ (np.abs(fit - y) * by) for fit, by in zip(fits, self.inflation, strict=True)
        )
        least = np.minimum(np.minimum(short, middle), long)
        # Ties go to the shorter span.
        past_short = short > least
        span = np.take(_SPANS, past_short.view(np.int8) + (past_short & (middle > least)))
        if self.bass > 0:
            applies = (least > 0) & (least < long)
            ratio = np.divide(least, long, out=np.ones_like(least), where=applies)
            span += applies * (_SPANS[2] - span) * ratio ** (10 - self.bass)
        return np.clip(self.lines[1] @ span, _SPANS[0], _SPANS[2])


class _Banded:
    """A matrix multiplied in strips of rows, each without its columns of zeros."""

    def __init__(self, matrix: Floats) -> None:
        self.size, self.strips = len(matrix), []
        for top in range(0, self.size, _STRIP):
            rows = slice(top, top + _STRIP)
            reached = np.flatnonzero(matrix[rows].any(axis=0))
            columns = slice(reached[0], reached[-1] + 1)
            self.strips.append((rows, columns, matrix[rows, columns]))

    def __matmul__(self, values: Floats) -> Floats:
        product = np.empty((self.size, values.shape[1]))
        for rows, columns, strip in self.strips:
            np.matmul(strip, values[columns], out=product[rows])
        return product


def _blend(fits: list[Floats], span: Floats) -> Floats:
    """Linear interpolation in span between the three fits."""
    shorter = np.maximum(_SPANS[1] - span, 0) * (1 / (_SPANS[1] - _SPANS[0]))
    longer = np.maximum(span - _SPANS[1], 0) * (1 / (_SPANS[2] - _SPANS[1]))
    return fits[1] + shorter * (fits[0] - fits[1]) + longer * (fits[2] - fits[1])


def _running_line(x: Floats, weights: Floats, span: float) -> Floats:
    """The matrix of weighted straight-line fits to windows that slide inward at the ends, without shrinking."""
    half = max(2, int(span * x.size / 2 + 0.5))
    size = min(2 * half + 1, x.size)
    point = np.arange(x.size)[:, None]
    window = np.clip(point - half, 0, x.size - size) + np.arange(size)
    share = weights[window] / weights[window].sum(axis=1, keepdims=True)
    mean = (share * x[window]).sum(axis=1, keepdims=True)
    centred = x[window] - mean
    variance = (share * centred**2).sum(axis=1, keepdims=True)
    matrix = np.zeros((x.size, x.size))
    matrix[point, window] = share * (1 + (x[:, None] - mean) * centred / variance)
    return matrix


def _joining_lines(x: Floats, known: Floats, rows: Floats) -> Floats:
    """Rows that belong to the `known` points, interpolated and extended linearly to all of x."""
    left = np.clip(np.searchsorted(known, x) - 1, 0, known.size - 2)
    along = ((x - known[left]) / (known[left + 1] - known[left]))[:, None]
    return (1 - along) * rows[left] + along * rows[left + 1]
