"""The priors for each kind of surface: what was learned, and what is allowed for beyond it."""

from dataclasses import dataclass, replace
from functools import cache
from types import ModuleType

import numpy as np

from methods.arrays import Floats
from methods.surfaces.auto.priors import learned_by_duration, learned_by_year
from methods.surfaces.auto.priors.age_curve import Texture
from methods.surfaces.auto.priors.belief import Belief
from methods.surfaces.auto.priors.by_year import LASTING

# Everything below that was not learned was chosen on the development sets, in tools/priors.
_UNSTEADY = (*LASTING, "slope", "slope_by_age", "shock", "shock_by_age", "cohort_smooth")
_SPREAD_OF_UNSTEADINESS = 0.2
"""Of log amplitudes, beyond that among the training nations. Without it, no data could show that a population
improves more steadily than those eight did."""
_WAVERING = {"wander_scaled": 0.5, "walk_scaled": 0.5, "swell_by_age": 1.5}
"""The more a trend has wavered, the less it is believed to keep a pace of its own for ever. See `Belief.opposed`."""
_UNEVEN = {"wander_scaled": 0.5, "walk_scaled": 0.5, "shock": 3.0}
"""Every real population has good and bad years. Only rates without them may keep a pace of their own at every age."""
_LEAN_BY_YEAR = 0.5

_PLAIN_AMPLITUDES = {
    "level": 0.5,
    "age_smooth": 0.15,
    "age_supple": 0.008,
    "age_single": 0.001,
    "early": 0.2,
    "even": 0.15,
    "curve": 0.06,
    "bend": 0.2,
    "late_bend": 0.025,
    "walk": 0.02,
    "early_by_age": 0.08,
    "even_by_age": 0.06,
    "curve_by_age": 0.025,
    "bend_by_age": 0.07,
    "late_bend_by_age": 0.04,
    "walk_by_age": 0.004,
    "early_by_attained": 0.025,
    "early_in_youth": 0.1,
    "cell": 0.0025,
}
_PLAIN_SPREAD = 1.0
_PLAIN_LENGTHS = {
    "stretch": 17.0,
    "age_smooth_length": 22.0,
    "age_supple_length": 20.0,
    "broad_length": 70.0,
    "mode_length": 55.0,
    "attained_length": 35.0,
    "memory": 0.8,
    "late_memory": 0.5,
}


@dataclass(frozen=True, eq=False)
class Constants:
    """One prior, as the model takes it.

    Args:
        shape: The mean log force at `age_curve.SHAPE_AGES`, and then its modes of variation.
        tendency: The mean yearly change at those ages, or the mean depth of selection at `by_duration.DEPTH_AGES`.
        texture: Lengths and memories, and profiles by age.
        belief: The prior of the amplitudes.
        lean: See `Belief.leaning`.
        on_standard: Whether the surface's standard table takes the place of the mean of `shape`.
    """

    shape: Floats
    tendency: Floats
    texture: Texture
    belief: Belief
    lean: float = 0.0
    on_standard: bool = False

    @classmethod
    def of(cls, learned: ModuleType) -> "Constants":
        """As they were learned."""
        belief = Belief.of(learned.AMPLITUDES)
        return cls(np.array(learned.SHAPE), np.array(learned.TENDENCY), learned.TEXTURE, belief)


@cache
def priors_for(axis: str) -> dict[str, Constants]:
    """The priors over which `auto` averages, by name, for a surface by ``year`` or by ``duration``."""
    if axis == "year":
        return by_year(Constants.of(learned_by_year))
    return by_duration(Constants.of(learned_by_duration))


def by_year(learned: Constants) -> dict[str, Constants]:
    """One prior. On average the oldest rates of the training nations rose, which is not assumed of any other."""
    belief = learned.belief.widened(_UNSTEADY, _SPREAD_OF_UNSTEADINESS)
    belief = belief.opposed("steady", _WAVERING).opposed("steady_throughout", _UNEVEN)
    never_rising = np.minimum(learned.tendency, 0)
    return {"learned": replace(learned, tendency=never_rising, belief=belief, lean=_LEAN_BY_YEAR)}


def by_duration(learned: Constants) -> dict[str, Constants]:
    """Two priors, as the published tables are few, old, and kinked by the formulas that made them.

    The plain one is smooth, and assumes neither the depth of selection nor its sign, nor the ages at which it varies.
    """
    shared = {key: value for key, value in learned.texture.items() if key.startswith("curve") or "_at_" not in key}
    belief = Belief.of({name: (typical, _PLAIN_SPREAD) for name, typical in _PLAIN_AMPLITUDES.items()})
    plain = Constants(learned.shape, np.zeros_like(learned.tendency), shared | _PLAIN_LENGTHS, belief)
    return {"learned": learned, "plain": plain}
