"""The steps by which either prior of `auto` for surfaces is learned, and printed as a module.

The amplitudes' prior is found by expectation-maximisation, and the texture by a coordinate search on the total
evidence. Each case is fitted with a shape and a tendency that its own source had no part in, so that the amplitudes
allow for what a new population does differently.
"""

import sys
from dataclasses import replace

import numpy as np

from methods.surfaces.auto.inference import infer
from methods.surfaces.auto.priors.age_curve import LEVEL
from methods.surfaces.auto.priors.belief import Belief
from methods.surfaces.auto.priors.by_duration import duration_prior
from methods.surfaces.auto.priors.by_year import year_prior
from methods.surfaces.auto.solver.evidence import Evidence
from methods.surfaces.auto.solver.reduction import reduce

MODES_WIDENED = 1.25
"""The training data vary less than the world does."""
FACTORS = 2
LEAST_SPREAD = {"year": 0.3, "duration": 0.5}
"""Of a log amplitude. The select tables come from few independent studies, so their spread is trusted less."""
SET_AMPLITUDES = {
    "year": {
        LEVEL: (0.1, 1.0),
        "steady": (0.0006, 0.8),
        "steady_throughout": (1e-6, 0.5),
        "slope": (0.004, 0.6),
        "slope_by_age": (0.003, 0.2),
        "wander_by_age": (0.0085, 0.25),
        "swell_by_age": (0.05, 0.3),
    },
    "duration": {LEVEL: (0.3, 0.7)},
}
"""Typical values and spreads that are set, not learned. The training data say little of how far one portfolio or a
single cause lies from them."""
SET_TEXTURE = {
    "year": (
        *("slope_memory", "slope_memory_by_age", "slope_length", "memory", "memory_by_age"),
        *("swell_years", "swell_length", "walk_years", "oldest_years", "stretch"),
        *("apart_at_110", "curve_at_110", "cohort_at_50", "cohort_at_90"),
    ),
    "duration": (),
}
"""Evidence judges the next few years. What decides the decades after them, here and in the paces above, was chosen on
the backtests of `surface_development`."""
TEXTURE_STEP = 0.25
TEXTURE_SPREAD = 0.5
"""Of the change in a constant's log in one sweep, so that one which the data hardly touch stays where it is."""
ROUNDS_OF_BELIEF = 3
NUMBERS_ON_A_LINE = 9


def mean_and_modes(curves, weights, count):
    """Of weighted curves (curves, ages): their mean, and then their chief modes of variation."""
    weights = weights / weights.sum()
    mean = weights @ curves
    _, sizes, modes = np.linalg.svd((curves - mean) * np.sqrt(weights)[:, None], full_matrices=False)
    return np.vstack([mean, MODES_WIDENED * sizes[:count, None] * modes[:count]])


def learn(constants, cases, without, sweeps):
    """Improve on the constants. Returns them, and their belief as rows.

    Args:
        cases: Pairs of a source and a grid.
        without: Gives the constants with the shape and tendency in which a source had no part.
    """
    axis, sources = cases[0][1].surface.axis, [source for source, _ in cases]
    for sweeps_left in reversed(range(sweeps + 1)):
        for _ in range(ROUNDS_OF_BELIEF):
            inferences = [infer(grid, without(constants, source), dispersion=1.0) for source, grid in cases]
            rows = updated_belief(axis, constants.belief, inferences)
            constants = replace(constants, belief=Belief.of(rows))
        if sweeps_left:
            constants = replace(constants, texture=updated_texture(constants, without, sources, inferences))
    return constants, rows


