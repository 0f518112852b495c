"""What every model of a surface returns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from methods.arrays import Floats
from methods.resampling.bounds import Bounds, percentile
from methods.surfaces.grid import Grid
from methods.threads import one_thread

Draw = Callable[[int, np.random.Generator], Floats]
"""Gives that many possible values of the log force, (draws, ages, times)."""
_DRAWS_AT_ONCE = 50
"""A model holds several arrays of the size of its draws as it makes them. So few stay near the processor."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """The log force over a rectangle (ages, times), and its error."""

    centre: Floats
    error: Floats | None = None
    """The standard error, where the error is normal."""
    draw: Draw | None = None
    cohort: Floats | None = None
    """The part of the centre that is an effect of the year of birth."""
    draws: int | None = None
    """How many different draws there are, where they are a bootstrap's replicates."""
    in_turn: bool = False
    """Whether each call of `draw` starts again from a bootstrap's first replicate."""

    def batches(self, count: int, rng: np.random.Generator) -> Iterator[Floats]:
        """That many draws, a few at a time. They are NaN if the estimate has no error."""
        sizes = np.diff([*range(0, count, _DRAWS_AT_ONCE), count])
        if self.draw is None:
            yield from (np.full((size, *self.centre.shape), np.nan) for size in sizes)
        elif self.in_turn:
            yield from np.split(self.draw(count, rng), np.cumsum(sizes)[:-1])
        else:
            yield from (self.draw(int(size), rng) for size in sizes)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """The same draws as `batches` gives, in one array."""
        with one_thread():
            if self.in_turn and self.draw is not None:
                return self.draw(count, rng)
            return np.concatenate(list(self.batches(count, rng)))

    def bounds(self, level: float, count: int, rng: np.random.Generator) -> Bounds:
        """From the standard error if there is one, else from the percentiles of `count` draws, else NaN."""
        if self.error is not None or self.draw is None:
            reach = np.nan if self.error is None else ndtri((1 + level) / 2) * self.error
            return self.centre - reach, self.centre + reach
        by_age = self.sample(self.draws or count, rng).swapaxes(0, 1)
        lower, upper = np.stack([percentile(draws, level) for draws in by_age], axis=1)
        return np.minimum(lower, self.centre), np.maximum(upper, self.centre)

    def moved(self, shift: Floats) -> "Estimate":
        """With the centre, and every draw, moved by the same amount."""
        draw = self.draw
        return replace(self, centre=self.centre + shift, draw=draw and (lambda count, rng: draw(count, rng) + shift))


@dataclass(frozen=True, eq=False)
class SurfaceFit:
    """A model fitted to a grid.

    Args:
        fitted: The log force in every cell of the grid.
        onward: Given a number of further years or durations, the estimate for the grid's last column and those.
            That first column is the underlying level, without any passing shock.
        dof: The effective number of parameters.
        dispersion: The variance of deaths, as a multiple of the Poisson or binomial one.
        underlying: Gives the log force without passing shocks, where the model tells them apart.
        components: Gives the model's parts, with the columns ``component, at, value, lower, upper``.
        parameters: What was estimated or chosen.
        tables: Whatever else the model has to show, by name.
        exceptional: The years whose shocks, however large, the model keeps out of its trend.
    """

    grid: Grid
    fitted: Estimate
    onward: Callable[[int], Estimate]
    dof: float
    dispersion: float = 1.0
    underlying: Callable[[], Floats] | None = None
    components: Callable[[float], pd.DataFrame] | None = None
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    exceptional: tuple[float, ...] = ()

    @cached_property
    def trend(self) -> Floats:
        """The log force without passing shocks, (ages, times)."""
        return self.fitted.centre if self.underlying is None else self.underlying()

    def with_errors_of(self, other: "SurfaceFit") -> "SurfaceFit":
        """These central estimates, with the other fit's errors about them.

        It is for a trend whose stiffness the user chose. That is a view of the past, and makes the future no surer.
        """

        def recentred(spread: Estimate, central: Estimate) -> Estimate:
            return replace(spread.moved(central.centre - spread.centre), cohort=central.cohort)

        return replace(
            self,
            fitted=recentred(other.fitted, self.fitted),
            onward=lambda further: recentred(other.onward(further), self.onward(further)),
        )


def component(name: str, at: Floats, value: Floats, lower: Floats, upper: Floats) -> pd.DataFrame:
    """One part of a model, as rows of the table of components."""
    return pd.DataFrame({"component": name, "at": at, "value": value, "lower": lower, "upper": upper})
