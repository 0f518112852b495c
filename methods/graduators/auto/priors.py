"""The form that every prior for the curve takes. docs/methods/auto.md has the model, and numbers its equations."""

from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats


@dataclass(frozen=True, eq=False)
class Prior:
    """Equation 2: curve = mean + a @ trends + scale · b @ waves, with a and b standard normal."""

    name: str
    mortality: bool
    """Whether it knows the shape of human mortality."""
    mean: Floats
    """(ages,)"""
    trends: Floats
    """(trends, ages): a few broad departures from the mean, each at one standard deviation."""
    waves: Floats
    """(waves, ages): the finer departures, at a scale of 1."""
    scales: Floats
    """(scales,): the sizes that the waves may have."""
    log_chances: Floats
    """(scales,): the log prior probability of this prior with each scale."""
    scout: bool = False
    """Whether it helps to place the first expansion, before the other priors are weighed."""
    shocks: tuple[float, ...] = ()
    """The ages of any abrupt features among the trends."""
    correlation: float = 0.0
    """ρ: the correlation that it supposes between the deviations of neighbouring rows from the curve."""


def sines(position: Floats, count: int, margin: float) -> tuple[Floats, Floats]:
    """The first sine waves of an interval that reaches `margin` beyond the positions at each end.

    Returns their frequencies (count,) and their values (count, positions), each wave of unit norm on the interval.
    Every wave is 0 at the interval's ends, so the margin is what leaves the curve free at the first and last ages.
    """
    length = position[-1] - position[0] + 2 * margin
    frequency = np.pi * np.arange(1, count + 1) / length
    return frequency, np.sqrt(2 / length) * np.sin(np.outer(frequency, position - position[0] + margin))


def matern(frequency: Floats, corner: float, order: float) -> Floats:
    """Equation 3: the standard deviation of each sine wave in a Matérn process (Solin and Särkkä, 2020).

    It is level up to the frequency `corner`, and then falls as the power `order`: a higher order is smoother.
    """
    return (1 + (frequency / corner) ** 2) ** (-order / 2) / np.sqrt(corner)
