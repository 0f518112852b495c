"""The prior for a curve of the log force by age, which both kinds of surface start from."""

from collections.abc import Mapping

import numpy as np

from methods.arrays import Floats
from methods.surfaces.auto.priors import kernels
from methods.surfaces.auto.priors.terms import FIXED

SHAPE_AGES = (0, 1, 2, 5, 10, 13, 16, 19, 22, 26, 32, 40, 50, 60, 70, 80, 90, 105)
"""Where the learned curves are held. They are closest where mortality turns fastest."""
_PROFILE_IS_ONE_AT = 70
LEVEL = "level"
"""The name of the amplitude of a move of every age alike, as for insured lives or a single cause of death."""
_CHILDHOOD = 3.0
"""Years. Distances between ages are stretched by 1 / (this + age), as the young differ most from one another."""
_FREE_LEVEL, _FREE_SLOPE = 5.0, 0.1
"""With no learned shape, the standard deviations of the log force and of its rise for each year of age."""
_OPEN_GROUP = {85: 1.0, 105: 0.15}
"""By its first age, the standard deviation of an open group's log force about that age's. The oldest live little
longer, so their group's rate is close to it."""

Texture = Mapping[str, float]
"""The learned constants other than amplitudes, by name: lengths, memories and profiles."""


def curve_prior(
    age: Floats, shape: Floats | None, texture: Texture, open_group: bool
) -> tuple[Floats, dict[str, Floats]]:
    """The curve's mean and its kernels. `shape` is the learned mean and modes at `SHAPE_AGES`, or None for neither."""
    if shape is None:
        mean = np.full(age.size, -_FREE_LEVEL)
        modes = np.array([np.full(age.size, _FREE_LEVEL), _FREE_SLOPE * (age - age.mean())])
    else:
        curves = shape @ shape_basis(age)
        mean, modes = curves[0], curves[1:]
    known = modes.T @ modes
    if open_group:
        known[-1, -1] += np.interp(age[-1], list(_OPEN_GROUP), list(_OPEN_GROUP.values())) ** 2
    position, size = stretched(age, texture), profile(age, texture, "curve")
    return mean, {
        FIXED: known,
        LEVEL: np.ones((age.size, age.size)),
        "age_smooth": kernels.scaled(kernels.smooth(position, texture["age_smooth_length"]), size),
        "age_supple": kernels.scaled(kernels.supple(position, texture["age_supple_length"]), size),
        "age_single": np.eye(age.size),
    }


def stretched(age: Floats, texture: Texture) -> Floats:
    """Ages on a scale along which mortality is about equally smooth everywhere."""
    return age + texture["stretch"] * np.log1p(age / _CHILDHOOD)


def profile(age: Floats, texture: Texture, name: str) -> Floats:
    """How much the named thing varies at each age, relative to age 70.

    The texture holds it at a few ages, under keys such as ``curve_at_25``. Its log is a spline between them. With
    no such keys, it is the same at every age.
    """
    prefix = f"{name}_at_"
    held = {int(key.removeprefix(prefix)): size for key, size in texture.items() if key.startswith(prefix)}
    if not held:
        return np.ones_like(age)
    knots, sizes = zip(*sorted((held | {_PROFILE_IS_ONE_AT: 1.0}).items()), strict=True)
    return np.exp(_spline(knots, np.clip(age, knots[0], knots[-1])) @ np.log(sizes))


def shape_basis(age: Floats) -> Floats:
    """The matrix (shape ages, ages) that interpolates a learned curve. Infancy stands apart; the end runs straight."""
    later = _spline(SHAPE_AGES[1:], np.maximum(age, 1)).T
    infant = np.maximum(1 - age, 0)
    return np.vstack([infant, later * (1 - infant)])


def _spline(knots: tuple[int, ...], age: Floats) -> Floats:
    """The matrix (ages, knots) of the natural cubic spline through values at the knots. It runs straight beyond them.

    The spline is a + b x + Σ c_k |x - k|³, with Σ c_k = Σ c_k k = 0. Importing SciPy's takes as long as fitting an era.
    """
    at, wanted = (np.asarray(each, dtype=float) / knots[-1] for each in (knots, age))

    def terms(x: Floats) -> Floats:
        return np.hstack([np.abs(x[:, None] - at) ** 3, np.vander(x, 2)])

    conditions = np.vstack([terms(at), np.hstack([np.vander(at, 2).T, np.zeros((2, 2))])])
    return terms(wanted) @ np.linalg.solve(conditions, np.eye(at.size + 2, at.size))