def updated_belief(axis, belief, inferences):
    """One step of expectation-maximisation, reduced to a few common factors. Returns the rows of a belief."""
    count = len(belief.names)
    modes = np.log([[each.found.amplitudes[name] for name in belief.names] for each in inferences])
    covariance = np.cov(modes.T) + np.mean([each.found.doubt[:count, :count] for each in inferences], axis=0)
    centre = modes.mean(axis=0)
    for name, (typical, spread) in SET_AMPLITUDES[axis].items():
        place = belief.names.index(name)
        covariance[place], covariance[:, place] = 0, 0
        centre[place], covariance[place, place] = np.log(typical), spread**2
    spread = np.sqrt(covariance.diagonal())
    sizes, directions = np.linalg.eigh(covariance / np.outer(spread, spread))
    factors = spread[:, None] * directions[:, -FACTORS:] * np.sqrt(np.maximum(sizes[-FACTORS:] - 1, 0))
    own = np.maximum(np.sqrt(np.maximum(spread**2 - (factors**2).sum(axis=1), 0)), LEAST_SPREAD[axis])
    return dict(zip(belief.names, np.column_stack([np.exp(centre), own, factors]), strict=True))


def evidence_of(constants, inference):
    """The log evidence for other constants, at the same working data, after one Newton step in the amplitudes."""
    grid, found, belief = inference.grid, inference.found, constants.belief
    if grid.surface.axis == "year":
        prior = year_prior(grid, constants.texture, constants.shape, constants.tendency, inference.exceptional)
    else:
        prior = duration_prior(grid, constants.texture, constants.shape, constants.tendency)
    score, information = grid.slopes(found.log_force)
    cells = grid.observed
    reduced = [reduce(term, information, found.amplitudes, belief.names) for term in prior.terms]
    position = np.log([found.amplitudes[name] for name in belief.names])
    data = (found.log_force - prior.mean)[cells] + score[cells] / information[cells]
    solution = Evidence(reduced, prior.noises, cells, belief.names).solve(position, data, information[cells])
    precision = np.linalg.inv(belief.covariance)
    gradient = solution.gradient - precision @ (position - belief.centre)
    curvature = solution.curvature + precision + np.diag(np.maximum(-solution.gradient, 0))
    return solution.log_evidence + gradient @ np.linalg.solve(curvature, gradient) / 2


def updated_texture(constants, without, sources, inferences):
    """One sweep: each constant in turn moves to the top of a parabola through three values of the evidence."""

    def total(texture):
        trial = replace(constants, texture=texture)
        pairs = zip(sources, inferences, strict=True)
        return sum(evidence_of(without(trial, source), inference) for source, inference in pairs)

    texture = dict(constants.texture)
    here = total(texture)
    for name, value in constants.texture.items():
        if name in SET_TEXTURE[inferences[0].grid.surface.axis]:
            continue
        below, above = (total(texture | {name: value * np.exp(side * TEXTURE_STEP)}) for side in (-1, 1))
        slope = (above - below) / (2 * TEXTURE_STEP)
        curvature = max((2 * here - above - below) / TEXTURE_STEP**2, 0) + 1 / TEXTURE_SPREAD**2
        step = np.clip(slope / curvature, -2 * TEXTURE_STEP, 2 * TEXTURE_STEP)
        if abs(step) > 0.02 and (there := total(texture | {name: value * np.exp(step)})) > here:
            texture[name], here = value * np.exp(step), there
    print(f"evidence {here:.1f}", file=sys.stderr)
    return texture


def as_module(docstring, constants, rows):
    """The source of the module that holds what was learned."""
    lines = [f'"""{docstring}"""', "", "# fmt: off", "SHAPE = ("]
    for curve in constants.shape:
        lines.append("    (" + ",\n     ".join(_wrapped(curve, " .3f")) + "),")
    lines += [")", "", "TENDENCY = (", *(f"    {line}," for line in _wrapped(constants.tendency, " .4f")), ")"]
    lines += ["", "TEXTURE = {", *(f'    "{key}": {value:.3g},' for key, value in constants.texture.items()), "}"]
    lines += ["", "AMPLITUDES = {"]
    for name, (typical, *spreads) in rows.items():
        label = f'"{name}":'
        lines.append(f"    {label:22}({typical:.2e},{_wrapped(spreads, ' .2f')[0]}),")
    return "\n".join([*lines, "}", "# fmt: on"])


def _wrapped(values, form):
    numbers = [format(value, form) for value in values]
    return [",".join(numbers[at : at + NUMBERS_ON_A_LINE]) for at in range(0, len(numbers), NUMBERS_ON_A_LINE)]
